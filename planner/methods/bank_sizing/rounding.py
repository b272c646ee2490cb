"""From continuous kvar to banks that can be bought: the "practical results" of Lourenço (2012), section 4.2."""

import numpy as np

from network.arrays import Floats, Ints
from planner.decisions.banks.placement.configurations import BankConfigurations
from planner.decisions.banks.placement.placer import BankPlacement
from planner.methods.bank_sizing.merging import NEGLIGIBLE_KVAR
from planner.methods.bank_sizing.trial import SizingTrial
from planner.search.candidates import Candidate


def wanted_at_every_level(kvar: Floats) -> Floats:
    """Approach I keeps only the sites that have a bank at every level. `kvar` is `[site, level]`."""
    return kvar * (kvar >= NEGLIGIBLE_KVAR).all(axis=1, keepdims=True)


def rounded(configurations: BankConfigurations, sizing_kvar: Floats, kvar: Floats) -> dict[int, Ints]:
    """Each site buys what is nearest to its `sizing_kvar`, and switches it nearest to its `[site, level]` kvar."""
    wholes = {site: configurations.nearest(wanted) for site, wanted in enumerate(sizing_kvar.tolist())}
    return {site: configurations.steps(whole, kvar[site]) for site, whole in wholes.items() if whole}


def fixed_where_cheaper(trial: SizingTrial, banks: dict[int, Ints]) -> Candidate:
    """The thesis buys switched banks only, and remarks in section 4.5.2 that fixed ones could cost less.

    So each site is also tried with a fixed bank of each of its steps, and without any fixed part.
    """
    candidate = trial.banks.best([banks], trial.nothing)
    for site, sizes in banks.items():
        if len(steps := np.unique(sizes)) > 1:
            trial.clock.remaining()
            now = trial.banks.of(candidate)
            options = [*(np.full_like(sizes, step) for step in steps), sizes * (sizes > steps[0])]
            other = trial.banks.best([{**now, site: option} for option in options], candidate)
            candidate = other if other.beats(candidate) else candidate
    return candidate


def admissible(trial: SizingTrial, candidate: Candidate) -> Candidate:
    """Where rounding breaks a limit, the thesis alters the choice of banks. Here they are resized, one at a time."""
    return BankPlacement(trial.candidates).descend(candidate, list(trial.banks.of(candidate)), until_feasible=True)
