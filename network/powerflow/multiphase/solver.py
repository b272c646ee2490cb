"""Solving many cases on one unbalanced network."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.model.devices import Port
from network.model.multiphase import MultiphaseNetwork
from network.powerflow.cases import NO_INDICES, CaseBatch, FlowBatch
from network.powerflow.interface import DEFAULT_TOLERANCE, PowerFlow
from network.powerflow.lanes import WIDTH
from network.powerflow.multiphase.controls import controls_of, end_of, moving_taps
from network.powerflow.multiphase.gauges import gauges_of, monitors_of
from network.powerflow.multiphase.impedance import Impedances
from network.powerflow.multiphase.kernel import MOST_ITERATIONS, multiphase_iteration
from network.powerflow.multiphase.layout import NONE, Cases, Factor, Ports, States, Wanted, Work
from network.powerflow.multiphase.packing import grid_of, loads_of
from network.powerflow.multiphase.structure import structure_of
from network.powerflow.threads import in_threads, plain

_START_TOLERANCE = 1e-5  # pu
_SLOW = 20  # iterations to that tolerance
_MOST_KEPT_PORTS = 2500  # whose transfer impedances take 100 MB
_NO_ENDS = np.zeros(1, np.int64), NO_INDICES


class Multiphase(PowerFlow):
    """Each case starts from the network's own taps and capacitors, and lets the feeder's own controls settle."""

    network: MultiphaseNetwork

    def _prepare(self) -> None:
        network, levels = self.network, len(self._load_scale)
        self.moving_taps = moving = moving_taps(network, self.regulated)
        self.structure = structure = structure_of(network, [*self.regulated, *(end_of(network, tap) for tap in moving)])
        self._gauges = gauges_of(network, structure, levels, self._vm_limits, self.allowance)
        self._controls = controls_of(network, structure, moving, active=True)
        self._held = controls_of(network, structure, moving, active=False)
        self.settles_controls = bool(len(self._controls.regulators.tap) + len(self._controls.banks.shunt))
        self.monitors = monitors_of(network, structure)
        self._numbers: dict[Port, int] = {}
        self._port_buses: list[int] = []
        self._ports = Ports(np.empty((0, 3), np.int64), np.empty((0, 3), np.int64), np.empty(0), np.empty(0))
        self._spare_work: list[Work] = []
        self._kept: tuple[Ints, Complexes] = NO_INDICES, np.empty((0, 0), complex)

        # Where only loads hold a node, as at a floating neutral, all of their admittance must be in the matrix.
        if (iterations := self._factor(whole_loads=False)) > _SLOW and self._factor(whole_loads=True) > iterations:
            self._factor(whole_loads=False)

    def _factor(self, *, whole_loads: bool) -> float:
        """Also find each level's voltages, from which its cases start. Returns the mean iterations that those took."""
        network, structure, levels = self.network, self.structure, len(self._load_scale)
        self._loads = loads_of(network, structure, self._load_scale, whole=whole_loads)
        self._grid = grid_of(network, structure, self._loads)
        self._start, states = self._states(levels), self._states(levels)
        self._start.v[:], self._start.position[:], self._start.step[:] = (
            0,
            self._held.taps.position,
            self._grid.shunts.first_step,
        )
        flows = self._solve(CaseBatch(np.arange(levels)), states, tolerance=_START_TOLERANCE, held_at=self._start)
        self._start.v[flows.converged] = states.v[flows.converged]
        return np.where(flows.converged, flows.iterations, MOST_ITERATIONS).mean()

    def ports(self, ports: Iterable[Port]) -> Ints:
        ports, rows = list(ports), self.structure.row
        legs = {port: self.network.legs_of(port) for port in ports if port not in self._numbers}
        if legs:
            pairs = np.full((2, len(legs), 3), NONE)
            for at, (port, own) in enumerate(legs.items()):
                pairs[:, at, : len(own)] = rows[np.array(own)].T
                self._numbers[port] = len(self._port_buses)
                self._port_buses.append(self.network.node_of(port.bus))
            share = np.array([1e-3 / len(own) for own in legs.values()])
            per_base2 = np.array([1 if port.connection == "wye" else 1 / 3 for port in legs])
            added = Ports(pairs[0], pairs[1], share, per_base2)
            self._ports = Ports._make(np.concatenate(both) for both in zip(self._ports, added, strict=True))
        return np.array([self._numbers[port] for port in ports], np.int64)

    def nodes_at(self, ports: Ints) -> Ints:
        """The gauges of their phases."""
        legs = np.stack([self._ports.row[ports], self._ports.other[ports]])
        return np.flatnonzero(np.isin(self._gauges.row, legs))

    def _places(self, ports: Ints) -> Ints:
        return np.array(self._port_buses, np.int64)[ports]

    def take_ports(self, other: PowerFlow) -> None:
        assert isinstance(other, Multiphase)
        self.ports(other._numbers)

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
        return self._solve(cases, self._no_states, vm_at, loading_at, power_at, tolerance, jobs)

    def probe(self, cases: CaseBatch, *, vm_at: Ints, loading_at: Ints, tolerance: float, jobs: int) -> FlowBatch:
        levels = len(self._load_scale)
        if not np.array_equal(cases.level[:levels], np.arange(levels)):
            raise ValueError("probes must begin with a case for each level")
        settled = self._states(levels)
        settled.v[~self._solve(cases.take(slice(levels)), settled).converged] = np.nan
        return self._solve(cases, self._no_states, vm_at, loading_at, NO_INDICES, tolerance, jobs, held_at=settled)

    def solve_states(self, cases: CaseBatch, tolerance: float = DEFAULT_TOLERANCE) -> tuple[FlowBatch, States]:
        """With every gauge and terminal; and every voltage, by the structure's rows."""
        states, monitors = self._states(len(cases.level)), self.monitors
        return self._solve(cases, states, monitors.nodes, monitors.terminals, tolerance=tolerance), states

    def transfer_impedance(self, ports: Ints) -> Complexes:
        """A search asks for the same ports again and again, so they are kept."""
        known, table = self._kept
        if not np.isin(ports, known).all():
            every = np.arange(len(self._port_buses))
            known = every if len(every) <= _MOST_KEPT_PORTS else np.unique(ports)
            self._kept = known, table = known, self._impedances.between(self._ports, known)
        places = np.searchsorted(known, ports)
        return table[np.ix_(places, places)]

    def driving_point_impedance(self, ports: Ints) -> Complexes:
        return self._impedances.at(self._ports, ports, with_grid=False)

    def short_circuit_impedance(self, ports: Ints) -> Complexes:
        return self._impedances.at(self._ports, ports, with_grid=True)

    def loss_sensitivity(self, cases: CaseBatch, ports: Ints) -> Floats:
        """With the taps held, and with the loads' currents as they are."""
        states, taps = self._states(len(cases.level)), self._controls.taps
        solved = self._solve(cases, states).converged
        own = (1 + (states.position - taps.neutral) * taps.step) / (1 + (taps.position - taps.neutral) * taps.step)
        ratios = np.column_stack([np.ones(len(solved)), self._checked(cases).ratio, own])
        sensitivity = np.full((len(ports), len(solved)), np.nan)
        if solved.any():
            sensitivity[:, solved] = self._impedances.loss_sensitivity(
                self._ports, ports, states.v[solved], ratios[solved]
            )
        return sensitivity

    @cached_property
    def _impedances(self) -> Impedances:
        return Impedances(self.structure, self._grid, self._loads)

    @cached_property
    def _no_states(self) -> States:
        return self._states(0)

    def _states(self, count: int) -> States:
        v, position = np.empty((count, self.structure.count), complex), np.empty((count, len(self.moving_taps)))
        return States(v, position, np.empty((count, len(self._grid.shunts.lossy)), np.int64), np.empty(count, bool))

    def _solve(
        self,
        batch: CaseBatch,
        states: States,
        vm_at: Ints = NO_INDICES,
        loading_at: Ints = NO_INDICES,
        power_at: Ints = NO_INDICES,
        tolerance: float = DEFAULT_TOLERANCE,
        jobs: int = 1,
        held_at: States | None = None,
    ) -> FlowBatch:
        """With `held_at`, each case starts from that state of its level, and no control moves."""
        controls, start = (self._controls, self._start) if held_at is None else (self._held, held_at)
        cases, count = self._checked(batch), len(batch.level)
        wanted = Wanted(plain(vm_at), plain(loading_at), *self._conductors(power_at))
        _check_range(vm_at, self.monitors.node_count)
        _check_range(loading_at, len(self.monitors.branch_rows))
        flows = FlowBatch.empty(count, len(self.network.sources), vm_at, loading_at, power_at)
        fixed = self._grid, self._loads, controls, start, self._ports, self._gauges, cases, wanted, flows, states

        def run(first: int, last: int) -> None:
            work = self._work(cases.ports.shape[1])
            multiphase_iteration(*fixed, work, tolerance, first, last)
            self._spare_work.append(work)

        in_threads(run, count, self.structure.count, jobs)
        flows.iterations[np.isnan(flows.loss_mw)] = 0
        if not flows.iterations.all():
            for figures in flows[1:]:
                figures[~flows.converged] = complex(np.nan, np.nan) if figures.dtype == complex else np.nan
        return flows

    def _conductors(self, ends: Ints) -> tuple[Ints, Ints]:
        if not len(ends):
            return _NO_ENDS
        count = len(self.network.branches)
        each = [self.structure.conductors((end % count, end // count)) for end in ends.tolist()]
        return np.cumsum([0, *map(len, each)]), np.concatenate(each)

    def _checked(self, batch: CaseBatch) -> Cases:
        """Compiled code checks no bounds, so the shapes are checked here."""
        ports = plain(np.atleast_2d(batch.ports))
        ratio = batch.checked_ratio(ports.shape, len(self.regulated), len(self._load_scale))
        _check_range(ports, len(self._port_buses))
        _check_range(batch.level, len(self._load_scale))
        p, q, g, b = map(plain, (batch.p_kw, batch.q_kvar, batch.g_kw, batch.b_kvar))
        return Cases(plain(batch.level), ports, p, q, g, b, plain(ratio), plain(batch.blend))

    def _work(self, columns: int) -> Work:
        legs = 3 * WIDTH * columns
        try:
            work = self._spare_work.pop()
        except IndexError:
            work = self._new_work()
        if len(work.leg_at) < legs:
            work = work._replace(leg_at=np.empty((legs, 3), np.int64), leg_values=np.empty((legs, 3), complex))
        return work

    def _new_work(self) -> Work:
        controls = self._controls
        rows, taps, banks = self.structure.count + 1, len(self.moving_taps), len(controls.banks.shunt)
        count = len(controls.regulators.tap) + banks
        return Work(
            v=(v := _lanes(rows, 2)),
            last_v=v,
            x=_lanes(rows, 2),
            y=_lanes(len(self._loads.row), 2),
            factor=Factor._make(_lanes(len(part), 2) for part in self._grid.border),
            per_ratio=_lanes(1 + len(self.regulated) + taps),
            figures=_lanes(5),
            spare=_lanes(1, 2),
            levels=np.zeros(WIDTH, np.int64),
            reach=np.zeros(rows, np.int64),
            reached=np.zeros(rows, bool),
            leg_at=np.empty((0, 3), np.int64),
            leg_values=np.empty((0, 3), complex),
            position=_lanes(taps),
            step=np.zeros((len(self._grid.shunts.lossy), WIDTH), np.int64),
            wish=np.zeros((count, WIDTH), np.int64),
            due=_lanes(count),
            delay=np.zeros(count),
            opened=np.zeros((banks, WIDTH), bool),
            counts=np.zeros((4, WIDTH), np.int64),
        )


def _lanes(*shape: int) -> Floats:
    """Zeros, with each vector in one cache line."""
    room = np.zeros((int(np.prod(shape)) + 1) * WIDTH)
    skip = -room.ctypes.data % (8 * WIDTH) // 8
    return room[skip : skip + len(room) - WIDTH].reshape(*shape, WIDTH)


def _check_range(numbers: Ints, count: int) -> None:
    if numbers.size and numbers.view(np.uint64).max() >= count:  # As unsigned, a negative number is huge.
        raise ValueError(f"a level, port, node or terminal is not among the solver's {count}")
