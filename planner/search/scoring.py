"""Scoring batches of genomes. Given the equipment, levels are independent, so each solved level is remembered."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from ga.individual import Genes, Scores
from network.arrays import Ints
from planner.search.genome import Encoding
from planner.search.objective import Objective
from planner.search.settings import Choices

Keys = NDArray[np.uint64]
# The memory has 2**bits places of 32 bytes. It starts small, since clearing 17 MB takes a small search too long.
_FIRST_BITS, _MORE_BITS, _MOST_BITS = 13, 2, 19


class Scorer:
    """A level's key adds up a random 64-bit number for each choice times its value: cheap, and blind to slot order."""

    def __init__(self, encoding: Encoding, objective: Objective) -> None:
        self._encoding, self._objective, rng = encoding, objective, np.random.default_rng(0)

        def odd_numbers(count: int) -> Keys:
            return rng.integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)

        self._of_level = odd_numbers(encoding.level_count)
        self._of_site = {block.key: odd_numbers(block.sites) for block in encoding.blocks}
        self._of_control = odd_numbers(encoding.control_low.shape[1])
        self._clear()

    def _clear(self) -> None:
        self._last: tuple[Genes, Scores] | None = None
        self._bits, self._solved = _FIRST_BITS, 0
        self._keys = np.zeros(1 << self._bits, np.uint64)
        self._known = np.empty((1 << self._bits, 3))  # violation, cost and paid kW

    def __call__(self, batch: Genes) -> Scores:
        """A batch is mostly scored twice in a row, for the archive and for the search, so the last is kept whole."""
        if self._last is None or not np.array_equal(self._last[0], batch):
            self._last = batch.copy(), self._scored(batch)
        return Scores(*map(np.copy, self._last[1]))

    @contextmanager
    def afresh(self) -> Iterator[None]:
        """With an empty memory, so that the flows solved within the block depend on nothing before it."""
        before = self._last, self._bits, self._solved, self._keys, self._known
        self._clear()
        try:
            yield
        finally:
            self._last, self._bits, self._solved, self._keys, self._known = before

    def _scored(self, batch: Genes) -> Scores:
        encoding, objective, choices = self._encoding, self._objective, self._encoding.split(batch)
        keys = (self.equipment_keys(choices) + choices.controls.astype(np.uint64) @ self._of_control).ravel()
        if self._bits < _MOST_BITS and self._solved > len(self._keys) // 8:
            self._grow()
        places = self._places(keys)
        levels = self._known[places]
        if len(missing := np.flatnonzero(self._keys[places] != keys)):
            _, first, copies = np.unique(keys[missing], return_index=True, return_inverse=True)
            new = missing[first]
            outcome = objective.solve(encoding.settings(choices, *np.divmod(new, encoding.level_count)))
            solved = np.column_stack([outcome.violation, outcome.cost, outcome.paid_kw])
            levels[missing] = solved[copies]
            self._keys[places[new]], self._known[places[new]] = keys[new], solved
            self._solved += len(new)
        violations, costs, paid_kw = levels.T.reshape(3, len(batch), encoding.level_count)
        bought = objective.bought(choices.equipment, len(batch))
        return Scores(
            bought.violation + violations.sum(axis=1), objective.present_cost(bought.investment, costs, paid_kw)
        )

    def equipment_keys(self, choices: Choices) -> Keys:
        """For each `[plan, level]`, a key of the level and of the equipment that is on."""
        keys = np.zeros((len(choices.controls), 1), np.uint64) + self._of_level
        for block in self._encoding.equipped:
            slots = choices.equipment[block.key]
            used = block.slots_in_use(slots)
            of_sites = self._of_site[block.key][slots.site[:, None, :used]]
            keys += (of_sites @ slots.option[:, :used].astype(np.uint64))[:, 0]
        return keys

    def _places(self, keys: Keys) -> Ints:
        return (keys >> np.uint64(64 - self._bits)).astype(np.int64)

    def _grow(self) -> None:
        keys, known = self._keys[self._keys > 0], self._known[self._keys > 0]
        self._bits += _MORE_BITS
        self._keys, self._known = np.zeros(1 << self._bits, np.uint64), np.empty((1 << self._bits, 3))
        self._keys[self._places(keys)], self._known[self._places(keys)] = keys, known
