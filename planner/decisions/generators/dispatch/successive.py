"""The generators' best P and Q for many cases at once, by successive convex models.

Each round measures the slopes of the cost and of the tight limits with power flows, takes the curvature of the losses
from the resistances, and solves that model.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Floats, Ints
from planner.decisions.generators.dispatch.convex import ConvexDispatch, P, Q, Sizes, solve_convex
from planner.decisions.generators.dispatch.peaks import with_peaks
from planner.decisions.generators.dispatch.scaling import (
    KW_PER_KVA_SQUARED,
    LEAST_CURVATURE,
    LEAST_EFFECT,
    capabilities,
    free_sizes,
)
from planner.decisions.generators.search.genes import GeneratorGenes, GeneratorSettings
from planner.search.active_set import ActiveSet
from planner.search.controls.continuous import ROUGHLY, ContinuousControls, Optimised
from planner.search.problem import Problem
from planner.search.settings import Settings

_PROBE = 1e-5  # of the largest rating
_INSIDE = 1e-6  # the same: how far within the limits to aim
_MOST_ROUNDS = 6
_MOST_EXTENSIONS = 3  # of the active set
_EXACTLY, _JUST_INSIDE = 1e-5, 5e-9  # of the largest rating: a last move whose square is nothing, and `_INSIDE` then
_LEAST_RESIDUAL = 1e-8  # A model with less is solved.
_WITHIN_REACH = 4  # ratings for each generator: a limit that is further is left out
# A violation beyond this share of the active set's, and this floor, comes from a limit outside the set.
_EXPLAINED_SHARE, _EXPLAINED_FLOOR = 1.5, 1e-7
_MOST_ROUNDINGS = 32
_WAYS = 4  # to round one generator: each of its two codes up or down


class Precision(NamedTuple):
    flow: float = 1e-9  # pu
    model: float = 1e-7  # these two as in `solve_convex`
    updates: int = 120


FINEST = Precision(flow=1e-12, model=1e-10, updates=1000)


class Aim(NamedTuple):
    settled: float  # as in `optimise`
    inside: float = _INSIDE
    precision: Precision = Precision()
    # With these two, free sizes are chosen too, and the cases are all levels of one plan after another.
    room: Floats | None = None  # [plan]: what the new generators may cost
    cost_of_investing: float = 0


class _Slopes(NamedTuple):
    """For each kW and kvar more; NaN where a flow diverges."""

    paid_now_kw: Floats  # [case]: the power itself
    paid_kw: Floats  # [case, generator, P or Q]
    margin: Floats  # [case, limit]: the margins themselves, in per unit
    rise: Floats  # [case, generator, P or Q, limit]


class SuccessiveDispatch(ContinuousControls):
    def __init__(self, problem: Problem) -> None:
        self._problem, self._block = problem, problem.encoding.block(GeneratorGenes)
        self._active: ActiveSet | None = None
        problem.memory.declare(self, "_active")

    def optimise(self, settings: Settings, *, settled: float = ROUGHLY) -> Optimised:
        return self.optimised(settings, Aim(settled))[0]

    def unlimited(self, settings: Settings) -> Settings:
        settings, cases = self._copied(settings), np.arange(len(settings.level))
        self._settle(None, settings, cases[:, None], Aim(settled=np.inf), np.zeros(len(cases), bool))
        return settings

    def exactly(self, settings: Settings) -> tuple[Settings, Bools]:
        """Also which cases are proved to be at an optimum.

        The model has the true slopes, so a feasible dispatch that is its own model's optimum meets the conditions of
        Karush, Kuhn and Tucker.
        """
        found, proved = self.optimised(settings, Aim(_EXACTLY, inside=_JUST_INSIDE, precision=FINEST))
        part = self._block.within_limits(settings.level, found.settings.of(self._block))  # which rounding may pass
        return settings.with_part(self._block, part), proved & (found.violation == 0)

    def optimised(self, settings: Settings, aim: Aim) -> tuple[Optimised, Bools]:
        """Also which cases ended at their own model's optimum."""
        settings = self._copied(settings)
        if self._active is None or self._active.is_crowded:
            self._active = ActiveSet(self._problem, settings)
        width = 1 if aim.room is None else self._problem.levels.count
        active, plans = self._active, np.arange(len(settings.level)).reshape(-1, width)
        proved = np.zeros(len(settings.level), bool)
        self._settle(active, settings, plans, aim, proved)
        outcome, margins = active.solve(settings, aim.precision.flow)
        for _ in range(_MOST_EXTENSIONS):
            explained = _EXPLAINED_FLOOR - _EXPLAINED_SHARE * np.minimum(margins, 0).sum(axis=1)
            unexplained = plans[(outcome.violation > explained)[plans].any(axis=1)]
            if not len(unexplained) or not active.extend(settings.take(unexplained.ravel())):
                break
            self._settle(active, settings, unexplained, aim, proved)
            outcome, margins = active.solve(settings, aim.precision.flow)
        cost = self._problem.objective.separable_cost(settings.level, outcome)
        return Optimised(settings, outcome.violation, cost), proved

    def roundings(self, controls: Ints, settings: Settings, rng: np.random.Generator) -> Ints:
        """Every way; or, if those are too many, the four that treat all generators alike and a random few."""
        block, part = self._block, settings.of(self._block)
        generators = part.p_kw.shape[1]
        if _WAYS**generators <= _MOST_ROUNDINGS:
            ways = np.indices((_WAYS,) * generators).reshape(generators, -1).T
        else:
            ways = rng.integers(_WAYS, size=(_MOST_ROUNDINGS, generators))
            ways[:_WAYS] = np.arange(_WAYS)[:, None]
        level = settings.level[:, None, None]
        p_kw, q_kvar = (part.p_kw / part.size)[:, None], (part.q_kvar / part.size)[:, None]
        tried = controls[:, None].repeat(len(ways), axis=1)
        own = tried[..., self._problem.encoding.columns[block.key]]
        own[..., block.p_codes], own[..., block.pf_codes] = block.outputs.codes(
            level, part.row[:, None], p_kw, q_kvar, ways // 2, ways % 2
        )
        return tried

    def _copied(self, settings: Settings) -> Settings:
        return settings.with_part(self._block, GeneratorSettings._make(map(np.copy, settings.of(self._block))))

    def _settle(self, active: ActiveSet | None, settings: Settings, plans: Ints, aim: Aim, proved: Bools) -> None:
        """Change in place the outputs, and perhaps the sizes, of `[plan, case]` cases; and whether each is `proved`."""
        block, levels, resistance, width = self._block, self._problem.levels, self._resistance(settings), plans.shape[1]
        own = settings.of(block)
        for _ in range(_MOST_ROUNDS):
            cases = plans.ravel()
            some = settings.take(cases)
            part, slopes = some.of(block), self._slopes(active, some, aim.precision.flow)
            model, money = self._model(some, slopes, resistance[cases], width, aim)
            before = model.output.copy()
            units = capabilities(block, levels, some.level, part.row, money)
            if aim.room is None:
                sizes = Sizes.kept(part.size)
            else:
                weight, room = aim.cost_of_investing / money[::width], aim.room[plans[:, 0] // width]
                sizes = free_sizes(block, part.row[::width], part.size[::width], weight, room)
                if (charge := levels.charge_per_kw / money[::width, None]).any():
                    paid = slopes.paid_now_kw / block.largest_kva
                    units, model, sizes = with_peaks(units, model, sizes, paid, slopes.paid_kw, charge)
            model, sizes, residual = solve_convex(
                units, model, sizes, updates=aim.precision.updates, settled=aim.precision.model
            )
            output, size = model.output[:, : block.count], sizes.size[:, : block.count].repeat(width, axis=0)
            moved = abs(output - before).reshape(len(plans), -1).max(axis=1)
            solved = np.isfinite(moved) & np.isfinite(slopes.paid_kw).reshape(len(plans), -1).all(axis=1)
            kept = solved.repeat(width)
            cases, kva = cases[kept], block.largest_kva * output[kept]
            own.size[cases], own.p_kw[cases], own.q_kvar[cases] = size[kept], kva[..., P], kva[..., Q]
            proved[plans] = (solved & (moved <= aim.settled) & (residual < _LEAST_RESIDUAL))[:, None]
            plans = plans[(moved > aim.settled) & solved]
            if not len(plans):
                break

    def _model(
        self, settings: Settings, slopes: _Slopes, resistance: Floats, width: int, aim: Aim
    ) -> tuple[ConvexDispatch, Floats]:
        """Also each case's scale of money, which the `width` cases of a plan share."""
        outputs, levels, kva = self._block.outputs, self._problem.levels, self._block.largest_kva
        level, part = settings.level, settings.of(self._block)
        rows, weight, hours = part.row, levels.marginal_cost_per_kw[level], levels.present_hours[level, None]

        slope, per_kva = weight[:, None, None] * slopes.paid_kw, hours * outputs.per_kvah[rows]
        slope[..., P] += hours * outputs.per_kwh[rows]
        curvature = KW_PER_KVA_SQUARED * kva * abs(weight)[:, None, None] * resistance
        money = abs(slope).max(axis=(1, 2)) + per_kva.max(axis=1) + curvature.max(axis=(1, 2))
        money = money.reshape(-1, width).max(axis=1).repeat(width)
        money = np.where(money == 0, 1, money)
        if aim.room is not None:  # The peaks bear the demand charge instead.
            slope -= levels.assumed_charge[level, None, None] * slopes.paid_kw

        strongest = kva * abs(slopes.rise).max(axis=(1, 2))
        strongest = np.where(strongest > LEAST_EFFECT, strongest, np.inf)
        margin = np.where(np.isinf(strongest), np.inf, slopes.margin / strongest - aim.inside)
        near = (margin < _WITHIN_REACH * rows.shape[1]).any(axis=0)

        model = ConvexDispatch(
            output=np.stack([part.p_kw, part.q_kvar], axis=2) / kva,
            slope=slope / money[:, None, None],
            curvature=curvature / money[:, None, None] + LEAST_CURVATURE * np.eye(rows.shape[1]),
            margin=margin[:, near],
            rise=(kva * slopes.rise / strongest[:, None, None])[..., near],
            multiplier=np.zeros((len(level), near.sum())),
        )
        return model, money

    def _slopes(self, active: ActiveSet | None, settings: Settings, tolerance: float) -> _Slopes:
        """By forward differences: each case as it is, then with each generator's P and Q nudged in turn."""
        (count, generators), probe = settings.of(self._block).p_kw.shape, _PROBE * self._block.largest_kva
        tries = 2 * generators + 1
        tried, nudges = settings.take(np.arange(count).repeat(tries)), probe * np.eye(tries, 2 * generators, -1)
        tried.of(self._block).p_kw.reshape(count, tries, generators)[:] += nudges[:, P::2]
        tried.of(self._block).q_kvar.reshape(count, tries, generators)[:] += nudges[:, Q::2]
        if active is None:
            outcome, margins = self._problem.objective.solve(tried, tolerance=tolerance), np.empty((count * tries, 0))
        else:
            outcome, margins = active.solve(tried, tolerance)
        paid_kw = np.where(np.isfinite(outcome.cost), outcome.paid_kw, np.nan)
        values = np.column_stack([paid_kw, margins]).reshape(count, tries, -1)
        slopes = ((values[:, 1:] - values[:, :1]) / probe).reshape(count, generators, 2, -1)
        return _Slopes(
            paid_now_kw=values[:, 0, 0], paid_kw=slopes[..., 0], margin=values[:, 0, 1:], rise=slopes[..., 1:]
        )

    def _resistance(self, settings: Settings) -> Floats:
        """`[case, generator, generator]`, in per unit: what each pair shares on the way to the sources."""
        block, power_flow = self._block, self._problem.power_flow_of(settings)
        if not block.slots and power_flow is self._problem.levels.power_flow:
            return self._own_resistance[None].repeat(len(settings.level), axis=0)
        ports, places = np.unique(block.ports_of(settings.of(block)), return_inverse=True)
        return power_flow.transfer_impedance(ports).real[places[:, :, None], places[:, None]]

    @cached_property
    def _own_resistance(self) -> Floats:
        """Of the study's own generators, on today's network."""
        return self._problem.levels.power_flow.transfer_impedance(self._block.place_ports[: self._block.existing]).real
