"""The AC physics of a network in one operating state, as variables and constraints of a `Program`.

Voltages are polar, and the power that enters each series impedance is a variable. Ohm's law then multiplies by the
impedance instead of dividing by it, so very short branches, even of zero impedance, leave the problem well scaled.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from network.arrays import Floats, Ints
from network.model import DEMAND, GENERATION, BranchEnd, Network
from network.powerflow.flow import Flow
from planner.analysis.opf.program import Expression, Program, Solution, casadi
from planner.analysis.opf.start import power_scale, unloaded_voltages

_VM_FLOOR_PU = 0.01  # keeps the solver away from the division by zero, and is far below any nose point


class RatedEnds(NamedTuple):
    """Each is `[branch end that has a rating]`."""

    branch: Ints
    rating: Floats  # MVA at 1 pu
    squared_loading: Expression  # (current or MVA over the rating) squared


def pick(vector: Expression, rows: ArrayLike) -> Expression:
    """Those rows as a column, whatever their count; CasADi's own indexing makes a row of a one-entry vector."""
    return casadi.vec(vector[np.asarray(rows, dtype=int).tolist()])


def gather(rows: ArrayLike, values: Expression, size: int) -> Expression:
    """A column of `size` in which each of `values` is added to its row. One value serves all the rows."""
    rows = np.asarray(rows, dtype=int)
    if not len(rows):
        return casadi.MX.zeros(size)
    spread = sparse.csc_matrix((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(size, len(rows)))
    return casadi.densify(casadi.mtimes(casadi.DM(spread), casadi.MX.ones(len(rows)) * values))


class Grid:
    """Adds one state of `network` to `program`. Powers are in MW and Mvar, voltages in per unit, angles in radians.

    It holds only Ohm's law and the sources' angles. Add injections, then call `balance`, then hold or limit whatever
    the problem needs. *Machines* are the sources followed by the generators. Its names in the program are `key(...)`
    of "vm", "va", "p", "q", "p balance" and "q balance".

    `load_factor` scales the demand rows of `network.loads`, and `generation_factor` its static generators; each is one
    value, or one for every row of that table. `reactance_factor` scales each branch's series reactance. All three may
    be expressions.
    """

    def __init__(
        self,
        program: Program,
        network: Network,
        name: str = "",
        *,
        load_factor: Expression = 1.0,
        generation_factor: Expression = 1.0,
        reactance_factor: Expression = 1.0,
        start: Flow | None = None,
    ) -> None:
        self.program, self.network, self.name = program, network, name
        self.scale = power_scale(network)
        self.machine_node: Ints = np.r_[network.sources.node, network.generators.node]
        self.source_rows: Ints = np.arange(len(network.sources))
        self.generator_rows: Ints = len(network.sources) + np.arange(len(network.generators))
        self._declare(start)
        self._state_branches(reactance_factor)
        self._state_loads(load_factor, generation_factor)
        self._p_extra = self._q_extra = casadi.MX.zeros(network.node_count)
        self._balanced = False

    def key(self, name: str) -> str:
        return f"{self.name}: {name}" if self.name else name

    def machine_column(self, column: str) -> Floats:
        """A column that sources and generators share, such as "q_max_mvar", in the order of `p` and `q`."""
        return np.r_[getattr(self.network.sources, column), getattr(self.network.generators, column)]

    def inject(self, nodes: ArrayLike, p_mw: Expression = 0.0, q_mvar: Expression = 0.0) -> None:
        """Supply constant power at these nodes."""
        if self._balanced:
            raise ValueError("injections must come before balance()")
        self._p_extra = self._p_extra + gather(nodes, p_mw, self.network.node_count)
        self._q_extra = self._q_extra + gather(nodes, q_mvar, self.network.node_count)

    def add_susceptance(self, nodes: ArrayLike, mvar: Expression) -> None:
        """Connect shunts that supply `mvar` at 1 pu."""
        self.inject(nodes, q_mvar=pick(self.vm, nodes) ** 2 * mvar)

    def balance(self) -> None:
        """Kirchhoff's law. Its multipliers are the rise in the objective for each MW or Mvar more drawn at a node."""
        network, size = self.network, self.network.node_count
        branches, shunts = network.branches, network.shunts
        y = np.zeros(size, dtype=complex)
        np.add.at(y, shunts.node, shunts.y_step * shunts.step)
        for name, at_from, at_to, load, shunt, supply, extra in (
            ("p balance", self.p_from, self.p_to, self.p_load, y.real, self.p, self._p_extra),
            ("q balance", self.q_from, self.q_to, self.q_load, -y.imag, self.q, self._q_extra),
        ):
            carried = gather(branches.from_node, at_from, size) + gather(branches.to_node, at_to, size)
            drawn = gather(network.loads.node, load, size) + self.vm**2 * shunt
            supplied = gather(self.machine_node, supply, size) + extra
            self.program.equal(self.key(name), carried + drawn, supplied, scale=self.scale)
        self._balanced = True

    def hold_source_voltages(self) -> None:
        sources = self.network.sources
        self.program.bound(self.key("vm"), sources.vm_pu, sources.vm_pu, rows=sources.node)

    def hold_generator_voltages(self) -> None:
        generators = self.network.generators
        self.program.bound(self.key("vm"), generators.vm_pu, generators.vm_pu, rows=generators.node)

    def hold_generator_powers(self) -> None:
        p_mw = self.network.generators.p_mw
        self.program.bound(self.key("p"), p_mw, p_mw, rows=self.generator_rows)

    def limit_voltages(self, lower: ArrayLike, upper: ArrayLike, nodes: ArrayLike | None = None) -> None:
        self.program.bound(self.key("vm"), lower, upper, rows=nodes)

    def limit_active_powers(self, rows: Ints | None = None) -> None:
        """Keep all machines, or those of `rows`, within the network's own P limits."""
        self._limit_machines("p", "p_min_mw", "p_max_mw", rows)

    def limit_reactive_powers(self, rows: Ints | None = None) -> None:
        self._limit_machines("q", "q_min_mvar", "q_max_mvar", rows)

    def squared_loading(self, *, current: bool = True, seen_from: Mapping[BranchEnd, int] | None = None) -> RatedEnds:
        """The current at an end in `seen_from` is that at this other node, across an ideal transformer."""
        branches = self.network.branches
        nodes = np.array([branches.from_node, branches.to_node])
        for (branch, end), node in (seen_from or {}).items():
            nodes[end, branch] = node
        rating = np.r_[branches.max_i_from, branches.max_i_to]
        ends = np.flatnonzero(np.isfinite(rating))
        squared = pick(casadi.vertcat(self.p_from**2 + self.q_from**2, self.p_to**2 + self.q_to**2), ends)
        if current:
            squared = squared / pick(self.vm, nodes.ravel()[ends]) ** 2
        return RatedEnds(ends % max(len(branches), 1), rating[ends], squared / rating[ends] ** 2)

    def limit_currents(self) -> None:
        self.program.at_most(self.key("loading"), self.squared_loading().squared_loading, 1)

    def branch_powers(self, solution: Solution) -> Floats:
        """`[4, branch]`: the MW and Mvar that enter at the from end, then those at the to end."""
        return solution.value(casadi.vertcat(self.p_from, self.q_from, self.p_to, self.q_to)).reshape(4, -1)

    def flow(self, solution: Solution) -> Flow:
        """The solved state. Its `network` is the one given, without this grid's factors and injections."""
        branches = self.network.branches
        v = solution[self.key("vm")] * np.exp(1j * solution[self.key("va")])
        p_from, q_from, p_to, q_to = self.branch_powers(solution)
        s = solution[self.key("p")] + 1j * solution[self.key("q")]
        i_from = ((p_from + 1j * q_from) / v[branches.from_node]).conj()
        i_to = ((p_to + 1j * q_to) / v[branches.to_node]).conj()
        return Flow(
            self.network, v, i_from, i_to, s[self.source_rows], s[self.generator_rows].imag, solution.iterations
        )

    def _limit_machines(self, name: str, lower: str, upper: str, rows: Ints | None) -> None:
        rows = np.arange(len(self.machine_node)) if rows is None else rows
        self.program.bound(
            self.key(name), self.machine_column(lower)[rows], self.machine_column(upper)[rows], rows=rows
        )

    def _declare(self, start: Flow | None) -> None:
        network, program = self.network, self.program
        branches, sources = network.branches, network.sources
        if start is None:
            v, series = unloaded_voltages(network), np.zeros(len(branches), dtype=complex)
            s = np.r_[np.zeros(len(sources)), network.generators.p_mw].astype(complex)
        else:
            v, u = start.v, abs(start.v[branches.from_node] / branches.ratio)
            series = v[branches.from_node] * start.i_from.conj() - branches.y_from.conj() * u**2
            s = np.r_[start.s_sources, network.generators.p_mw + 1j * start.q_generators]
        self.vm = program.variable(self.key("vm"), len(v), lower=_VM_FLOOR_PU, start=abs(v))
        self.va = program.variable(self.key("va"), len(v), start=np.angle(v))
        self.p = program.variable(self.key("p"), len(s), start=s.real, scale=self.scale)
        self.q = program.variable(self.key("q"), len(s), start=s.imag, scale=self.scale)
        self._p_series = program.variable(self.key("p series"), len(series), start=series.real, scale=self.scale)
        self._q_series = program.variable(self.key("q series"), len(series), start=series.imag, scale=self.scale)
        angle = np.radians(sources.va_degree)
        program.bound(self.key("va"), angle, angle, rows=sources.node)

    def _state_branches(self, reactance_factor: Expression) -> None:
        """Ohm's law for each branch. p + j q enters its series impedance r + j x, between the voltages u and w:

            u (u - w cos(angle)) = r p + x q
            u w sin(angle) = x p - r q

        u and the angle are taken behind the ideal transformer. Every array is `[branch]`, per unit on 1 MVA.
        """
        branches, p, q = self.network.branches, self._p_series, self._q_series
        r, x = casadi.DM(branches.z.real), casadi.DM(branches.z.imag) * reactance_factor
        u, w = pick(self.vm, branches.from_node) / abs(branches.ratio), pick(self.vm, branches.to_node)
        angle = pick(self.va, branches.from_node) - pick(self.va, branches.to_node) - np.angle(branches.ratio)
        self.program.equal(self.key("drop in phase"), u * (u - w * casadi.cos(angle)), r * p + x * q)
        self.program.equal(self.key("drop in quadrature"), u * w * casadi.sin(angle), x * p - r * q)
        self.current_squared = (p**2 + q**2) / u**2  # in each series impedance
        self.p_from, self.q_from = p + u**2 * branches.y_from.real, q - u**2 * branches.y_from.imag
        self.p_to = r * self.current_squared - p + w**2 * branches.y_to.real
        self.q_to = x * self.current_squared - q - w**2 * branches.y_to.imag
        iron = u**2 * branches.y_from.real + w**2 * branches.y_to.real
        self.loss_mw = casadi.sum1(r * self.current_squared + iron)
        self.loss_mvar = casadi.sum1(x * self.current_squared)  # without the lines' charging

    def _state_loads(self, load_factor: Expression, generation_factor: Expression) -> None:
        loads = self.network.loads
        demand, generation = (casadi.DM((loads.role == role).astype(float)) for role in (DEMAND, GENERATION))
        factor = demand * load_factor + generation * generation_factor + (1 - demand - generation)
        vm = pick(self.vm, loads.node)
        self.p_load = factor * (vm * (vm * loads.s_impedance.real + loads.s_current.real) + loads.s_power.real)
        self.q_load = factor * (vm * (vm * loads.s_impedance.imag + loads.s_current.imag) + loads.s_power.imag)
