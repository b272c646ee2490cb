"""A user's own limits: functions of one level's power flow, which the search keeps and the evaluation checks."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import NamedTuple, Self

import numpy as np

from network.arrays import Floats
from network.errors import InputError
from network.model import BusId, Network
from network.model.phases import voltages_of
from network.powerflow.solvers import prepared
from results.wording import listed
from scenarios.documents.document import Document
from scenarios.levels import LoadLevel
from scenarios.study.limits import Limits
from scenarios.study.study import Study

_PREFIX = "constraints."
_NUDGE = 1e-6  # of each quantity, to see how far it moves a margin


@dataclass(frozen=True, slots=True, eq=False)
class LevelFlow:
    """The power flow of a plan at one load level, as a constraint sees it. Nothing in it can be changed."""

    level: str
    buses: tuple[BusId, ...] = field(repr=False)  # those that are supplied
    vm_pu: Floats = field(repr=False)  # for each of `buses`; on an unbalanced network, of its lowest phase
    vm_max_pu: Floats = field(repr=False)  # of its highest phase
    branches: tuple[str, ...] = field(repr=False)  # those that have a rating
    loading_percent: Floats = field(repr=False)  # for each of `branches`
    loss_kw: float
    substation_kw: float  # all substations together
    substation_kvar: float


ConstraintFunction = Callable[[LevelFlow], float | bool | np.floating | np.bool_]
Constraints = ConstraintFunction | Iterable[ConstraintFunction] | Mapping[str, ConstraintFunction]


class Constraint(NamedTuple):
    name: str
    function: ConstraintFunction

    @property
    def key(self) -> str:
        """As a violation's `limit`."""
        return _PREFIX + self.name

    def margin(self, flow: LevelFlow) -> float:
        """Negative where it is broken. True and False say nothing of how far, and become infinite."""
        try:
            value = self.function(flow)
        except Exception as error:
            raise InputError(f"{self.key}: at {flow.level} it raised {type(error).__name__}: {error}") from error
        if isinstance(value, bool | np.bool_):
            return math.inf if value else -math.inf
        if isinstance(value, Real) and not math.isnan(value):
            return float(value)
        what = "an array; take its .min(), or .all()" if isinstance(value, np.ndarray) else f"{value!s:.40}"
        raise InputError(
            f"{self.key}: must return a margin (kept if at least 0), or True or False, but at {flow.level} it"
            f" returned {what}"
        )

    def unit(self, flows: Iterable[LevelFlow]) -> float:
        """The margin that counts as 1 pu: its slopes by the flow's quantities, times those. For kW, about the kW."""
        sizes = [0.0]
        for flow in flows:
            margin = self.margin(flow)
            sizes.append(sum(abs(self.margin(other) - margin) for other in _nudged(flow)) / _NUDGE)
        return max(filter(math.isfinite, sizes)) or 1.0


class FlowViews:
    """Makes the `LevelFlow`s of a network."""

    def __init__(self, network: Network) -> None:
        bus_row = voltages_of(network).bus_row
        self._by_bus = bus_row.argsort(kind="stable")
        rows, self._firsts = np.unique(bus_row[self._by_bus], return_index=True)
        self.rated = np.unique(prepared(network).monitors.branch_rows)
        self._buses = tuple(network.bus_ids[row] for row in rows)
        self._branches = tuple(network.branches.label[row] for row in self.rated)

    def each(
        self, levels: Sequence[str], vm_pu: Floats, loading_percent: Floats, loss_kw: Floats, supply_kva: np.ndarray
    ) -> Iterator[LevelFlow]:
        """From `[case, place in voltages_of]` voltages, `[case, place in rated]` loadings, and `[case]` powers."""
        low, high = (pick.reduceat(vm_pu[:, self._by_bus], self._firsts, axis=1) for pick in (np.minimum, np.maximum))
        loading = np.nan_to_num(loading_percent)
        low.flags.writeable = high.flags.writeable = loading.flags.writeable = False
        for case, (level, loss, kva) in enumerate(zip(levels, loss_kw.tolist(), supply_kva.tolist(), strict=True)):
            yield LevelFlow(
                level, self._buses, low[case], high[case], self._branches, loading[case], loss, kva.real, kva.imag
            )


class _ConstrainedStudy(Study):
    """It hands its constraints on to each study that is made from it. No result holds one: code cannot be stored."""

    constraints: tuple[Constraint, ...]

    def changed(self, overrides: Document) -> Self:
        return self._handed_on(super().changed(overrides))

    def at_levels(self, levels: Sequence[LoadLevel], limits: Limits) -> Self:
        return self._handed_on(super().at_levels(levels, limits))

    def _handed_on(self, other: Self) -> Self:
        other.constraints = self.constraints
        return other


def constrained(study: Study, given: Constraints | None) -> Study:
    """Functions go by their own names, or by a dict's keys. Those without a name of their own count from 1."""
    if given is None or not (constraints := _named(given)):
        return study
    other = _ConstrainedStudy.__new__(_ConstrainedStudy)
    vars(other).update(vars(study), constraints=constraints)
    return other


def constraints_of(study: Study) -> tuple[Constraint, ...]:
    return study.constraints if isinstance(study, _ConstrainedStudy) else ()


def is_constraint(limit: str) -> bool:
    return limit.startswith(_PREFIX)


def without_constraints(study: Study, keys: Collection[str]) -> Study:
    if not isinstance(study, _ConstrainedStudy):
        return study
    other = copy(study)
    other.constraints = tuple(one for one in study.constraints if one.key not in keys)
    return other


def constraint_notes(study: Study) -> list[str]:
    """What the reader of a result must know, who has not seen the program."""
    if not (names := [one.name for one in constraints_of(study)]):
        return []
    where = "at the levels only, and not at each step of the profile" if study.profile else "at every level"
    return [f"constraints given in Python ({listed(names, 6)}) were checked {where}; the saved study lacks them"]


def _named(given: Constraints) -> tuple[Constraint, ...]:
    if isinstance(given, Mapping):
        pairs = [(str(name), function) for name, function in given.items()]
    else:
        functions = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        names = [getattr(function, "__name__", "") for function in functions]
        pairs = [
            (name if name.isidentifier() and names.count(name) == 1 else str(number), function)
            for number, (name, function) in enumerate(zip(names, functions, strict=True), 1)
        ]
    if wrong := [(name, function) for name, function in pairs if not callable(function)]:
        raise InputError(
            *(f"{_PREFIX}{name}: must be a function of a level's flow, not {one!r:.40}" for name, one in wrong)
        )
    return tuple(Constraint(*pair) for pair in pairs)


def _nudged(flow: LevelFlow) -> Iterator[LevelFlow]:
    more, kva = 1 + _NUDGE, math.hypot(flow.substation_kw, flow.substation_kvar)
    yield replace(flow, vm_pu=more * flow.vm_pu, vm_max_pu=more * flow.vm_max_pu)
    yield replace(flow, loading_percent=more * flow.loading_percent)
    yield replace(flow, loss_kw=more * flow.loss_kw)
    yield replace(flow, substation_kw=flow.substation_kw + _NUDGE * kva)
    yield replace(flow, substation_kvar=flow.substation_kvar + _NUDGE * kva)
