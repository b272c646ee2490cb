"""A dispatch case, checked and turned into arrays."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from network.arrays import Floats, Texts
from network.errors import InputError
from network.formats.faults import listed, refuse
from scenarios.cases.cost_curve import CostCurve
from scenarios.cases.demand import demand_mw
from scenarios.cases.dispatch.case import DispatchCase, DispatchMethod, Losses, Reactive
from scenarios.cases.file import CaseSource, read_case
from scenarios.cases.fleet.model import Fleet
from scenarios.cases.fleet.reading import fleet_of
from scenarios.cases.rows import LARGEST

_TERMS = 4  # of a cubic cost
_EIGENVALUE_TOLERANCE = 1e-3  # of the largest entry, for a B matrix that was printed to a few digits


@dataclass(frozen=True, eq=False)
class DispatchUnits:
    """What is dispatched. A fixed unit, such as hydro, has equal limits."""

    label: Texts
    cost: Floats  # a row for each unit: the coefficients of 1, P, P² and P³
    p_min_mw: Floats
    p_max_mw: Floats

    def hourly_cost(self, p_mw: Floats) -> Floats:
        c0, c1, c2, c3 = self.cost.T
        return c0 + p_mw * (c1 + p_mw * (c2 + p_mw * c3))

    def incremental_cost(self, p_mw: Floats) -> Floats:
        _, c1, c2, c3 = self.cost.T
        return c1 + p_mw * (2 * c2 + 3 * c3 * p_mw)

    def faults(self) -> Iterator[str]:
        """Equal incremental costs mark the optimum only where they rise with the output."""
        for label, (*_, c2, c3), low, high in zip(self.label, self.cost, self.p_min_mw, self.p_max_mw, strict=True):
            ends = low if np.isfinite(low) else min(0, high), high
            if low < high and any(c2 + (3 * c3 * p if c3 else 0) < 0 for p in ends):
                yield f"{label}: its incremental cost falls somewhere between its limits; it must rise or stay level"


@dataclass(frozen=True, eq=False)
class DispatchQuestion:
    name: str
    origin: str  # begins each message
    units: DispatchUnits  # with a network, its machines: the substation or slack first
    demands_mw: tuple[float, ...]
    methods: tuple[DispatchMethod, ...]  # the chosen one first
    b: Floats | None = None  # in MW, with its constant row and column
    fleet: Fleet | None = None
    reactive: Reactive = field(default_factory=Reactive)
    notes: Texts = ()


def load_dispatch(source: CaseSource, demands_mw: Sequence[float] = ()) -> DispatchQuestion:
    """From a case file, a bundled example or a network file with costs. `demands_mw` replace the case's own."""
    case, path, network_path, notes = read_case(DispatchCase, "dispatch", source)
    refuse("--demand", [f"must be 0 MW or more, not {mw}" for mw in demands_mw if not 0 <= mw <= LARGEST])
    demands = tuple(demands_mw) or case.demands_mw
    methods = tuple(sorted(case.methods, key=lambda method: method != case.method))
    if case.network is None:
        if not demands:
            raise InputError(f"{path}: demands_mw: missing; give it, or --demand")
        units = _listed_units(case)
        twice = [f"units: {count} are named {label}" for label, count in Counter(units.label).items() if count > 1]
        refuse(path, [*twice, *units.faults()])
        b = _in_mw(case.losses, len(case.units), path) if case.losses else None
        return DispatchQuestion(case.name or path.stem, str(path), units, demands, methods, b, notes=notes)
    fleet = fleet_of(case.network, network_path).with_costs(case.costs, path)
    refuse(path, [*fleet.faults(), *_fleet_faults(fleet)])
    units, network = _fleet_units(fleet), fleet.network
    refuse(path, list(units.faults()))
    own = float(demand_mw(network).sum())
    if demands and own <= 0:
        raise InputError(f"{path}: demands_mw: {network.name} has no load to scale")
    notes += network.notes
    if ignored := sorted({*fleet.q_costs, *fleet.q_per_p}):
        notes += (f"{listed(ignored)}: classical dispatch leaves out reactive costs and fixed power factors",)
    name = case.name or network.name
    return DispatchQuestion(name, str(path), units, demands or (own,), methods, None, fleet, case.reactive, notes)


def _padded(rows: Sequence[Sequence[float]]) -> Floats:
    return np.array([[*row, 0, 0, 0][:_TERMS] for row in rows], dtype=float)


def _listed_units(case: DispatchCase) -> DispatchUnits:
    return DispatchUnits(
        tuple(unit.name or f"unit {number}" for number, unit in enumerate(case.units, 1)),
        _padded([unit.cost for unit in case.units]),
        np.array([unit.p_min_mw for unit in case.units], dtype=float),
        np.array([math.inf if unit.p_max_mw is None else unit.p_max_mw for unit in case.units], dtype=float),
    )


def _in_mw(losses: Losses, count: int, origin: object) -> Floats:
    """`[unit + 1, unit + 1]`, such that `[P, 1] b [P, 1]` is the loss in MW for outputs P in MW."""
    b = np.pad(np.array(losses.b, dtype=float), (0, count + 1 - len(losses.b)))
    b = (b + b.T) / 2
    if np.linalg.eigvalsh(b[:count, :count]).min() < -_EIGENVALUE_TOLERANCE * abs(b[:count, :count]).max():
        raise InputError(f"{origin}: losses.b: gives negative losses for some outputs; check its signs and digits")
    per_unit = np.r_[np.full(count, 1 / losses.base_mva), 1]
    return losses.base_mva * b * np.outer(per_unit, per_unit)


def _fleet_faults(fleet: Fleet) -> Iterator[str]:
    sources = fleet.network.sources.label
    if len(sources) > 1:
        yield f"{listed(sources)}: classical dispatch balances on one substation or slack; planner opf takes several"
    elif sources[0] not in fleet.p_costs:
        yield f"costs: {sources[0]} supplies the balance, so it needs a cost; give costs in a case file"
    for label, curve in fleet.p_costs.items():
        if curve.points or any(curve.coefficients[_TERMS:]):
            yield f"{label}: classical dispatch takes polynomial costs up to cubic; planner opf takes this one"


def _fleet_units(fleet: Fleet) -> DispatchUnits:
    sources, generators = fleet.network.sources, fleet.network.generators
    moves = np.array([label in fleet.movable for label in generators.label], dtype=bool)
    return DispatchUnits(
        fleet.labels,
        _padded([fleet.p_costs.get(label, CostCurve()).coefficients for label in fleet.labels]),
        np.r_[sources.p_min_mw, np.where(moves, generators.p_min_mw, generators.p_mw)],
        np.r_[sources.p_max_mw, np.where(moves, generators.p_max_mw, generators.p_mw)],
    )
