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
from planner.analysis.stability.operating_limits import Watch
from scenarios.cases.demand import demand_mw
from scenarios.cases.loadability import Growth, Method

_SOFTNESSES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)
_Q_WEIGHT = 0.05
_AT_BOUND, _PRESSING = 1e-6, 1e-5  # a distance, and a multiplier relative to the demand


class Start(NamedTuple):
    flow: Flow
    factor: float
    types: Ints | None = None  # of the regulated nodes


class Optimum:
    """Solves when made. Substations have the limits that `network` gives them.

    The switches of `method` find the bus types. Without one, they are at first those of `start`.
    """

    def __init__(
        self, network: Network, method: Method | None, growth: Growth, watch: Watch, start: Start | None
    ) -> None:
        self.network, self._growth, self._watch = network, growth, watch
        self._demand = demand_mw(network)
        self._flow: Flow | None = start.flow if start else None
        self._factor, types = (start.factor, start.types) if start else (1.0, None)
        self._exact, values = self._program(), None
        if method and np.isfinite([self.regulated.q_min, self.regulated.q_max]).any():
            types, values = self._search(method)
        self.types: Ints = np.full(len(self.regulated.node), limits.HOLDING) if types is None else types
        self.solution = self._settle(values)

    def _program(self, method: Method | None = None) -> Program:
        """With a method, the whole problem; without, one whose bus types are to be given as bounds."""
        network, watch = self.network, self._watch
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
        grid.limit_voltages(watch.vm_min, watch.vm_max)
        grid.limit_active_powers(None if self._growth.generators == "free" else grid.source_rows)
        if self._growth.generators == "fixed":
            grid.hold_generator_powers()
        if watch.branches != "none":
            program.at_most("loading", grid.squared_loading(current=watch.branches == "current")[2], 1)
        program.maximize(casadi.dot(factor, casadi.DM(at_node)), scale=abs(self._demand).sum())

        # The first machine of a node carries the Q of all.
        regulated = regulated_nodes(network, np.full(network.node_count, _Q_WEIGHT / grid.scale), source_limits=True)
        first = np.unique(grid.machine_node, return_index=True)[1]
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
        for machines in (network.sources, network.generators)[: 1 + (self._growth.generators == "free")]:
            endless = np.isinf(machines.p_max_mw) & np.isinf(machines.q_max_mvar) & np.isin(machines.node, growing)
            for row in np.flatnonzero(endless)[:1]:
                raise InputError(
                    f"{network.name}: growth: the load at {bus_at(network, machines.node[row])} could grow for ever "
                    f"on {machines.label[row]}; leave it out of growth.buses, or limit that machine "
                    "(a substation's limits count with limits.substations = true)"
                )

    def _search(self, method: Method) -> tuple[Ints, dict[str, Floats]]:
        """Harden the switches step by step, and read the bus types off the last solution."""
        program, solution, failure = self._program(method), None, None
        for softness in _SOFTNESSES:
            try:
                solution = program.solve(
                    parameters={switches.SOFTNESS: softness}, start=solution, options={"max_iter": 100}
                )
            except SolveError as error:
                failure = error
        if solution is None:
            raise failure or SolveError
        start = {name: solution[name] for name in ("factor", "vm", "va", "p", "q", "p series", "q series")}
        return limits.types_of(self.regulated, self.state(solution)), start

    def state(self, solution: Solution) -> State:
        return State(solution["va"], solution["vm"], solution["q"][self._first])

    def _settle(self, start: dict[str, Floats] | None) -> Solution:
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
            if other.objective <= best.objective + 1e-7 * abs(best.objective):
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
        above_min, below_max, high = limits.distances(self.regulated, self.state(solution))
        corner = (abs(high) < _AT_BOUND) & (np.minimum(above_min, below_max) < _AT_BOUND)
        at_limit = np.where(below_max < above_min, limits.AT_MAX, limits.AT_MIN)
        types = np.where(corner, np.where(self.types == limits.HOLDING, at_limit, limits.HOLDING), self.types)
        return types if corner.any() else None

    def binding(self) -> list[str]:
        """The operating limits that hold the load back."""
        network, solution, watch, grid = self.network, self.solution, self._watch, self.grid
        pressing = _PRESSING * abs(self._demand).sum()
        found = []
        for side, limit in (("lower", watch.vm_min), ("upper", watch.vm_max)):
            at = (abs(solution["vm"] - limit) < _AT_BOUND) & (abs(solution.multiplier("vm")) > pressing)
            at[self.regulated.node] &= limit[self.regulated.node] != self.regulated.vm
            found += [f"{bus_at(network, node)}: {side} voltage limit" for node in np.flatnonzero(at).tolist()]
        if watch.branches != "none":
            at = (solution["loading"] > -10 * _AT_BOUND) & (solution.multiplier("loading") < -pressing)
            found += [f"{network.branches.label[row]}: rating" for row in np.unique(grid.squared_loading()[0][at])]
        rows = np.arange(len(grid.machine_node)) if self._growth.generators == "free" else grid.source_rows
        for side, column in (("lower", "p_min_mw"), ("upper", "p_max_mw")):
            at = abs(solution["p"] - grid.machine_column(column))[rows] < 10 * _AT_BOUND * grid.scale
            nodes = np.unique(grid.machine_node[rows[at]])
            found += [f"{machines_at(network, node)}: {side} P limit" for node in nodes]
        return found
