"""Batches of layouts, and their best sizes and outputs on the quadratic model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from network.arrays import Floats, Ints
from planner.decisions.generators.dispatch.convex import ConvexDispatch, P, Q, solve_convex
from planner.decisions.generators.dispatch.scaling import capabilities, free_sizes
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.decisions.generators.siting.fit import Quadratic
from planner.search.levels import LevelArrays

_HELD = 6  # limits of each case, the tightest
_KEPT = 2e-3  # of the largest rating: a smaller breach is the solver's last error, or the model's
_SETTLED = 1e-4


class Layouts(NamedTuple):
    """Which generator stands where. The study's own come first, and then some slots."""

    place: Ints  # [layout, generator], of the model
    row: Ints  # [layout, generator], of the block's `outputs`
    size: Floats  # [layout, generator]
    output: Floats  # [layout, level, generator, P or Q]
    held: Ints  # [layout, level, rank]: its tightest limits, as places among those that the solver watches
    multiplier: Floats  # of each of those
    budget_multiplier: Floats  # [layout]
    cost: Floats  # [layout]; with what is left of its breaches at their prices
    breach: Floats  # [layout]: of the network's limits
    excess: Floats  # [layout]: of its fixed prices over the budget

    @classmethod
    def unsolved(cls, place: Ints, row: Ints, size: Floats, output: Floats) -> "Layouts":
        """A batch of one."""
        held = np.zeros((1, len(output), _HELD), np.int64)
        return cls(place[None], row[None], size[None], output[None], held, np.zeros(held.shape), *np.zeros((4, 1)))

    @classmethod
    def joined(cls, batches: Sequence["Layouts"]) -> "Layouts":
        return cls._make(map(np.concatenate, zip(*batches, strict=True)))

    def take(self, rows: Ints | slice) -> "Layouts":
        return Layouts._make(array[rows] for array in self)

    def ranking(self) -> Ints:
        return np.lexsort((self.cost, self.breach, self.excess))


class LayoutSolver:
    """`room` is what the new generators may cost.

    Limits take most of the time, so it watches only those that some layout was found to break.
    """

    def __init__(
        self, model: Quadratic, block: GeneratorGenes, levels: LevelArrays, room: float, cost_of_investing: float
    ) -> None:
        self.model, self._block, self._levels, self._room = model, block, levels, room
        self._weight = cost_of_investing / model.money
        self._watched = np.zeros(0, np.int64)
        self._margin, self._rise = model.margin[:, self._watched], model.rise[..., self._watched]

    def watch(self, layouts: Layouts) -> float:
        """Take up the limit that each case breaks most. Returns the share of the layouts that showed a new one."""
        margin = _margins(self.model.margin, self.model.rise, layouts.place, layouts.output)
        worst = margin.argmin(axis=2)
        is_new = (margin.min(axis=2) < -_KEPT) & ~np.isin(worst, self._watched)
        if is_new.any():
            self._watched = np.append(self._watched, np.unique(worst[is_new]))
            self._margin, self._rise = self.model.margin[:, self._watched], self.model.rise.take(self._watched, axis=3)
        return float(is_new.any(axis=1).mean())

    def solved(self, layouts: Layouts, updates: int) -> Layouts:
        """After so many more updates of the multipliers."""
        model, block, levels, place, row = self.model, self._block, self._levels, layouts.place, layouts.row
        count, level = len(place), np.tile(np.arange(levels.count), len(place))
        units = capabilities(block, levels, level, row.repeat(levels.count, axis=0), np.array([model.money]))
        sizes = free_sizes(block, row, layouts.size.copy(), np.full(count, self._weight), np.full(count, self._room))
        sizes.multiplier[:] = layouts.budget_multiplier
        at_zero, curvature = model.slope[:, place].swapaxes(0, 1), model.curvature(place)
        at_zero[..., P] += levels.present_hours[:, None] * block.outputs.per_kwh[row][:, None] / model.money
        held, *limits = self._tightest(layouts)
        arrays = layouts.output.copy(), at_zero + curvature @ layouts.output, curvature, *limits
        convex = ConvexDispatch._make(array.reshape(len(level), *array.shape[2:]) for array in arrays)
        convex, sizes, _ = solve_convex(units, convex, sizes, updates=updates, settled=_SETTLED)

        output, fixed = convex.output.reshape(at_zero.shape), block.offer.fixed_cost[block.unit_of(row)].sum(axis=1)
        running = units.per_kva * np.sqrt(convex.output[..., P] ** 2 + convex.output[..., Q] ** 2)
        cost = np.einsum("nlgk,nlgk->n", at_zero + convex.slope.reshape(at_zero.shape), output) / 2
        cost += running.reshape(count, -1).sum(axis=1) + (sizes.price * sizes.size).sum(axis=1)
        cost += self._weight * fixed / block.largest_kva
        cost -= sizes.multiplier * np.where(sizes.multiplier > 0, sizes.spare, 0)
        cost -= (convex.multiplier * convex.margin).reshape(count, -1).sum(axis=1)
        worst = -_margins(self._margin, self._rise, place, output).min(axis=2, initial=0)
        cost += (worst**2).sum(axis=1) / 2

        all_held, multiplier = np.zeros_like(layouts.held), np.zeros_like(layouts.multiplier)
        all_held[..., : held.shape[2]], multiplier[..., : held.shape[2]] = held, convex.multiplier.reshape(held.shape)
        breach, excess = np.where(worst > _KEPT, worst, 0).sum(axis=1), np.maximum(fixed - self._room, 0)
        return Layouts(place, row, sizes.size, output, all_held, multiplier, sizes.multiplier, cost, breach, excess)

    def _tightest(self, layouts: Layouts) -> tuple[Ints, Floats, Floats, Floats]:
        """For each `[layout, level]`: which limits to hold, and their margins, rises and multipliers."""
        margin = _margins(self._margin, self._rise, layouts.place, layouts.output)
        multiplier, (layout, level, rank) = np.zeros(margin.shape), layouts.multiplier.nonzero()
        multiplier[layout, level, layouts.held[layout, level, rank]] = layouts.multiplier[layout, level, rank]
        if margin.shape[2] <= _HELD:
            held = np.broadcast_to(np.arange(margin.shape[2]), margin.shape)
            return held, margin, self._rise[:, layouts.place].swapaxes(0, 1), multiplier
        held, level = (margin - multiplier).argpartition(_HELD, axis=2)[..., :_HELD], np.arange(margin.shape[1])
        rise = self._rise[level[:, None, None], layouts.place[:, None, :, None], :, held[:, :, None]].swapaxes(3, 4)
        return held, np.take_along_axis(margin, held, axis=2), rise, np.take_along_axis(multiplier, held, axis=2)


def _margins(margin: Floats, rise: Floats, place: Ints, output: Floats) -> Floats:
    """`[layout, level, limit]`, from a model's margins and rises."""
    (count, generators), (levels, places, _, limits) = place.shape, rise.shape
    if not limits:
        return np.zeros((count, levels, 0))
    columns = 2 * (places * np.arange(levels)[:, None] + place[:, None])[..., None] + (P, Q)
    starts = np.arange(count * levels + 1) * 2 * generators
    injected = csr_array((output.ravel(), columns.ravel(), starts), (count * levels, 2 * levels * places))
    risen: Floats = injected @ rise.reshape(-1, limits)
    return margin + risen.reshape(count, levels, limits)
