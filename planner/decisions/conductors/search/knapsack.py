"""Choosing a conductor for each stretch, on a model in which their effects add up.

With the currents as they are, a conductor changes its lines' losses by Δr |I|², and every voltage beyond them by the
change of their drop.
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from planner.decisions.conductors.search.genes import ConductorGenes
from planner.search.operators.radial_view import RadialView

_LIMITS = 12  # voltages of each side that are watched
_OVER_BUDGET = 1e3  # pu of violation, for spending the budget twice
_MOST_STEPS, _MOST_PAIRS = 200, 300_000


class Knapsack(NamedTuple):
    """Arrays are `[stretch, option]`."""

    cost: Floats  # at present value, with its losses
    spending: Floats
    overload: Floats  # per unit, summed over its lines and the levels
    rise: Floats  # with a last axis for the limits
    margin: Floats  # [limit]: without any `rise`
    budget: float

    @property
    def is_coupled(self) -> bool:
        """If not, each stretch's best option is the best whatever the others have."""
        return bool(np.isfinite(self.budget) or self.margin.size)

    def changes(self, choice: Ints) -> tuple[Floats, Floats]:
        """The violation and the cost with each option in place of its stretch's own."""
        own = np.arange(len(choice)), choice
        cost, spent, overload, rise = (table + (table[own].sum(axis=0) - table[own])[:, None] for table in self[:4])
        over = _OVER_BUDGET * np.maximum(spent / max(self.budget, 1e-9) - 1, 0)
        return (overload + over - np.minimum(self.margin + rise, 0).sum(axis=2)).round(10), cost

    def solved(self, choice: Ints, rng: np.random.Generator) -> list[Ints]:
        """The choices on the way to a local optimum: violations go where that is cheapest, and then costs fall."""
        way, noise = [choice], rng.lognormal(sigma=0.2, size=self.cost.shape)
        for _ in range(_MOST_STEPS):
            violation, cost = self.changes(choice)
            relief, dearer = violation[0, choice[0]] - violation, cost - cost[0, choice[0]]
            if (gains := (relief >= 0) & (dearer < -1e-9)).any():
                choice = _with(choice, int(np.where(gains, dearer, 0).argmin()), cost)
            elif (relief > 0).any():
                choice = _with(choice, int((relief.clip(min=0) / (noise * dearer.clip(min=1e-9))).argmax()), cost)
            elif (swapped := self._swapped(choice, violation, cost)) is not None:
                choice = swapped
            else:
                break
            way.append(choice)
        return way

    def _swapped(self, choice: Ints, violation: Floats, cost: Floats) -> Ints | None:
        """The best pair of changes, of which the first alone would save money but break a limit or the budget."""
        best, bar = None, (violation[0, choice[0]], cost[0, choice[0]] - 1e-9)
        if not self.is_coupled:
            return None
        cheaper = np.flatnonzero(cost < bar[1])
        for place in cheaper[cost.flat[cheaper].argsort()][: max(_MOST_PAIRS // max(self.rise.size, cost.size), 1)]:
            after, dearer = self.changes(first := _with(choice, place, cost))
            second = int(np.lexsort((dearer.ravel(), after.ravel()))[0])
            if (after.flat[second], dearer.flat[second]) < bar:
                best, bar = _with(first, second, cost), (after.flat[second], dearer.flat[second] - 1e-9)
        return best


def _with(choice: Ints, place: int, table: Floats) -> Ints:
    """`place` counts through a `[stretch, option]` table."""
    changed, (stretch, option) = choice.copy(), divmod(place, table.shape[1])
    changed[stretch] = option
    return changed


class Lines(NamedTuple):
    """The lines of all stretches, one stretch after another."""

    rows: Ints
    starts: Ints  # [stretch]: its first place in `rows`
    z: np.ndarray  # [option, line]
    amperes: Floats  # [option, line]; infinite without a rating


def knapsack(
    view: RadialView, block: ConductorGenes, lines: Lines, choice: Ints, per_coin: float, budget: float
) -> Knapsack:
    """Around a plan whose options are `choice`. `per_coin` is the present cost of investing 1."""
    rows, beyond = lines.rows, view.subtrees

    def by_stretch(values: Floats) -> Floats:
        """From `[option, line, ...]`."""
        return np.add.reduceat(values, lines.starts, axis=1).swapaxes(0, 1)

    flow = view.flow[:, rows]
    loading = view.worst_current[:, None, rows] / view.rating_of(lines.amperes, rows)
    overload = np.maximum(loading - view.allowed_loading[:, None, rows], 0).sum(axis=0)
    outwards = np.where(view.via[view.network.branches.to_node[rows]] == rows, flow, -flow)
    drop = (lines.z[:, None].conj() * outwards).real  # [option, level, line]

    place, margins, rises = np.argsort(beyond.order), [], []
    for margin, way in ((view.low_margin, -1), (view.high_margin, 1)):
        level, node = _troughs(view, margin)
        on_the_way = (beyond.first[rows, None] <= place[node]) & (place[node] < beyond.last[rows, None])
        rises.append(by_stretch(way * (drop[:, level] / view.vm[level, node, None]).swapaxes(1, 2) * on_the_way))
        margins.append(margin[level, node])
    rise = np.concatenate(rises, axis=2)
    margin = np.concatenate(margins) - rise[np.arange(len(choice)), choice].sum(axis=0)
    breakable = margin + rise.min(axis=1).sum(axis=0) < 0
    cost = per_coin * block.cost + by_stretch(lines.z.real * (view.weight @ abs(flow) ** 2))
    return Knapsack(cost, block.cost, by_stretch(overload), rise[..., breakable], margin[breakable], budget)


def _troughs(view: RadialView, margin: Floats) -> tuple[Ints, Ints]:
    """The levels and nodes of the least margins that are below those of the nodes next beyond them."""
    below, troughs = np.flatnonzero(view.parent >= 0), margin.copy()
    level, child = np.nonzero(margin[:, below] <= margin[:, view.parent[below]])
    troughs[level, view.parent[below][child]] = np.inf
    least = troughs.ravel().argsort(kind="stable")[:_LIMITS]
    level, node = np.divmod(least[np.isfinite(troughs.flat[least])], margin.shape[1])
    return level, node
