"""The sets of sizes that one bus's switched banks can give, for the annealer to choose from."""

import numpy as np

from planner.search.compiled.proposals import Menus
from scenarios.equipment.catalogue import Catalogue, Modules

_MOST_FIXED_PARTS = 12  # for each largest size


def menus_of(catalogue: Catalogue | None) -> Menus:
    menus: list[list[int]] = []
    if isinstance(catalogue, Modules) and catalogue.switchable:
        for high in range(1, len(catalogue.sizes_kvar)):
            for low in np.unique(np.linspace(0, high - 1, min(high, _MOST_FIXED_PARTS)).round().astype(int)).tolist():
                menus.append(list(range(low, high + 1)))
                if catalogue.on_off and high > low + 1:
                    menus.append([low, high])
    elif catalogue and not isinstance(catalogue, Modules):
        for reach in dict.fromkeys(package.reach for package in catalogue.packages if package.reach.bit_count() > 1):
            given = np.array(list(f"{reach:0{catalogue.quanta[-1] + 1}b}"[::-1])) == "1"
            menus.append(np.flatnonzero(given[catalogue.quanta]).tolist())
    menus.sort(key=lambda menu: menu[-1])
    sizes = np.arange(len(catalogue.sizes_kvar) + 1 if catalogue else 0)
    return Menus(
        np.array([size for menu in menus for size in menu], np.int64),
        np.cumsum([0, *map(len, menus)]),
        np.searchsorted(np.array([menu[-1] for menu in menus], np.int64), sizes),
    )
