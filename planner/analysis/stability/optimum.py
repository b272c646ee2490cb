"""Maximum loadability as an optimal power flow (Andrade de Oliveira, 2024, equations 5.28 to 5.36)."""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.errors import InputError, SolveError
from network.model import Network
from network.powerflow.flow import Flow
from network.powerflow.newton import limits
from network.powerflow.newton.state import Regulated, State, regulated_nodes
from planner.analysis.opf.grid import Grid, gather, pick
from planner.analysis.opf.program import Program, Solution, casadi
from planner.analysis.stability import switches
from planner.analysis.stability.naming import bus_at, machines_at
from planner.analysis.stability.operating_limits import LoadabilityLimits
from scenarios.cases.demand import demand_mw
from scenarios.cases.loadability import Growth, LoadabilityMethod

_SOFTNESSES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)  # Each solution is near enough to the next to start it.
_MAX_ITERATIONS = 100  # for each softness; if it stalls, the next one is tried
_Q_WEIGHT = 0.05  # the voltage that a typical flow makes, as in `power_scale`
_LEAST_GAIN = 1e-7  # relative; above the solver's tolerance, so that bus types cannot change in circles
_AT_BOUND, _LEAST_MULTIPLIER = 1e-6, 1e-5  # a distance, and a multiplier relative to the demand
_NEAR_BOUND = 10 * _AT_BOUND  # for loadings and powers, which an interior point leaves further from their bounds


class Start(NamedTuple):
    flow: Flow
    factor: float
    types: Ints | None = None  # of the regulated nodes


class Optimum:
    """Solves when made. Substations have the limits that `network` gives them.

    The switches of `method` find the bus types. Without one, they are at first those of `start`.
    """

    def __init__(
        self,
        network: Network,
        method: LoadabilityMethod | None,
        growth: Growth,
        operating_limits: LoadabilityLimits,
        start: Start | None,
    ) -> None:
        self.network, self._growth, self._operating_limits = network, growth, operating_limits
        self._demand = demand_mw(network)
        self._flow: Flow | None = start.flow if start else None
        self._factor, types = (start.factor, start.types) if start else (1.0, None)
        self._exact, values = self._program(), None
        if method and np.isfinite([self.regulated.q_min, self.regulated.q_max]).any():
            types, values = self._search(method)
        self.types: Ints = np.full(len(self.regulated.node), limits.HOLDING) if types is None else types
        self.solution = self._polish(values)

    def _program(self, method: LoadabilityMethod | None = None) -> Program:
        """With a method, the whole problem; without, one whose bus types are to be given as bounds."""
        network, operating_limits = self.network, self._operating_limits
        program = Program(f"{network.name}: the loadability problem")
        loads, at_node = network.loads, np.bincount(network.loads.node, self._demand, network.node_count)
        if self._growth.factors == "one":
            factor = program.variable("factor", lower=0, start=self._factor) * casadi.DM.ones(network.node_count)
        else:
            growing = np.flatnonzero(at_node > 0)
            self._refuse_unbounded(growing)
            each = program.variable("factor", len(growing), lower=1, start=self._factor)
            factor = 1 + gather(growing, each - 1, network.node_count)
        grid = Grid(program, network, load_factor=pick(factor, loads.node), start=self._flow)
        grid.balance()
        grid.limit_voltages(operating_limits.vm_min, operating_limits.vm_max)
        grid.limit_active_powers(None if self._growth.generators == "free" else grid.source_rows)
        if self._growth.generators == "fixed":
            grid.hold_generator_powers()
        if operating_limits.branches != "none":
            ends = grid.squared_loading(current=operating_limits.branches == "current")
            program.at_most("loading", ends.squared_loading, 1)
        program.maximize(casadi.dot(factor, casadi.DM(at_node)), scale=abs(self._demand).sum())

        # The first machine of a node carries the Q of all.
        regulated = regulated_nodes(network, np.full(network.node_count, _Q_WEIGHT / grid.scale), source_limits=True)
        _, first = np.unique(grid.machine_node, return_index=True)
        program.bound("q", 0, 0, rows=np.setdiff1d(np.arange(len(grid.machine_node)), first))
        if method is None:
            self.grid, self.factor, self.regulated, self._first = grid, factor, regulated, first
            return program
        limited = np.isfinite(regulated.q_min) | np.isfinite(regulated.q_max)
        grid.limit_voltages(regulated.vm[~limited], regulated.vm[~limited], regulated.node[~limited])
        if method == "complementarity":
            program.bound("q", regulated.q_min, regulated.q_max, rows=first)
        chosen = Regulated._make(column[limited] for column in regulated)
        form = switches.arctangent if method == "arctangent" else switches.complementarity
        form(program, chosen, pick(grid.vm, chosen.node), pick(grid.q, first[limited]))
        return program

    def _refuse_unbounded(self, growing: Ints) -> None:
        network = self.network
        free = self._growth.generators == "free"
        for machines in (network.sources, network.generators) if free else (network.sources,):
            endless = np.isinf(machines.p_max_mw) & np.isinf(machines.q_max_mvar) & np.isin(machines.node, growing)
            for row in np.flatnonzero(endless)[:1]:
                raise InputError(
                    f"{network.name}: growth: the load at {bus_at(network, machines.node[row])} could grow for ever "
                    f"on {machines.label[row]}; leave it out of growth.buses, or limit that machine "
                    "(a substation's limits count with limits.substations = true)"
                )

    def _search(self, method: LoadabilityMethod) -> tuple[Ints, dict[str, Floats]]:
        """Harden the switches step by step, and read the bus types off the last solution."""
        program, solution, failure = self._program(method), None, None
        for softness in _SOFTNESSES:
            try:
                solution = program.solve(
                    parameters={switches.SOFTNESS: softness}, start=solution, options={"max_iter": _MAX_ITERATIONS}
                )
            except SolveError as error:
                failure = error
        if solution is None:
            raise failure or SolveError
        start = {name: solution[name] for name in ("factor", "vm", "va", "p", "q", "p series", "q series")}
        return limits.types_of(self.regulated, self.state(solution)), start

    def state(self, solution: Solution) -> State:
        return State(solution["va"], solution["vm"], solution["q"][self._first])

    def _polish(self, start: dict[str, Floats] | None) -> Solution:
        """Solve with the bus types fixed, so that no softness is left in the answer.

        A bus that is at its set point and at a Q limit may go on in either type, so such buses change type for as
        long as that raises the load.
        """
        best = self._solve_typed(self.types, start)
        while (types := self._other_types(best)) is not None:
            try:
                other = self._solve_typed(types, best)
            except SolveError:
                break
            if other.objective <= best.objective + _LEAST_GAIN * abs(best.objective):
                break
            best, self.types = other, types
        return best

    def _solve_typed(self, types: Ints, start: Solution | dict[str, Floats] | None) -> Solution:
        regulated, (vm_min, vm_max), (q_min, q_max) = self.regulated, self._exact.bounds("vm"), self._exact.bounds("q")
        vm_min[regulated.node] = np.where(types == limits.AT_MAX, vm_min[regulated.node], regulated.vm)
        vm_max[regulated.node] = np.where(types == limits.AT_MIN, vm_max[regulated.node], regulated.vm)
        q_min[self._first] = np.where(types == limits.AT_MAX, regulated.q_max, regulated.q_min)
        q_max[self._first] = np.where(types == limits.AT_MIN, regulated.q_min, regulated.q_max)
        return self._exact.solve(bounds={"vm": (vm_min, vm_max), "q": (q_min, q_max)}, start=start)

    def _other_types(self, solution: Solution) -> Ints | None:
        distances = limits.distances(self.regulated, self.state(solution))
        corner = (abs(distances.high) < _AT_BOUND) & (distances.q_headroom < _AT_BOUND)
        types = np.where(
            corner, np.where(self.types == limits.HOLDING, distances.nearer_limit, limits.HOLDING), self.types
        )
        return types if corner.any() else None

    def binding(self) -> list[str]:
        """The operating limits that hold the load back."""
        network, solution, operating_limits, grid = self.network, self.solution, self._operating_limits, self.grid
        least_multiplier = _LEAST_MULTIPLIER * abs(self._demand).sum()
        found = []
        for side, limit in (("lower", operating_limits.vm_min), ("upper", operating_limits.vm_max)):
            at = (abs(solution["vm"] - limit) < _AT_BOUND) & (abs(solution.multiplier("vm")) > least_multiplier)
            at[self.regulated.node] &= limit[self.regulated.node] != self.regulated.vm
            found += [f"{bus_at(network, node)}: {side} voltage limit" for node in np.flatnonzero(at).tolist()]
        if operating_limits.branches != "none":
            at = (solution["loading"] > -_NEAR_BOUND) & (solution.multiplier("loading") < -least_multiplier)
            found += [f"{network.branches.label[row]}: rating" for row in np.unique(grid.squared_loading().branch[at])]
        rows = np.arange(len(grid.machine_node)) if self._growth.generators == "free" else grid.source_rows
        for side, column in (("lower", "p_min_mw"), ("upper", "p_max_mw")):
            at = abs(solution["p"] - grid.machine_column(column))[rows] < _NEAR_BOUND * grid.scale
            nodes = np.unique(grid.machine_node[rows[at]])
            found += [f"{machines_at(network, node)}: {side} P limit" for node in nodes]
        return found
