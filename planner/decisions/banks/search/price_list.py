"""A study's catalogue of banks, as the arrays of the compiled pricing."""

import math

import numpy as np

from planner.decisions.banks.quality import most_block_kvar
from planner.decisions.banks.resonance import resonant_sizes
from planner.decisions.banks.search.prices import WORD, PriceList
from scenarios.equipment.catalogue import Modules, NamedBanks
from scenarios.study.study import Study


def price_list(study: Study) -> PriceList:
    catalogue, limits, empty = study.catalogue, study.spec.limits, np.empty(0)
    kvar = np.array(catalogue.sizes_kvar if catalogue else [0], float)
    fixed, switched, on_off = np.zeros(1), empty, False
    packages, cost, block = np.empty((0, 0), np.int64), empty, empty
    if isinstance(catalogue, Modules):
        fixed, on_off = np.array([0.0, *catalogue.fixed_cost]), catalogue.on_off
        switched = np.array([0.0, *(catalogue.switched_cost or [math.inf] * len(kvar))])
    elif isinstance(catalogue, NamedBanks):
        fixed, packages = empty, np.zeros((len(kvar), len(catalogue.packages) // WORD + 1), np.int64)
        for place, package in enumerate(catalogue.packages):
            packages[catalogue.gives(package), place // WORD] |= 1 << place % WORD
        bought = [catalogue.contents(package) for package in catalogue.packages]
        cost, block = np.array([one.cost for one in bought], float), np.array([one.block_kvar for one in bought], float)
    most_block = most_block_kvar(study, study.bank_sites)
    resonant = resonant_sizes(study, study.bank_sites if limits.resonance_margin else (), kvar.tolist())
    return PriceList(kvar, fixed, switched, on_off, packages, cost, block, most_block, resonant)
