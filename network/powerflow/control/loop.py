"""Alternating power flows and controllers until these come to rest, moment after moment."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.model.controllers import BankControl, Follower, TapControl
from network.model.devices import Compensator, Device, Injection
from network.powerflow.cases import NOT_GIVEN, CaseBatch, FlowBatch
from network.powerflow.control.kernel import local_controllers
from network.powerflow.control.layout import INJECTION, NONE, POWER_SHUNT, RATIO, Pending, Runs, Trajectory
from network.powerflow.control.packing import packed, value_of, values_of
from network.powerflow.interface import PowerFlow

_SPAN = 48  # moments in one run of a long series
_INVERTER_TOLERANCE = 30  # times that of the flows, whose error must not keep the inverters moving
_NODES_WORTH_SORTING = 100  # With fewer, a flow takes little longer than finding its equals.
_NO_FLOWS = FlowBatch(
    np.empty(0, np.int64),
    np.empty(0),
    np.empty((0, 0), complex),
    np.empty(0),
    NOT_GIVEN,
    NOT_GIVEN,
    np.empty((0, 0), complex),
)


class Loads(NamedTuple):
    """The solver's loads at each moment, as in `CaseBatch`."""

    level: Ints
    blend: Floats = NOT_GIVEN


class Spans(NamedTuple):
    """Stretches of moments that do not overlap."""

    first: Ints  # [span]
    stop: Ints
    start: Ints  # [span, device]: the positions before its first moment


class ControlLoop:
    """Some variants of the same devices, whose arrays have a value for each moment of `loads`."""

    def __init__(
        self, solver: PowerFlow, variants: Sequence[Sequence[Device]], loads: Loads, tolerance: float, jobs: int = 1
    ) -> None:
        self._solver, self._loads, self._tolerance, self._jobs = solver, loads, tolerance, jobs
        self._packed = packed(solver, variants, len(loads.level))
        shape, devices = (len(variants), len(loads.level)), len(variants[0])
        self.trajectory = Trajectory(
            position=np.full((*shape, devices), NONE),
            moves=np.zeros((*shape, devices), np.int64),
            value=np.empty((*shape, devices), complex),
            hunting=np.empty(shape, bool),
            loss_mw=np.empty(shape),
            supply_mva=np.empty((*shape, len(solver.network.sources)), complex),
            excess=np.empty(shape),
        )

    def run(self, spans: Spans) -> Trajectory:
        """Every variant through every span."""
        devices, variants, ports, vm_at, power_at = self._packed
        runs, (level, blend) = self._runs(spans), self._loads
        count, tolerance, role = len(runs.variant), _INVERTER_TOLERANCE * self._tolerance, devices.role
        p_kw, q_kvar, g_kw, b_kvar = np.zeros((4, count, len(ports)))
        ratio = np.ones((count, len(role) - len(ports)))
        pending = Pending(np.arange(count), np.empty(count, np.int64), p_kw, q_kvar, g_kw, b_kvar, ratio)
        has_powers, has_shunts = (
            np.isin(role, (INJECTION, POWER_SHUNT)).any(),
            not np.isin(role, (INJECTION, RATIO)).all(),
        )
        flows = _NO_FLOWS
        while count := local_controllers(devices, variants, runs, self.trajectory, flows, pending, count, tolerance):
            moment, powers, shunts = pending.moment[:count], count * has_powers, count * has_shunts
            shares = blend.take(moment, axis=0) if len(blend) else blend
            cases = CaseBatch(
                level[moment],
                ports,
                p_kw[:powers],
                q_kvar[:powers],
                g_kw[:shunts],
                b_kvar[:shunts],
                ratio[:count],
                shares,
            )
            flows = self._solve(cases, vm_at, power_at)
        return self.trajectory

    def _solve(self, cases: CaseBatch, vm_at: Ints, power_at: Ints) -> FlowBatch:
        """Variants mostly have their devices in the same positions, so equal cases are solved once where that pays."""
        solve = partial(self._solver.solve, vm_at=vm_at, power_at=power_at, tolerance=self._tolerance, jobs=self._jobs)
        if len(self.trajectory.position) == 1 or self._solver.monitors.node_count < _NODES_WORTH_SORTING:
            return solve(cases)
        given = cases.level, cases.p_kw, cases.q_kvar, cases.g_kw, cases.b_kvar, cases.ratio, cases.blend
        table = np.ascontiguousarray(np.column_stack([one for one in given if one is not None and len(one)]))
        rows = table.view(np.dtype((np.void, table[0].nbytes)))[:, 0]
        _, distinct, copies = np.unique(rows, return_index=True, return_inverse=True)
        return FlowBatch._make(figures[copies] for figures in solve(cases.take(distinct)))

    def _runs(self, spans: Spans) -> Runs:
        variants = len(self.trajectory.position)
        position = np.tile(spans.start, (variants, 1))
        return Runs(
            variant=np.arange(variants).repeat(len(spans.first)),
            moment=np.tile(spans.first, variants),
            stop=np.tile(spans.stop, variants),
            position=position,
            q_kvar=np.zeros(position.shape),
            moves=np.zeros_like(position),
            actions=np.zeros(len(position), np.int64),
            rounds=np.zeros(len(position), np.int64),
            seen=np.zeros_like(position),
        )


def in_time_order(
    solver: PowerFlow, devices: Sequence[Device], loads: Loads, tolerance: float, jobs: int = 1
) -> Trajectory:
    """One variant through all moments, each starting from the positions of the one before.

    Before the first moment, every stage is open and every ratio is nearest to 1. The moves from there do not count.

    One flow at a time would leave the solver's lanes idle. So the series is cut into spans, which all start at once
    from the devices' own values. A span whose start was wrong is run again, until it meets its earlier self. The
    outcome is exactly that of a single run.
    """
    loop, moments = ControlLoop(solver, [devices], loads, tolerance, jobs), len(loads.level)
    first = np.arange(0, moments, _SPAN)
    stop, start, stale = (
        np.minimum(first + _SPAN, moments),
        nearest_positions(devices, first),
        np.ones(len(first), bool),
    )
    start[0] = [abs(values_of(one) - 1).argmin() if isinstance(one.control, TapControl) else 0 for one in devices]
    while stale.any():
        trajectory = loop.run(Spans(first[stale], stop[stale], start[stale]))
        (position,), (moves,) = trajectory.position, trajectory.moves
        # A device that never moved in a span would most likely have kept another position too.
        moved = np.add.reduceat(moves, first) > 0
        moved[0] = True
        last_moved = np.maximum.accumulate(moved * np.arange(len(first))[:, None])
        following = np.vstack([start[:1], np.take_along_axis(position[stop - 1], last_moved, axis=0)[:-1]])
        stale, start = (following != start).any(axis=1), following
    moves[0] = 0
    return trajectory


def nearest_positions(devices: Sequence[Device], moments: Ints) -> Ints:
    """`[moment, device]`: the positions that come nearest to the devices' own values."""
    position = np.zeros((len(moments), len(devices)), np.int64)
    for place, device in enumerate(devices):
        if isinstance(device.control, BankControl | TapControl):
            position[:, place] = abs(value_of(device)[moments, None] - values_of(device)).argmin(axis=1)
    return position


def as_run(devices: Sequence[Device], position: Ints, value: Complexes) -> list[Device]:
    """The devices with the `[moment, device]` positions and values that their controllers gave them."""
    names, settled = [device.name for device in devices], list[Device]()
    for place, device in enumerate(devices):
        own = value[:, place]
        if isinstance(device, Injection):
            settled.append(device._replace(p_kw=own.real, q_kvar=own.imag))
        elif isinstance(device, Compensator):
            settled.append(device.giving(own) if device.control else device)
        elif isinstance(device.control, Follower):
            led = device.control.positions[position[:, names.index(device.control.leader)]]
            settled.append(device._replace(position=led, ratio=own.real))
        else:
            stepped = device.control.lowest + position[:, place] if device.control else device.position
            settled.append(device._replace(position=stepped, ratio=own.real))
    return settled
