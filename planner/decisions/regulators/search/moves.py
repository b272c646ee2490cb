"""Buying, moving and dropping new regulators.

A regulator that boosts by b raises every voltage beyond it by about b, and cuts the losses there by about 2 b of them.
That ranks every line and unit at once, and only the best get a power flow. It is blind to loads that fall with their
voltage, and to what other regulators would then do. So a *survey* also tries lines that the ranking passes over.
"""

import math
from functools import partial

import numpy as np

from ga.individual import Genes, Scores
from ga.space import Move, Operator
from network.arrays import Floats, Ints
from planner.decisions.regulators.search.genes import RegulatorGenes
from planner.search.archive import shortlist
from planner.search.operators.context import OperatorContext, Operators
from planner.search.operators.kicks import kick_from
from planner.search.operators.radial_view import RadialView, radial_view

_FOR_A_CHILD, _PROPOSALS = 3, 10  # for each slot
_SURVEYED_NODES, _FEWEST_SURVEYED, _MOST_SURVEYED = 8000, 4, 64  # nodes times lines; and lines, for each slot
_AT_ONCE = 8  # so few that the search sets the taps of each


class RegulatorMoves:
    def __init__(self, context: OperatorContext) -> None:
        self._problem, self._encoding, self._rng = context.problem, context.problem.encoding, context.rng
        self._block = self._encoding.block(RegulatorGenes)
        self._kick = kick_from(context, self._block, self.changes)

    def operators(self) -> Operators:
        def education(genes: Genes, ports: Ints | None) -> list[Operator]:
            slots = self._rng.permutation(self._open_slots(genes))[: None if ports is None else 2]
            return [
                Move("regulators of a child", partial(self._refilled, slot=own, count=_FOR_A_CHILD)) for own in slots
            ]

        pairs = [Move("pairs of regulator changes", self._two_changes)] * (self._block.slots > 1)
        return Operators(
            tours=[lambda genes: pairs, self._survey],
            moves=[Move("regulator changes", self.changes)],
            education=education,
            kick=self._kick,
        )

    def _two_changes(self, genes: Genes) -> Genes:
        """Moving one may gain only once another is bought, moved or dropped."""
        first = self.changes(genes)
        best = first[shortlist(self._problem.score(first), _PROPOSALS)]
        return np.concatenate([self.changes(one, _FOR_A_CHILD) for one in best])

    def _survey(self, genes: Genes) -> list[Operator]:
        """Lines are drawn by the losses beyond them, so that those which feed little are seldom tried."""
        if (view := radial_view(self._problem, genes)) is None:
            return []
        block, tour = self._block, list[Operator]()
        weight = _lost_beyond(view)[:, block.rows].sum(axis=0)
        count = np.clip(_SURVEYED_NODES // view.network.node_count, _FEWEST_SURVEYED, _MOST_SURVEYED)
        for slot in range(self._open_slots(genes)):
            sites = (-weight / self._rng.exponential(size=block.sites)).argsort()[:count]
            tour += [
                Move("survey of regulators", partial(self._refilled, slot=slot, count=_AT_ONCE, among=some))
                for some in np.array_split(sites, math.ceil(len(sites) / _AT_ONCE))
            ]
        return tour

    def changes(self, genes: Genes, count: int = _PROPOSALS) -> Genes:
        """Buy, move, exchange or drop one."""
        return np.concatenate([self._refilled(genes, slot, count) for slot in range(self._open_slots(genes))])

    def _open_slots(self, genes: Genes) -> int:
        """Those in use, and one more."""
        return min(int(self._encoding.split(genes[None]).slots(self._block).used.sum()) + 1, self._block.slots)

    def _refilled(self, genes: Genes, slot: int, count: int, among: Ints | None = None) -> Genes:
        """The plan with this slot empty, and with the most promising regulators in it."""
        encoding, block = self._encoding, self._block
        plan = encoding.split(genes[None].copy())
        plan.slots(block).option[0, slot] = 0
        (without,) = encoding.join(plan)
        # The others may have leant on it, but their positions are kept: the search sets them all anew.
        if (view := radial_view(self._problem, without)) is None:
            return without[None]
        scores, position = self._foreseen(view)
        taken = plan.slots(block).site[plan.slots(block).used]
        scores.cost.reshape(block.top_option, -1)[:, taken] = np.inf
        if among is None:
            rows = shortlist(scores, count)
        else:  # each with its most promising unit
            violation, cost = (figures.reshape(block.top_option, -1)[:, among] for figures in scores)
            rows = np.lexsort((cost, violation), axis=0)[0] * block.sites + among
        unit, site = np.divmod(rows[np.isfinite(scores.cost[rows])], block.sites)
        plans = plan.copies(len(site))
        plans.slots(block).site[:, slot], plans.slots(block).option[:, slot, 0] = site, unit + 1
        column = plans.controls[..., encoding.columns[block.key].start + slot]
        column[:], column[:, view.levels] = block.steps[unit + 1, None], position[unit, :, site]
        return np.vstack([without, encoding.join(plans)])

    def _foreseen(self, view: RadialView) -> tuple[Scores, Ints]:
        """Of each unit on each line, in that order; and the `[unit, level, site]` positions."""
        block, beyond, rows = self._block, view.subtrees, self._block.rows
        step, reach = block.step_pu[1:, None, None], block.steps[1:, None, None]
        low, high = (beyond.least(margin)[:, rows].clip(max=1) for margin in (view.low_margin, view.high_margin))
        # As high as the limit allows; where both limits cannot be kept, between them.
        position = np.floor(np.where(low + high >= 0, high, (high - low) / 2) / step).clip(-reach, reach)
        boost, left = position * step, np.zeros(position.shape)
        broken = np.maximum(-view.low_margin, 0), np.maximum(-view.high_margin, 0)
        for least, own, way in zip((low, high), broken, (1, -1), strict=True):
            inside, worst = beyond.sums(own)[:, rows], np.maximum(-least - way * boost, 0)
            # The sum over the nodes falls about as the square of the worst.
            still = np.where(least < 0, inside * (worst / np.minimum(least, -1e-12)) ** 2, worst)
            left += own.sum(axis=1, keepdims=True) - inside + still
        if self._problem.study.spec.limits.ratings:
            amperes = np.array([unit.max_i_a or np.inf for unit in block.units])[:, None, None]
            left += np.maximum(view.worst_current[:, rows] / view.rating_of(amperes, rows) - 1, 0)

        saved = 2 * boost * _lost_beyond(view)[:, rows]
        cost = self._problem.levels.cost_of_investing * block.cost[1:, None] - view.weight @ saved
        is_open = np.isin(rows, view.network.switches.branch[view.network.switches.closed == 0])
        violation = left.sum(axis=1).round(9).clip(min=0)
        return Scores(violation.ravel(), np.where(is_open, np.inf, cost).ravel()), position.astype(np.int64)


def _lost_beyond(view: RadialView) -> Floats:
    """`[level, branch]`: the MW lost in the branches that each one feeds."""
    lost = abs(view.flow) ** 2 * view.network.branches.z.real
    return (view.subtrees.sums(np.where(view.via >= 0, lost[:, view.via], 0)) - lost).clip(min=0)
