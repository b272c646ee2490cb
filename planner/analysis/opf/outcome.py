"""Reading a solved OPF back in the user's terms."""

import numpy as np

from network.model import UNSUPPLIED
from planner.analysis.opf.problem import OpfProblem
from planner.analysis.opf.program import Solution, casadi
from planner.analysis.opf.sensitivity import binding_limits, branch_loading, violations
from results.records.opf import NewShunt, OpfBranch, OpfBus, OpfMachine, OpfResult, SeriesCapacitor, ShedLoad
from scenarios.cases.demand import demand_mw
from scenarios.cases.opf.offers import reactance_ohm

_TRACE = 1e-6  # of a device: what an interior point leaves of one that it does not buy


def result_of(problem: OpfProblem, solution: Solution) -> OpfResult:
    question, grid = problem.question, problem.grid
    machines = _machines(problem, solution)
    costs = [machine.cost for machine in machines if machine.cost is not None]
    terms = solution.value(casadi.vertcat(*problem.terms.values())).tolist()
    loss_mw, loss_mvar = solution.value(casadi.vertcat(grid.loss_mw, grid.loss_mvar)).tolist()
    return OpfResult(
        name=question.name,
        objective=sum(terms),
        terms=dict(zip(problem.terms, terms, strict=True)),
        fuel_cost=sum(costs) if costs else None,
        loss_mw=loss_mw,
        loss_mvar=loss_mvar,
        generators=machines,
        buses=_buses(problem, solution),
        branches=_branches(problem, solution),
        binding=binding_limits(problem, solution),
        violations=violations(problem, solution),
        load_shedding=_shedding(problem, solution),
        series_compensation=_series(problem, solution),
        shunts=_shunts(problem, solution),
        iterations=solution.iterations,
        notes=question.notes,
    )


def _machines(problem: OpfProblem, solution: Solution) -> tuple[OpfMachine, ...]:
    fleet = problem.question.fleet
    buses, states = fleet.bus_at, []
    for label, node, p, q in zip(
        fleet.labels, fleet.nodes, solution["p"].tolist(), solution["q"].tolist(), strict=True
    ):
        parts = [costs[label](output) for costs, output in ((fleet.p_costs, p), (fleet.q_costs, q)) if label in costs]
        states.append(OpfMachine(label, buses.get(node), p, q, sum(parts) if parts else None))
    return tuple(states)


def _buses(problem: OpfProblem, solution: Solution) -> tuple[OpfBus, ...]:
    buses = problem.grid.network.buses
    angle = np.angle(np.exp(1j * solution["va"]), deg=True)
    rows = np.c_[solution["vm"], angle, solution.multiplier("p balance"), solution.multiplier("q balance")].tolist()
    return tuple(OpfBus(bus, *rows[node]) for bus, node in zip(buses.id, buses.node, strict=True) if node != UNSUPPLIED)


def _branches(problem: OpfProblem, solution: Solution) -> tuple[OpfBranch, ...]:
    grid = problem.grid
    flows = grid.branch_powers(solution).tolist()
    loading, _ = branch_loading(problem, solution)
    percent = [None if np.isnan(share) else 100 * share for share in loading.tolist()]
    return tuple(map(OpfBranch, grid.network.branches.label, *flows, percent))


def _bought(
    problem: OpfProblem, solution: Solution, name: str, rows: np.ndarray, size: float
) -> list[tuple[int, float]]:
    amounts = problem.devices.bought(name, solution).tolist()
    return [(row, amount) for row, amount in zip(rows.tolist(), amounts, strict=True) if amount > _TRACE * size]


def _shedding(problem: OpfProblem, solution: Solution) -> tuple[ShedLoad, ...]:
    network = problem.grid.network
    loads, buses, p_mw = network.loads, problem.question.fleet.bus_at, demand_mw(network).tolist()
    return tuple(
        ShedLoad(loads.label[row], buses.get(loads.node[row]), 1 - share, share * p_mw[row])
        for row, share in _bought(problem, solution, "shed", problem.question.shedding.rows, 1)
    )


def _series(problem: OpfProblem, solution: Solution) -> tuple[SeriesCapacitor, ...]:
    network = problem.grid.network
    ohm = reactance_ohm(network).tolist()
    return tuple(
        SeriesCapacitor(network.branches.label[row], 1 - share, share * ohm[row])
        for row, share in _bought(problem, solution, "cancelled", problem.question.series.rows, 1)
    )


def _shunts(problem: OpfProblem, solution: Solution) -> tuple[NewShunt, ...]:
    question, buses = problem.question, problem.question.fleet.bus_at
    return tuple(
        NewShunt(buses.get(node), sign * mvar)
        for name, offers, sign in (("capacitors", question.capacitors, 1), ("reactors", question.reactors, -1))
        for node, mvar in _bought(problem, solution, name, offers.rows, problem.grid.scale)
    )
