"""Scoring batches of genomes. Given the equipment, levels are independent, so each solved level is remembered."""

import numpy as np
from numpy.typing import NDArray

from ga.individual import Genes, Scores
from planner.search.encoding import Choices, Encoding

Keys = NDArray[np.uint64]
_MEMORY_BITS = 19  # 2**19 levels of 32 bytes: 17 MB


class Evaluator:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding, self._problem = encoding, encoding.problem
        problem, draw = encoding.problem, np.random.default_rng(0).integers
        # A key adds up a random 64-bit number for each choice times its value, so it is cheap and ignores slot order.
        self._of_level, self._of_bank, self._of_unit, self._of_control = (
            draw(2**64, size=size, dtype=np.uint64) | np.uint64(1)
            for size in (problem.level_count, encoding.sites, len(problem.unit_nodes), encoding.pf_codes.stop)
        )
        self._keys = np.zeros(1 << _MEMORY_BITS, np.uint64)
        self._known = np.empty((1 << _MEMORY_BITS, 3))

    def __call__(self, batch: Genes) -> Scores:
        problem, choices = self._problem, self._encoding.split(batch)
        keys = (self.equipment_keys(choices) + choices.controls.astype(np.uint64) @ self._of_control).ravel()
        places = (keys >> np.uint64(64 - _MEMORY_BITS)).astype(np.int64)
        levels = self._known[places]
        if len(missing := np.flatnonzero(self._keys[places] != keys)):
            _, first, copies = np.unique(keys[missing], return_index=True, return_inverse=True)
            new = missing[first]
            outcome = problem.solve(self._encoding.operation(choices, *np.divmod(new, problem.level_count)))
            solved = np.column_stack(outcome[:3])
            levels[missing] = solved[copies]
            self._keys[places[new]], self._known[places[new]] = keys[new], solved
        violations, costs, paid_kw = levels.T.reshape(3, len(batch), problem.level_count)
        violation, bought = problem.investment(choices.bank_site, choices.bank_size, choices.unit_type)
        cost = bought * problem.cost_of_investing + costs.sum(axis=1)
        if problem.charge_per_kw.any():
            cost += problem.demand_charge(paid_kw)
        return violation + violations.sum(axis=1), cost

    def equipment_keys(self, choices: Choices) -> Keys:
        """For each `[plan, level]`, a key of the level and of the equipment that is on."""
        used = self._encoding.slots_in_use(choices)
        of_banks = self._of_bank[choices.bank_site[:, None, :used]] @ choices.bank_size[:, :used].astype(np.uint64)
        of_units = (self._of_unit[choices.unit_site] * choices.unit_type.astype(np.uint64)).sum(axis=1)
        return of_banks[:, 0] + of_units[:, None] + self._of_level
