"""The "practical results" of Lourenço (2012), section 4.2: from continuous kvar to banks that can be bought."""

import numpy as np

from network.arrays import Floats, Ints
from planner.methods.comparison.bench import Bench, Trial
from planner.methods.comparison.kits import Kits
from planner.methods.comparison.merging import NEGLIGIBLE_KVAR
from planner.methods.comparison.placing import Placer


def wanted_at_every_level(kvar: Floats) -> Floats:
    """Approach I keeps only the sites that have a bank at every level. `kvar` is `[site, level]`."""
    return kvar * (kvar >= NEGLIGIBLE_KVAR).all(axis=1, keepdims=True)


def rounded(kits: Kits, sizing_kvar: Floats, kvar: Floats) -> dict[int, Ints]:
    """Each site gets the kit nearest to its `sizing_kvar`, and then the steps nearest to its `[site, level]` kvar."""
    wholes = {site: kits.nearest(wanted) for site, wanted in enumerate(sizing_kvar.tolist())}
    return {site: kits.steps(whole, kvar[site]) for site, whole in wholes.items() if whole}


def fixed_where_cheaper(bench: Bench, banks: dict[int, Ints]) -> Trial:
    """The thesis buys switched banks only, and remarks in section 4.5.2 that fixed ones could cost less.

    So each site is also tried with a fixed bank of each of its steps, and without any fixed part.
    """
    trial = bench.tried([banks])
    for site, sizes in banks.items():
        if len(steps := np.unique(sizes)) > 1:
            bench.clock.remaining()
            now = bench.banks(trial)
            options = [*(np.full_like(sizes, step) for step in steps), sizes * (sizes > steps[0])]
            other = bench.tried([{**now, site: option} for option in options], trial)
            trial = other if other.beats(trial) else trial
    return trial


def admissible(bench: Bench, trial: Trial) -> Trial:
    """Where rounding breaks a limit, the thesis alters the choice of banks. Here they are resized, one at a time."""
    return Placer(bench).descend(trial, list(bench.banks(trial)), until_feasible=True)
