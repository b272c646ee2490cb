"""Runs a loadability case: prepares its network, solves by its method, and gathers the result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.errors import InputError, SolveError
from network.model import CONSTANT, DEMAND, Network
from network.powerflow.newton import limits
from network.powerflow.newton.state import Regulated
from planner.analysis.stability.continuation import FLOOR_PU, Continuation
from planner.analysis.stability.margin import can_collapse, margin_of, without_substation_limits
from planner.analysis.stability.naming import machines_at
from planner.analysis.stability.operating_limits import LoadabilityLimits
from planner.analysis.stability.plants import committed, find_stations
from results.records.loadability import Curves, Event, Loadability, LoadabilityBus, LoadabilityMachine
from scenarios.cases.demand import demand_mw
from scenarios.cases.loadability import LoadabilityCase, LoadabilityQuestion

_CURVE_STEP = 0.01  # pu between the points of a PV curve
_STATES = {limits.AT_MIN: "q-min", limits.HOLDING: "holding", limits.AT_MAX: "q-max"}
_TOLERANCE = 1e-6  # relative for the load, in MW for a unit's output: above the solvers' own error


def solve_loadability(question: LoadabilityQuestion) -> Loadability:
    analysis = _Analysis(*question)
    return analysis.by_continuation() if question.case.method == "continuation" else analysis.by_opf()


def check_loadability(question: LoadabilityQuestion) -> None:
    """Raise `InputError` if the plants, the growth or the limits do not fit the network."""
    _Analysis(*question)


class _Analysis:
    def __init__(self, case: LoadabilityCase, given: Network, origin: object) -> None:
        self.case, self.given = case, given
        self.stations = find_stations(given, case.plants, origin)
        self.network = _growing_only_at(case.growth.buses, given, origin)
        if not can_collapse(self.network) or demand_mw(self.network).sum() <= 0:
            raise InputError(f"{origin}: growth: there is no demand to grow beyond the substations")
        if not case.limits.substations:
            self.network = without_substation_limits(self.network)
        self.operating_limits = LoadabilityLimits.of(case, given, origin)
        self.base_mw, self.growing_mw = demand_mw(given).sum(), demand_mw(self.network).sum()
        self.notes = list(given.notes)

    def by_continuation(self) -> Loadability:
        run = Continuation(self.network, self.stations, operating_limits=self.operating_limits, step=_CURVE_STEP)
        collapse = margin_of(run)
        if collapse.kind == "none":
            raise SolveError(
                f"{self.network.name}: no collapse up to {collapse.factor:.4g} times the demand, where the search ends "
                f"(at {FLOOR_PU} pu): its loads yield to the voltage; an OPF method with limits.vm_min_pu has an answer"
            )
        if not run.descend():
            self.notes.append("the unstable part of the PV curves could be followed only in part")
        if collapse.factor < 1:
            self.notes.append("the stated demand is beyond voltage collapse")
        self._note_units(run)

        def load_mw(factor: float) -> float:
            return self.base_mw + (factor - 1) * self.growing_mw

        commitment, types, nose = run.trace[run.nose]
        state = nose.state
        vm = self.network.per_bus(np.array([abs(at.commitment.fusion.spread(at.point.state.v)) for at in run.trace]))
        v, equations = commitment.fusion.spread(state.v), commitment.equations
        power = equations.supplied_mw(state) + 1j * state.q
        units = dict(zip(commitment.rows, commitment.units, strict=True))
        self._note_substations(commitment.fusion.group, equations.regulated, power)
        return self._result(
            v,
            np.full(len(v), state.factor),
            machines=_machines(commitment.fusion.fused, equations.regulated, state.vm, power, types, units),
            collapse=collapse,
            events=[Event(load_mw=load_mw(event.factor), **event._asdict()) for event in run.events],
            curves=Curves(
                load_mw=tuple(load_mw(at.point.state.factor) for at in run.trace),
                vm_pu=tuple(None if np.isnan(curve[0]) else tuple(curve.tolist()) for curve in vm.T),
                nose=run.nose,
            ),
        )

    def by_opf(self) -> Loadability:
        from planner.analysis.stability.starts import best_optimum

        counts = [station.plant.units for station in self.stations]
        network = committed(self.network, self.stations, counts)
        optimum, notes = best_optimum(network, self.case.method, self.case.growth, self.operating_limits)
        self.notes += notes
        if optimum.solution.objective < (1 - _TOLERANCE) * self.growing_mw:
            self.notes.append("the stated demand is beyond the highest load")
        solution, regulated = optimum.solution, optimum.regulated
        state = optimum.state(solution)
        power = np.bincount(optimum.grid.machine_node, solution["p"])[regulated.node] + 1j * state.q
        rows = np.searchsorted(regulated.node, [station.node for station in self.stations]).tolist()
        self._note_substations(np.arange(network.node_count), regulated, power)
        return self._result(
            state.v,
            solution.value(optimum.factor),
            machines=_machines(
                network, regulated, state.vm, power, optimum.types, dict(zip(rows, counts, strict=True))
            ),
            binding=optimum.binding(),
        )

    def _result(self, v: Complexes, factor: Floats, **more: Any) -> Loadability:
        network, nodes, size = self.network, self.network.loads.node, self.network.node_count
        growing = np.bincount(nodes, demand_mw(network), size)
        load = np.bincount(nodes, demand_mw(self.given), size) + (factor - 1) * growing
        vm, va = network.per_bus(np.stack([abs(v), np.angle(v, deg=True)]))
        load_mw, grown = network.per_bus(np.stack([load, np.where(growing, factor, np.nan)]))
        # Buses that closed switches join share a node, whose load the first of them shows.
        _, firsts = np.unique(network.buses.node, return_index=True)
        repeats = np.setdiff1d(np.arange(len(network.buses)), firsts)
        load_mw[repeats] = grown[repeats] = np.nan
        buses = [
            LoadabilityBus(
                bus=bus,
                vm_pu=_or_none(vm[row]),
                va_degree=_or_none(va[row]),
                load_mw=_or_none(load_mw[row]) or 0,
                factor=_or_none(grown[row]),
            )
            for row, bus in enumerate(network.bus_ids)
        ]
        return Loadability(
            name=self.case.name or network.name,
            method=self.case.method,
            objective=load.sum(),
            base_load_mw=self.base_mw,
            buses=tuple(buses),
            notes=tuple(self.notes),
            **more,
        )

    def _note_units(self, run: Continuation) -> None:
        rising = run.trace[: run.nose + 1]
        for index, station in enumerate(self.stations):
            plant, left = station.plant, station.plant.units - rising[-1].commitment.units[index]
            each = min(
                commitment.equations.supplied_mw(point.state)[commitment.rows[index]] / commitment.units[index]
                for commitment, _, point in rising
            )
            if each < plant.p_min_mw - _TOLERANCE:
                self.notes.append(
                    f"the units at bus {plant.bus} run as low as {each:.1f} MW each, below their {plant.p_min_mw:g} MW"
                )
            if left and station.step_up.size:
                self.notes.append(
                    f"the plant at bus {plant.bus} still has {left} of its units off, as the others reach no limit; "
                    "a higher min_units adds their transformers"
                )

    def _note_substations(self, group: Ints, regulated: Regulated, power: Complexes) -> None:
        sources, planted = self.given.sources, [station.node for station in self.stations]
        supplied = power[np.searchsorted(regulated.node, group[sources.node])]
        beyond = (supplied.real > sources.p_max_mw) | (supplied.real < sources.p_min_mw)
        beyond |= (supplied.imag > sources.q_max_mvar) | (supplied.imag < sources.q_min_mvar)
        if not self.case.limits.substations:
            self.notes += [
                f"{sources.label[row]} ends beyond its own P or Q limits; limits.substations = true applies them"
                for row in np.flatnonzero(beyond & ~np.isin(sources.node, planted))
            ]


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _growing_only_at(buses: Sequence[int | str] | None, network: Network, origin: object) -> Network:
    if buses is None:
        return network
    loads, nodes, faults = network.loads, [], []
    for bus in buses:
        try:
            nodes.append(network.node_of(bus))
        except LookupError as error:
            faults.append(f"{origin}: growth.buses: {error}")
        else:
            if nodes[-1] not in loads.node[loads.role == DEMAND]:
                faults.append(f"{origin}: growth.buses: bus {bus} has no demand")
    if faults:
        raise InputError(*faults)
    role = np.where((loads.role == DEMAND) & ~np.isin(loads.node, nodes), CONSTANT, loads.role)
    return replace(network, loads=replace(loads, role=role))


def _machines(
    network: Network, regulated: Regulated, vm: Floats, power: Complexes, types: Ints, units: dict[int, int]
) -> list[LoadabilityMachine]:
    return [
        LoadabilityMachine.model_validate(
            {
                "label": machines_at(network, node),
                "vm_pu": vm[node],
                "p_mw": power[row].real,
                "q_mvar": power[row].imag,
                "state": _STATES[types[row]],
                "units": units.get(row),
            }
        )
        for row, node in enumerate(regulated.node)
    ]
