"""The sets of sizes that one bus's switched banks can give, for the annealer to choose from."""

import numpy as np

from planner.decisions.banks.annealing.proposals import Configurations
from scenarios.equipment.catalogue import Catalogue, Modules

_MOST_FIXED_PARTS = 12  # for each largest size


def switched_configurations(catalogue: Catalogue | None) -> Configurations:
    configurations: list[list[int]] = []
    if isinstance(catalogue, Modules) and catalogue.switchable:
        for high in range(1, len(catalogue.sizes_kvar)):
            for low in np.unique(np.linspace(0, high - 1, min(high, _MOST_FIXED_PARTS)).round().astype(int)).tolist():
                configurations.append(list(range(low, high + 1)))
                if catalogue.on_off and high > low + 1:
                    configurations.append([low, high])
    elif catalogue and not isinstance(catalogue, Modules):
        for package in {one.reach: one for one in catalogue.packages if one.reach.bit_count() > 1}.values():
            configurations.append(np.flatnonzero(catalogue.gives(package)).tolist())
    configurations.sort(key=lambda configuration: configuration[-1])
    sizes = np.arange(len(catalogue.sizes_kvar) + 1 if catalogue else 0)
    return Configurations(
        np.array([size for configuration in configurations for size in configuration], np.int64),
        np.cumsum([0, *map(len, configurations)]),
        np.searchsorted(np.array([configuration[-1] for configuration in configurations], np.int64), sizes),
    )
