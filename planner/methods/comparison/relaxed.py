"""One level of a study as an OPF in which banks, taps and installed steps are continuous."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from network.arrays import Floats, Ints
from network.errors import SolveError
from network.model import FROM_END, UNSUPPLIED, Network
from network.powerflow.backward_forward import backward_forward_flow
from network.powerflow.flow import Flow
from planner.analysis.opf.grid import Grid, pick
from planner.analysis.opf.ipopt import OutOfTime
from planner.analysis.opf.program import Expression, Program, Solution, casadi
from planner.analysis.opf.start import unloaded_voltages
from planner.methods.comparison.bench import Bench
from planner.methods.comparison.entry import Clock, NotApplicable, TimeIsUp
from results.installed import network_at
from scenarios.study.study import Study

_PENALTY = 100  # for 1 pu beyond a limit, in multiples of the cost of a typical flow
_ROUNDED_APEX = 1e-4  # of a rating; the cost of apparent power has a kink at zero


class RelaxedLevel:
    """Adds a level to `program`. `mvar` is the new compensation at each site, and `hourly_cost` is without its price.

    Limits are kept wherever that is possible: the worst breach is the variable "excess", at a cost of `penalty`.
    """

    def __init__(self, program: Program, bench: Bench, index: int) -> None:
        study, problem, level = bench.study, bench.problem, bench.study.levels[index]
        self._program, self._study, self._index = program, study, index
        (on_loads,), (on_generators,) = study.scales([level])
        whole = problem.sweep.topology.network
        network, self._inner = _with_inner_nodes(whole, study)
        network = replace(network, generators=replace(network.generators, p_mw=network.generators.p_mw * on_generators))
        start = _unloaded(whole, [node for node, _ in self._inner])
        self.grid = grid = Grid(
            program, network, str(index), load_factor=on_loads, generation_factor=on_loads, start=start
        )
        self.most_mvar = np.full(len(problem.bank_nodes), bench.kits.kvar[-1] / 1e3)
        self.mvar = program.variable(grid.key("banks"), len(self.most_mvar), lower=0, upper=self.most_mvar)
        self._connect(problem.bank_nodes, self.mvar, study.constant_power_banks)
        self._installed_banks()
        self._taps()
        running = self._generators()
        grid.balance()
        grid.hold_source_voltages()
        grid.hold_generator_powers()
        self._voltage_control(bench)

        losses_only = study.spec.economics.objective == "losses"
        self.paid_mw = grid.loss_mw if losses_only else casadi.sum1(pick(grid.p, grid.source_rows))
        self.hourly_cost = level.price_per_mwh * self.paid_mw + running
        self.typical_cost = grid.scale * (max(abs(other.price_per_mwh) for other in study.levels) or 1)
        self.penalty = _PENALTY * self.typical_cost * self._limits()

    def _connect(self, nodes: Ints, mvar: Expression, as_power: bool) -> None:
        if as_power:
            self.grid.inject(nodes, q_mvar=mvar)
        else:
            self.grid.add_susceptance(nodes, mvar)

    def _installed_banks(self) -> None:
        for shunt in self._study.switched_shunts:
            steps = self._program.variable(self.grid.key(f"steps of {shunt.name}"), lower=0, upper=shunt.steps)
            self._connect(np.array([shunt.node]), steps * shunt.y_step.imag, shunt.constant_power)
            self.grid.inject([shunt.node], p_mw=-steps * shunt.y_step.real * self.grid.vm[shunt.node] ** 2)

    def _taps(self) -> None:
        """An ideal transformer passes power unchanged between its node and the inner node that the branch sees."""
        program, grid = self._program, self.grid
        for control, (node, inner) in zip(self._study.controls, self._inner, strict=True):
            name = grid.key(f"tap {inner}")
            position = program.variable(name, lower=control.lowest, upper=control.highest, start=control.resting)
            passed = program.variable(f"{name} power", 2, scale=grid.scale)
            program.equal(f"{name} ratio", grid.vm[node], control.ratio(position) * grid.vm[inner])
            program.equal(f"{name} angle", grid.va[node], grid.va[inner])
            grid.inject([node], -passed[0], -passed[1])
            grid.inject([inner], passed[0], passed[1])

    def _generators(self) -> Expression:
        """Their hourly cost."""
        program, study, cost = self._program, self._study, casadi.MX(0)
        for number, unit in enumerate(study.spec.generators):
            if not (rating := unit.rating_kva):
                continue
            name, (least, most) = (
                self.grid.key(f"generator {number}"),
                unit.p_range_kw(study.levels[self._index].stated),
            )
            absorb, inject = (1 if tan == np.inf else min(tan * most / rating, 1) for tan in unit.tan_limits)
            p = program.variable(f"{name} p", lower=least / rating, upper=most / rating, start=most / rating / 2)
            q = program.variable(f"{name} q", lower=-absorb, upper=inject)
            program.at_most(f"{name} circle", p**2 + q**2, 1 + 1e-9)
            for side, tan in zip((-1, 1), unit.tan_limits, strict=True):
                if 0 < tan < np.inf and least < most:
                    program.at_most(f"{name} power factor {side}", side * q, tan * p)
            self.grid.inject([study.network.node_of(unit.bus)], p * rating / 1e3, q * rating / 1e3)
            apparent = casadi.sqrt(p**2 + q**2 + _ROUNDED_APEX**2)
            cost += ((unit.price_per_mvah or 0) * apparent + (unit.price_per_mwh or 0) * p) * rating / 1e3
        return cost

    def _voltage_control(self, bench: Bench) -> None:
        """A generator of the network that is at a reactive limit without new banks stays there; the others hold V."""
        grid, generators = self.grid, self.grid.network.generators
        if not len(generators):
            return
        holding, q = np.ones(len(generators), bool), np.zeros(len(generators))
        with suppress(SolveError):
            flow = backward_forward_flow(network_at(self._study, bench.plan(bench.nothing), self._index))
            holding, q = abs(abs(flow.v[generators.node]) - generators.vm_pu) < 1e-6, flow.q_generators
        # One machine is enough to hold a node; more would leave their shares undecided.
        first = np.unique(grid.machine_node, return_index=True)[1]
        holding &= np.isin(grid.generator_rows, first)
        grid.limit_voltages(generators.vm_pu[holding], generators.vm_pu[holding], generators.node[holding])
        self._program.bound(grid.key("q"), q[~holding], q[~holding], rows=grid.generator_rows[~holding])

    def _limits(self) -> Expression:
        program, grid, limits = self._program, self.grid, self._study.spec.limits
        excess = program.variable(grid.key("excess"), lower=0)
        lower, upper = program.bounds(grid.key("vm"))
        vm = pick(grid.vm, np.setdiff1d(grid.network.buses.node, [UNSUPPLIED, *np.flatnonzero(lower == upper)]))
        program.at_least(grid.key("vm min"), vm + excess, limits.vm_min_pu)
        program.at_most(grid.key("vm max"), vm - excess, limits.vm_max_pu)
        program.at_most(grid.key("loading"), grid.squared_loading()[2] - excess, 1)
        if not limits.reverse_flow:
            supplied = casadi.vertcat(pick(grid.p, grid.source_rows), pick(grid.q, grid.source_rows))
            program.at_least(grid.key("reverse flow"), supplied / grid.scale + excess, 0)
        return excess


def bench_for_sizing(bench: Bench) -> Bench:
    """Raises `NotApplicable` if there are no banks to size."""
    if not bench.encoding.slots:
        raise NotApplicable("it sizes new banks, and the study offers none")
    if bench.encoding.unit_slots:
        bench.entry.notes.append("it sizes banks only, and buys no generators")
    return bench


def solved(
    program: Program,
    clock: Clock,
    start: Solution | None,
    parameters: Mapping[str, Floats | float],
    bounds: dict[str, tuple[Floats | float, Floats | float]],
) -> Solution:
    try:
        return program.solve(parameters=parameters, bounds=bounds, start=start, time_limit=clock.remaining())
    except OutOfTime:
        raise TimeIsUp from None


def _unloaded(network: Network, regulated: list[int]) -> Flow:
    """A start. Inner nodes cut the network into parts, so phase shifts must be traced through it while it is whole."""
    v, currents = unloaded_voltages(network), np.zeros(len(network.branches), complex)
    supplied = np.zeros(len(network.sources), complex), np.zeros(len(network.generators))
    return Flow(network, np.append(v, v[regulated]), currents, currents, *supplied, iterations=0)


def _with_inner_nodes(network: Network, study: Study) -> tuple[Network, list[tuple[int, int]]]:
    """Each regulated branch end moves to a node of its own. Also returns each one's old and new node."""
    start, end, pairs = network.branches.from_node.copy(), network.branches.to_node.copy(), []
    for inner, control in enumerate(study.controls, start=network.node_count):
        ends = start if control.end == FROM_END else end
        pairs.append((int(ends[control.branch]), inner))
        ends[control.branch] = inner
    vn_kv = np.append(network.vn_kv, [network.vn_kv[node] for node, _ in pairs])
    return replace(network, vn_kv=vn_kv, branches=replace(network.branches, from_node=start, to_node=end)), pairs
