"""One level of a study as an OPF, to which kinds of decision add their controls as real numbers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from network.arrays import Ints
from network.errors import SolveError
from network.model import FROM_END, UNSUPPLIED, BranchEnd, Network
from network.model.devices import Controlled, RegulatorEnd
from network.powerflow.flow import Flow
from network.powerflow.solvers import solve_flow
from planner.analysis.opf.grid import Grid, pick
from planner.analysis.opf.program import Expression, Program, casadi
from planner.analysis.opf.start import unloaded_voltages
from scenarios.study.study import Study

_PENALTY = 100  # for 1 pu beyond a limit, in multiples of the cost of a typical flow
_AT_SET_POINT = 1e-6  # pu


class OpfLevel:
    """Adds a level to `program`: first its grid, then what callers add, then `close`.

    Each regulated branch end moves to an inner node of its own, which `set_ratio` must join to the true one.
    """

    def __init__(self, program: Program, study: Study, controlled: Controlled, index: int) -> None:
        self.program, self._study, self.index = program, study, index
        self._limits = limits = study.spec.limits.operating
        (on_loads,), (on_generators,) = study.scales([study.levels[index]])
        whole = study.network.with_ratings_scaled(limits.loading.bound_pu).with_shunts_off(controlled.shunt_rows)
        network, true_nodes = _with_inner_nodes(whole, controlled.branch_ends)
        network = replace(network, generators=replace(network.generators, p_mw=network.generators.p_mw * on_generators))
        self._nodes = dict(zip(controlled.branch_ends, enumerate(true_nodes, start=whole.node_count), strict=True))
        self._terminals = {at: node for at, (_, node) in self._nodes.items() if not isinstance(at, RegulatorEnd)}
        start = _unloaded(whole, true_nodes)
        self.grid = Grid(program, network, str(index), load_factor=on_loads, generation_factor=on_loads, start=start)
        self.running_cost: Expression = casadi.MX(0)  # an hour; callers add to it

    def compensate(self, nodes: Ints, mvar: Expression, *, constant_power: bool) -> None:
        if constant_power:
            self.grid.inject(nodes, q_mvar=mvar)
        else:
            self.grid.add_susceptance(nodes, mvar)

    def set_ratio(self, at: BranchEnd, ratio: Expression) -> None:
        """An ideal transformer passes power unchanged between its node and the inner node that the branch sees."""
        program, grid, (inner, node) = self.program, self.grid, self._nodes[at]
        name = grid.key(f"ratio at {inner}")
        passed = program.variable(f"{name} power", 2, scale=grid.scale)
        p_mw, q_mvar = passed[0], passed[1]
        program.equal(f"{name} magnitude", grid.vm[node], ratio * grid.vm[inner])
        program.equal(f"{name} angle", grid.va[node], grid.va[inner])
        grid.inject([node], -p_mw, -q_mvar)
        grid.inject([inner], p_mw, q_mvar)

    def close(self, baseline: Callable[[], Network]) -> None:
        """Balance the grid, and set `paid_mw`, `hourly_cost`, `typical_cost` and `penalty`.

        Limits are kept wherever that is possible: the worst breach is the variable "excess", at a cost of `penalty`.
        `baseline` gives the network at this level with nothing bought.
        """
        grid, study = self.grid, self._study
        grid.balance()
        grid.hold_source_voltages()
        grid.hold_generator_powers()
        self._voltage_control(baseline)
        self.paid_mw = study.spec.economics.paid(loss=grid.loss_mw, supply=casadi.sum1(pick(grid.p, grid.source_rows)))
        self.hourly_cost = study.levels[self.index].price_per_mwh * self.paid_mw + self.running_cost
        self.typical_cost = grid.scale * (max(abs(level.price_per_mwh) for level in study.levels) or 1)
        self.penalty = _PENALTY * self.typical_cost * self._excess()

    def _voltage_control(self, baseline: Callable[[], Network]) -> None:
        """A generator of the network that is at a reactive limit in the baseline stays there; the others hold V."""
        grid, generators = self.grid, self.grid.network.generators
        if not len(generators):
            return
        holding, q = np.ones(len(generators), bool), np.zeros(len(generators))
        with suppress(SolveError):
            flow = solve_flow(baseline())
            holding, q = abs(abs(flow.v[generators.node]) - generators.vm_pu) < _AT_SET_POINT, flow.q_generators
        # One machine is enough to hold a node; more would leave their shares undecided.
        _, first = np.unique(grid.machine_node, return_index=True)
        holding &= np.isin(grid.generator_rows, first)
        grid.limit_voltages(generators.vm_pu[holding], generators.vm_pu[holding], generators.node[holding])
        self.program.bound(grid.key("q"), q[~holding], q[~holding], rows=grid.generator_rows[~holding])

    def _excess(self) -> Expression:
        program, grid, limits = self.program, self.grid, self._limits
        excess = program.variable(grid.key("excess"), lower=0)
        lower, upper = program.bounds(grid.key("vm"))
        vm = pick(grid.vm, np.setdiff1d(grid.network.buses.node, [UNSUPPLIED, *np.flatnonzero(lower == upper)]))
        program.at_least(grid.key("vm min"), vm + excess, limits.low_voltage.bound_pu)
        program.at_most(grid.key("vm max"), vm - excess, limits.high_voltage.bound_pu)
        *_, squared_loading = grid.squared_loading(seen_from=self._terminals)
        program.at_most(grid.key("loading"), squared_loading - excess, 1)
        if limits.supply:
            supplied = casadi.vertcat(pick(grid.p, grid.source_rows), pick(grid.q, grid.source_rows))
            program.at_least(grid.key("reverse flow"), supplied / grid.scale + excess, 0)
        return excess


def _unloaded(network: Network, regulated_nodes: list[int]) -> Flow:
    """A start. Inner nodes cut the network into parts, so phase shifts must be traced through it while it is whole."""
    v, currents = unloaded_voltages(network), np.zeros(len(network.branches), complex)
    supplied, vars_of_generators = np.zeros(len(network.sources), complex), np.zeros(len(network.generators))
    return Flow(
        network, np.append(v, v[regulated_nodes]), currents, currents, supplied, vars_of_generators, iterations=0
    )


def _with_inner_nodes(network: Network, regulated: Sequence[BranchEnd]) -> tuple[Network, list[int]]:
    """The network with a new node for each regulated end, and the node that each was at."""
    from_node, to_node, true_nodes = network.branches.from_node.copy(), network.branches.to_node.copy(), []
    for inner, (branch, end) in enumerate(regulated, start=network.node_count):
        nodes = from_node if end == FROM_END else to_node
        true_nodes.append(int(nodes[branch]))
        nodes[branch] = inner
    branches = replace(network.branches, from_node=from_node, to_node=to_node)
    return replace(network, vn_kv=np.append(network.vn_kv, network.vn_kv[true_nodes]), branches=branches), true_nodes
