"""The generators' best P and Q for many cases at once, by successive convex models.

Each round measures the slopes of the cost and of the tight limits with power flows, takes the curvature of the losses
from the resistances, and solves that model.
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from planner.decisions.generators.dispatch.convex import Capabilities, ConvexDispatch, P, Q, convex_dispatch
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.decisions.generators.search.outputs import ABSORBING, SUPPLYING
from planner.search.active_set import ActiveSet
from planner.search.controls.continuous import ROUGHLY, ContinuousControls, Optimised
from planner.search.problem import Problem
from planner.search.settings import Settings

_PROBE = 1e-5  # of the largest rating
_INSIDE = 1e-6  # the same: how far within the limits to aim
_MOST_ROUNDS = 6
_MOST_EXTENSIONS = 3  # of the active set
_FLOW_TOLERANCE = 1e-9  # pu
_KW_PER_KVA_SQUARED = 2e-3  # the second derivative of R S², for R in per unit on 1 MVA
_LEAST_CURVATURE = 1e-4  # A level that costs nothing still has limits to keep, and any curvature serves to reach them.
_LEAST_EFFECT = 1e-6  # pu: a limit that the largest rating would move less is left out
_WITHIN_REACH = 4  # ratings for each generator: a limit that is further is left out
# A violation beyond this share of the active set's, and this floor, comes from a limit outside the set.
_EXPLAINED_SHARE, _EXPLAINED_FLOOR = 1.5, 1e-7
_MOST_ROUNDINGS = 32
_WAYS = 4  # to round one generator: each of its two codes up or down


class _Slopes(NamedTuple):
    """For each kW and kvar more; NaN where a flow diverges."""

    paid_kw: Floats  # [case, generator, P or Q]
    margin: Floats  # [case, limit]: the margins themselves, in per unit
    rise: Floats  # [case, generator, P or Q, limit]


class SuccessiveDispatch(ContinuousControls):
    def __init__(self, problem: Problem) -> None:
        self._problem, self._block = problem, problem.encoding.block(GeneratorGenes)
        self._largest_kva = max(float(self._block.outputs.rating.max()), 1e-9)
        self._active: ActiveSet | None = None

    def optimise(self, settings: Settings, *, settled: float = ROUGHLY, limited: bool = True) -> Optimised:
        given = settings.of(self._block)
        settings = settings.with_part(self._block, given._replace(p_kw=given.p_kw.copy(), q_kvar=given.q_kvar.copy()))
        if self._active is None or self._active.is_crowded:
            self._active = ActiveSet(self._problem, settings)
        active, cases = self._active, np.arange(len(settings.level))
        self._settle(active, settings, cases, settled, limited)
        outcome, margins = active.solve(settings, _FLOW_TOLERANCE)
        for _ in range(_MOST_EXTENSIONS if limited else 0):
            explained = _EXPLAINED_FLOOR - _EXPLAINED_SHARE * np.minimum(margins, 0).sum(axis=1)
            unexplained = cases[outcome.violation > explained]
            if not len(unexplained) or not active.extend(settings.take(unexplained)):
                break
            self._settle(active, settings, unexplained, settled, limited)
            outcome, margins = active.solve(settings, _FLOW_TOLERANCE)
        return Optimised(settings, outcome.violation, self._problem.objective.separable_cost(settings.level, outcome))

    def roundings(self, controls: Ints, settings: Settings, rng: np.random.Generator) -> Ints:
        """Every way; or, if those are too many, the four that treat all generators alike and a random few."""
        block, part = self._block, settings.of(self._block)
        generators = part.p_kw.shape[1]
        if _WAYS**generators <= _MOST_ROUNDINGS:
            ways = np.indices((_WAYS,) * generators).reshape(generators, -1).T
        else:
            ways = rng.integers(_WAYS, size=(_MOST_ROUNDINGS, generators))
            ways[:_WAYS] = np.arange(_WAYS)[:, None]
        level, p_kw, q_kvar = settings.level[:, None, None], part.p_kw[:, None], part.q_kvar[:, None]
        tried = controls[:, None].repeat(len(ways), axis=1)
        own = tried[..., self._problem.encoding.columns[block.key]]
        own[..., block.p_codes], own[..., block.pf_codes] = block.outputs.codes(
            level, part.row[:, None], p_kw, q_kvar, ways // 2, ways % 2
        )
        return tried

    def _settle(self, active: ActiveSet, settings: Settings, cases: Ints, settled: float, limited: bool) -> None:
        """Change the outputs of these cases in place."""
        part, resistance = settings.of(self._block), self._resistance(settings)
        for _ in range(_MOST_ROUNDS):
            some = settings.take(cases)
            capabilities, model = self._model(some, self._slopes(active, some), resistance[cases], limited)
            before = model.output.copy()
            convex_dispatch(capabilities, model)
            solved, kva = np.isfinite(model.output).all(axis=(1, 2)), self._largest_kva * model.output
            p_kw, q_kvar = self._block.outputs.within_limits(some.level, part.row[cases], kva[..., P], kva[..., Q])
            part.p_kw[cases[solved]], part.q_kvar[cases[solved]] = p_kw[solved], q_kvar[solved]
            cases = cases[abs(model.output - before).max(axis=(1, 2)) > settled]
            if not len(cases):
                return

    def _model(
        self, settings: Settings, slopes: _Slopes, resistance: Floats, limited: bool
    ) -> tuple[Capabilities, ConvexDispatch]:
        outputs, levels, size = self._block.outputs, self._problem.levels, self._largest_kva
        level, part = settings.level, settings.of(self._block)
        rows, weight, hours = part.row, levels.marginal_cost_per_kw[level], levels.present_hours[level, None]

        slope, per_kva = weight[:, None, None] * slopes.paid_kw, hours * outputs.per_kvah[rows]
        slope[..., P] += hours * outputs.per_kwh[rows]
        curvature = _KW_PER_KVA_SQUARED * size * abs(weight)[:, None, None] * resistance
        money = abs(slope).max(axis=(1, 2)) + per_kva.max(axis=1) + curvature.max(axis=(1, 2))
        money = np.where(money == 0, 1, money)[:, None]

        strongest = size * abs(slopes.rise).max(axis=(1, 2))
        strongest = np.where(strongest > _LEAST_EFFECT, strongest, np.inf)
        margin = np.where(np.isinf(strongest), np.inf, slopes.margin / strongest - _INSIDE)
        near = (margin < _WITHIN_REACH * rows.shape[1]).any(axis=0) & limited

        capabilities = Capabilities(
            p_least=outputs.p_least[level[:, None], rows] / size,
            p_most=outputs.p_most[level[:, None], rows] / size,
            rating=outputs.rating[rows] / size,
            tan_absorbing=outputs.tan_limits[rows, ABSORBING],
            tan_supplying=outputs.tan_limits[rows, SUPPLYING],
            per_kva=per_kva / money,
        )
        model = ConvexDispatch(
            output=np.stack([part.p_kw, part.q_kvar], axis=2) / size,
            slope=slope / money[..., None],
            curvature=curvature / money[..., None] + _LEAST_CURVATURE * np.eye(rows.shape[1]),
            margin=margin[:, near],
            rise=(size * slopes.rise / strongest[:, None, None])[..., near],
            multiplier=np.zeros((len(level), near.sum())),
        )
        return Capabilities._make(map(_plain, capabilities)), ConvexDispatch._make(map(_plain, model))

    def _slopes(self, active: ActiveSet, settings: Settings) -> _Slopes:
        """By forward differences: each case as it is, then with each generator's P and Q nudged in turn."""
        (count, generators), probe = settings.of(self._block).p_kw.shape, _PROBE * self._largest_kva
        tries = 2 * generators + 1
        tried, nudges = settings.take(np.arange(count).repeat(tries)), probe * np.eye(tries, 2 * generators, -1)
        tried.of(self._block).p_kw.reshape(count, tries, generators)[:] += nudges[:, P::2]
        tried.of(self._block).q_kvar.reshape(count, tries, generators)[:] += nudges[:, Q::2]
        outcome, margins = active.solve(tried, _FLOW_TOLERANCE)
        paid_kw = np.where(np.isfinite(outcome.cost), outcome.paid_kw, np.nan)
        values = np.column_stack([paid_kw, margins]).reshape(count, tries, -1)
        slopes = ((values[:, 1:] - values[:, :1]) / probe).reshape(count, generators, 2, -1)
        return _Slopes(paid_kw=slopes[..., 0], margin=values[:, 0, 1:], rise=slopes[..., 1:])

    def _resistance(self, settings: Settings) -> Floats:
        """`[case, generator, generator]`, in per unit: what each pair shares on the way to the sources."""
        ports, places = np.unique(self._block.ports_of(settings.of(self._block)), return_inverse=True)
        shared = self._problem.levels.power_flow.transfer_impedance(ports).real
        return shared[places[:, :, None], places[:, None]]


def _plain(array: Floats) -> Floats:
    """The one kind of array that the kernel is compiled for."""
    return np.array(array, float, order="C")
