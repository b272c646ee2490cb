"""A local search among layouts, on the quadratic model.

It descends by the best change of one unit. The last gains need several: a unit moves to another lateral, and its old
and new neighbours shift to suit. So from the bottom, some *walkers* each take a different change that loses, and then
a few small steps.
"""

import numpy as np

from network.arrays import Floats, Ints
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.decisions.generators.siting.layouts import Layouts, LayoutSolver

# Layouts times levels times generators, in one batch. A descent takes many steps, and need not see every change.
_MOST_CELLS, _DESCENT_CELLS = 80_000, 8_000
_LEAST_BATCH = 200
_SCREENING, _SOLVING = 1, 12  # updates of the multipliers: for every change, and for those that lead
_LEADERS, _WALKERS, _WALKER_STEPS = 24, 24, 3
_NEAR = 5  # sites that a small step can reach
_LIKE = 3  # other units that it can exchange for, the nearest in rating
_MOST_DESCENTS = 20
_MOST_WATCHES, _MISLED = 3, 0.5  # Changes are screened again if this share of the leaders break a limit not watched.
_GAIN = 1e-7  # of a cost, as the model scales it


class Walk:
    """`near` is `[place, rank]`: the sites around each place, the nearest first."""

    def __init__(self, solver: LayoutSolver, block: GeneratorGenes, near: Ints, rng: np.random.Generator) -> None:
        self._solver, self._block, self._near, self._rng = solver, block, near[:, :_NEAR], rng
        self._places, self._own = len(solver.model.places), block.existing
        rating = block.outputs.rating[self._own + 1 :]
        apart = abs(rating - rating[:, None]) + np.diag(np.full(len(rating), np.inf))
        like = 1 + apart.argsort(axis=1, kind="stable")[:, : min(_LIKE, len(rating) - 1)]
        self._like = np.vstack([0 * like[:1], like])  # [unit, rank]
        self._hashes = np.random.default_rng(0).integers(2**64, size=(self._places, len(rating) + 1), dtype=np.uint64)
        self._hashes[:, 0] = 0
        self._solved: list[Layouts] = []

    def best(self, count: int) -> Layouts:
        """Of all that were solved, each once."""
        found = Layouts.joined(self._solved)
        found = found.take(found.ranking())
        return found.take(np.sort(np.unique(self._keys(found), return_index=True)[1])[:count])

    def step(self, start: Layouts, cells: int = _MOST_CELLS) -> Layouts:
        """Screen the changes of one unit, and solve the leaders. Returns them all, as screened."""
        screened = self._changes(start, cells)
        for _ in range(_MOST_WATCHES):
            screened = self._solver.solved(screened, _SCREENING)
            leaders = screened.take(_leading(screened)[:_LEADERS])
            if self._solver.watch(leaders) < _MISLED:
                break
        self.solve(leaders)
        return screened

    def descend(self, start: Layouts) -> None:
        for _ in range(_MOST_DESCENTS):
            self.step(start, _DESCENT_CELLS)
            before, start = start, self.best(1)
            if not self._beats(start, before):
                return

    def wander(self, bottom: Layouts, visit: int) -> None:
        """On each later `visit` to a bottom, the next best changes get their turn."""
        changes = self.step(bottom)
        if not len(rows := self._unlike(bottom, changes)[visit * _WALKERS :][:_WALKERS]):
            return
        seen, walkers = self._keys(bottom), self.solve(changes.take(rows))
        for _ in range(_WALKER_STEPS):
            seen = np.append(seen, self._keys(walkers))
            steps, walker = self._small_steps(walkers)
            new = np.flatnonzero(~np.isin(self._keys(steps), seen))
            if not len(new):
                return
            steps, walker = self._solver.solved(steps.take(new), _SCREENING), walker[new]
            order = _leading(steps)
            order = order[np.sort(np.unique(self._keys(steps)[order], return_index=True)[1])]
            walkers = self.solve(steps.take(order[np.unique(walker[order], return_index=True)[1]]))

    def solve(self, layouts: Layouts) -> Layouts:
        for attempt in range(_MOST_WATCHES + 1):
            layouts = self._solver.solved(layouts, _SOLVING)
            # A breach of a watched limit may only show that it was not among the tightest at the start.
            if not (self._solver.watch(layouts) or (attempt == 0 and layouts.breach.any())):
                break
        self._solved.append(layouts)
        return layouts

    def _beats(self, one: Layouts, other: Layouts) -> bool:
        if self._keys(one)[0] == self._keys(other)[0]:
            return False
        return (one.excess[0], one.breach[0], one.cost[0] + _GAIN) < (other.excess[0], other.breach[0], other.cost[0])

    def _changes(self, start: Layouts, cells: int) -> Layouts:
        """Any unit at any site in any slot, or none. If those are too many, small changes go first, and then moves."""
        unit = self._block.unit_of(start.row[0])
        slots = [*np.flatnonzero(unit), *(self._own + np.flatnonzero(unit[self._own :] == 0)[:1])]
        shape = (len(slots), self._places - self._own, self._block.offer.count)
        which, site, offered = np.indices(shape).reshape(3, -1)
        slot, place, offered = np.array(slots)[which], self._own + site, 1 + offered
        old, is_moved = start.place[0, slot], (offered == unit[slot]) | (unit[slot] == 0)
        is_near = (unit[slot] > 0) & ((place == old) | (place[:, None] == self._near[old]).any(axis=1))
        priority = self._rng.random(len(slot)) - (is_moved | is_near) - (is_moved & is_near) - 2 * (place == old)
        chosen = np.sort(priority.argsort()[: _most(start, cells)])
        slot, place = np.append(slots, slot[chosen]), np.append(start.place[0, slots], place[chosen])
        offered = np.append(np.zeros(len(slots), np.int64), offered[chosen])
        return self._changed(start, 0 * slot, slot, place, offered)[0]

    def _small_steps(self, walkers: Layouts) -> tuple[Layouts, Ints]:
        """Move a unit to a near site, exchange it for a like one, or drop it. Also the walker that takes each step."""
        units = self._block.unit_of(walkers.row)
        walker, slot = np.nonzero(units)
        place, unit = walkers.place[walker, slot, None], units[walker, slot, None]
        near, like = self._near[place[:, 0]], self._like[unit[:, 0]]
        places = np.hstack([near, place + 0 * like, place])
        offered = np.hstack([unit + 0 * near, like, 0 * unit])
        chosen = np.sort(self._rng.permutation(places.size)[: _most(walkers, _MOST_CELLS)])
        row = chosen // places.shape[1]
        return self._changed(walkers, walker[row], slot[row], places.ravel()[chosen], offered.ravel()[chosen])

    def _changed(self, parents: Layouts, parent: Ints, slot: Ints, place: Ints, unit: Ints) -> tuple[Layouts, Ints]:
        """With each one's parent. A unit that stood at the new site trades places with it."""
        taken = (parents.place[parent] == place[:, None]) & (self._block.unit_of(parents.row)[parent] > 0)
        taken[np.arange(len(slot)), slot] = False
        kept = ~taken.any(axis=1) | (parents.row[parent, slot] != self._own) & (unit > 0)
        layouts, at = parents.take(parent[kept]), (np.arange(kept.sum()), slot[kept])
        rating, row = self._block.outputs.rating, self._own + unit[kept]
        same_kva: Floats = layouts.size[at] * rating[layouts.row[at]] / np.maximum(rating[row], 1e-9)
        layouts.size[at] = np.where(self._block.offer.is_free[unit[kept]], np.clip(same_kva, 1e-9, 1), 1)
        layouts.place[:] = np.where(taken[kept], layouts.place[at][:, None], layouts.place)
        layouts.place[at], layouts.row[at] = place[kept], row
        return layouts, parent[kept]

    def _unlike(self, bottom: Layouts, changes: Layouts) -> Ints:
        """The best changes that differ in the slot, in the unit, or in which present unit the new site is next to.

        Every other one leaves the budget aside, since a later step can give up something else.
        """
        resistance, (rows,) = self._solver.model.resistance, np.nonzero(self._keys(changes) != self._keys(bottom))
        changes = changes.take(rows)
        slot = ((changes.place != bottom.place) | (changes.row != bottom.row)).argmax(axis=1)
        place, row = (array[np.arange(len(rows)), slot] for array in (changes.place, changes.row))
        own = resistance.diagonal()
        apart = own[bottom.place] - 2 * resistance[place[:, None], bottom.place]
        beside = np.where(bottom.row == self._own, np.inf, apart).argmin(axis=1)
        group = np.ravel_multi_index((slot, beside, row), (*bottom.row.shape[1:] * 2, len(self._block.outputs.rating)))
        order = np.column_stack([_leading(changes), changes.cost.argsort(kind="stable")]).ravel()
        return rows[order[np.sort(np.unique(group[order], return_index=True)[1])]]

    def _keys(self, layouts: Layouts) -> np.ndarray:
        """Equal for the same units at the same sites."""
        return np.asarray(self._hashes[layouts.place, self._block.unit_of(layouts.row)].sum(axis=1))


def _most(layouts: Layouts, cells: int) -> int:
    return max(_LEAST_BATCH, cells // (layouts.output[0].size // 2))


def _leading(screened: Layouts) -> Ints:
    """Screening leaves breaches that solving may remove, so the order takes turns between cost and breach."""
    by_cost = np.lexsort((screened.cost, screened.excess))
    if not screened.breach.any():
        return by_cost
    in_turn = np.column_stack([by_cost, screened.ranking()]).ravel()
    return in_turn[np.sort(np.unique(in_turn, return_index=True)[1])]
