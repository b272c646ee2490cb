"""Solving many cases on one network."""

from functools import cached_property

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.powerflow.backward_forward.kernel import backward_forward_iteration
from network.powerflow.backward_forward.layout import (
    Allowed,
    Cases,
    Demand,
    Monitored,
    States,
    Terminals,
    Work,
    new_work,
)
from network.powerflow.backward_forward.topology import Topology
from network.powerflow.balanced import BalancedPowerFlow, with_grid_impedance
from network.powerflow.cases import NO_INDICES, CaseBatch, FlowBatch
from network.powerflow.interface import DEFAULT_TOLERANCE
from network.powerflow.threads import in_threads, plain

_NO_STATES = States(np.empty((0, 0), complex), np.empty((0, 0), complex), np.empty((0, 0)))


class BackwardForward(BalancedPowerFlow):
    """The compiled solver for radial and weakly meshed networks. Others raise `TooMeshed`."""

    def _prepare(self) -> None:
        super()._prepare()
        self.topology = topology = Topology(self.network, self.regulated)
        self._demand = _demand(topology, self._load_scale, self._generator_scale)
        self._spare_work: list[Work] = []
        self._last_ends: tuple[bytes, Terminals] | None = None

        rated, rating = Terminals._make(column[self._rated_ends] for column in topology.terminals), self._rating
        self._rated = rated._replace(of_current=rated.of_current / rating, of_voltage=rated.of_voltage / rating)

        self._vm_min, self._vm_max = np.empty(0), np.empty(0)
        self._allowed = Allowed(*(np.empty((0, 0)) for _ in Allowed._fields))
        if self.allowance is not None:
            low, high, loading = self._bounds
            shape = len(low), len(topology.row)
            self._allowed = Allowed(np.full(shape, -np.inf), np.full(shape, np.inf), plain(loading))
            rows = topology.row[: self.network.node_count]  # The nodes behind regulated ends have no limits.
            self._allowed.vm_min[:, rows], self._allowed.vm_max[:, rows] = low, high
        elif self._vm_limits is not None:
            self._vm_min, self._vm_max = np.full(len(topology.row), -np.inf), np.full(len(topology.row), np.inf)
            limited = topology.row[self.monitors.nodes]
            self._vm_min[limited], self._vm_max[limited] = self._vm_limits

    def solve(
        self,
        cases: CaseBatch,
        *,
        vm_at: Ints = NO_INDICES,
        loading_at: Ints = NO_INDICES,
        power_at: Ints = NO_INDICES,
        tolerance: float = DEFAULT_TOLERANCE,
        jobs: int = 1,
    ) -> FlowBatch:
        return self._solve(cases, vm_at, loading_at, power_at, _NO_STATES, tolerance, jobs)

    def solve_states(self, cases: CaseBatch, tolerance: float = DEFAULT_TOLERANCE) -> tuple[FlowBatch, States]:
        """Also every voltage and current, in the order and the scale of the topology's rows."""
        count, rows, topology = len(cases.level), len(self.topology.row), self.topology
        states = States(
            voltage=np.empty((count, rows), complex),
            current=np.empty((count, rows + len(topology.links.z)), complex),
            q_pv=np.empty((count, len(topology.pv_buses.row))),
        )
        return self._solve(cases, NO_INDICES, NO_INDICES, NO_INDICES, states, tolerance, jobs=1), states

    def transfer_impedance(self, ports: Ints) -> Complexes:
        return self.topology.impedance.between(self.topology.row[ports])

    def driving_point_impedance(self, ports: Ints) -> Complexes:
        return self.topology.impedance.driving_point()[self.topology.row[ports]]

    def loss_sensitivity(self, cases: CaseBatch, ports: Ints) -> Floats:
        """`-2 Im(sum(r i) / v)`, over the resistances `r` and currents `i` on the way from the source to the port.

        In a mesh it takes the way through the tree alone, which is right only if the loops have one X/R throughout.
        """
        flows, states = self.solve_states(cases)
        solved, rows = flows.converged, len(self.topology.row)
        sensitivity = np.full((len(ports), len(solved)), np.nan)
        if solved.any():
            drops = self.topology.impedance.resistive_drops(states.current[solved, :rows].T)
            sensitivity[:, solved] = -2 * (drops / states.voltage[solved].T).imag[self.topology.row[ports]]
        return sensitivity

    def short_circuit_impedance(self, ports: Ints) -> Complexes:
        return self._short_circuit_impedance[ports]

    @cached_property
    def _short_circuit_impedance(self) -> Complexes:
        topology = Topology(with_grid_impedance(self.network))
        return (topology.impedance.driving_point() * topology.tree.scale**2)[topology.row]

    def _solve(
        self,
        batch: CaseBatch,
        vm_at: Ints,
        loading_at: Ints,
        power_at: Ints,
        states: States,
        tolerance: float,
        jobs: int,
    ) -> FlowBatch:
        topology, count = self.topology, len(batch.level)
        tree, links, pv = topology.tree, topology.links, topology.pv_buses
        cases, rated, demand = self._checked(batch), self._rated, self._demand
        monitored = Monitored(
            self._vm_min,
            self._vm_max,
            self._allowed,
            topology.row[vm_at],
            plain(loading_at),
            self._power_ends(power_at),
        )
        flows = FlowBatch.empty(count, len(tree.source_vm), vm_at, loading_at, power_at)

        def run(start: int, stop: int) -> None:
            try:
                work = self._spare_work.pop()
            except IndexError:
                work = new_work(tree, links, pv, len(demand.power))
            backward_forward_iteration(
                tree, links, pv, rated, demand, cases, monitored, flows, states, work, tolerance, start, stop
            )
            self._spare_work.append(work)

        in_threads(run, count, len(tree.parent), jobs)
        return flows

    def _power_ends(self, ends: Ints) -> Terminals:
        """A caller asks for the same ones again and again, so the last are kept."""
        if (last := self._last_ends) is None or last[0] != ends.tobytes():
            own = Terminals._make(column[ends] for column in self.topology.terminals)
            turns = self.topology.turns[own.row].conj()
            last = ends.tobytes(), own._replace(of_current=own.of_current * turns, of_voltage=own.of_voltage * turns)
            self._last_ends = last
        return last[1]

    def _checked(self, batch: CaseBatch) -> Cases:
        """Compiled code checks no bounds, so the shapes are checked here."""
        rows = plain(self.topology.row[batch.ports if batch.ports.ndim == 2 else batch.ports[None]])
        ratio = batch.checked_ratio(rows.shape, len(self.regulated), len(self._load_scale))
        p, q, g, b = map(plain, (batch.p_kw, batch.q_kvar, batch.g_kw, batch.b_kvar))
        return Cases(plain(batch.level), rows, p, q, g, b, plain(ratio), plain(batch.blend))


def _demand(topology: Topology, load_scale: Floats, generator_scale: Floats) -> Demand:
    """From `[level, load row]` and `[level, generator]` factors. Shunts and line charging count as admittance."""
    network, scale = topology.network, topology.tree.scale
    loads, shunts, generators = network.loads, network.shunts, network.generators

    def by_row(nodes: Ints, values: np.ndarray) -> Complexes:
        table = np.zeros((len(scale), len(load_scale)), complex)
        if values.any():
            np.add.at(table, topology.row[nodes], np.atleast_2d(values).T)
        return np.ascontiguousarray(table.T)

    power = by_row(loads.node, load_scale * loads.s_power) - by_row(generators.node, generator_scale * generators.p_mw)
    current = by_row(loads.node, load_scale * loads.s_current) * scale
    y = by_row(loads.node, load_scale * loads.s_impedance.conj()) + by_row(shunts.node, shunts.y_step * shunts.step)
    y = y * scale**2 + topology.y_branches
    return Demand(power, *(table if table.any() else table[:0].copy() for table in (current, y)))
