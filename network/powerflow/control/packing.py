"""Devices and their controllers as the arrays of `layout`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.model import BranchEnd
from network.model.controllers import BankControl, Follower, TapControl, VoltVar
from network.model.devices import Compensator, Device, Injection, Port, Tap
from network.model.phases import sensing_port
from network.powerflow.control.layout import (
    ADMITTANCE_SHUNT,
    CURRENT,
    INJECTION,
    KVAR,
    NONE,
    POWER_SHUNT,
    RATIO,
    VOLTAGE,
    Devices,
    Variants,
)
from network.powerflow.interface import PowerFlow

_SENSED = {"kvar": KVAR, "current": CURRENT, "voltage": VOLTAGE}


class Packed(NamedTuple):
    devices: Devices
    variants: Variants
    ports: Ints  # of the injections and the shunts
    vm_at: Ints
    power_at: Ints


class _Sensors(NamedTuple):
    """Where the flows must be measured, each with its column in them."""

    ports: dict[Port, int]
    ends: dict[BranchEnd, int]

    def columns(self, port: Port, end: BranchEnd | None) -> tuple[int, int]:
        of_power = NONE if end is None else self.ends.setdefault(end, len(self.ends))
        return self.ports.setdefault(port, len(self.ports)), of_power


def packed(solver: PowerFlow, variants: Sequence[Sequence[Device]], moments: int) -> Packed:
    """The variants must list the same devices, and give the same ones a stepping controller with the same delay."""
    first, sensors, arrays = variants[0], _Sensors({}, {}), _empty(variants, moments)
    for place, device in enumerate(first):
        _put(arrays, sensors, (0, place), device)
    for array in arrays:  # Most variants differ from the first in one device.
        array[1:] = array[:1]
    for row, devices in enumerate(variants):
        for place, device in enumerate(devices):
            if device is not first[place]:
                _put(arrays, sensors, (row, place), device)
    ports = solver.ports(device.port for device in first if not isinstance(device, Tap))
    sensed = solver.ports(sensing_port(solver.network, port) for port in sensors.ports)
    vm_at = np.array([solver.nodes_at(port[None])[0] for port in sensed], np.int64)
    return Packed(_devices(solver, first, arrays, ports), arrays, ports, vm_at, solver.ends(sensors.ends))


def value_of(device: Device) -> Complexes | Floats:
    """At each moment, without its controller."""
    if isinstance(device, Injection):
        return device.p_kw + 1j * device.q_kvar
    return device.kva if isinstance(device, Compensator) else device.ratio


def values_of(device: Device) -> Complexes | Floats:
    """At each position that a controller can give it."""
    if isinstance(control := device.control, BankControl):
        return control.kva
    return control.ratios if isinstance(control, TapControl | Follower) else np.zeros(1)


def _devices(solver: PowerFlow, devices: Sequence[Device], variants: Variants, ports: Ints) -> Devices:
    role, leader = np.full(len(devices), RATIO), np.full(len(devices), NONE)
    names, delays = [device.name for device in devices], {}
    for place, device in enumerate(devices):
        if isinstance(device, Injection):
            role[place] = INJECTION
        elif isinstance(device, Compensator):
            role[place] = POWER_SHUNT if device.constant_power else ADMITTANCE_SHUNT
        if isinstance(control := device.control, Follower):
            leader[place] = names.index(control.leader)
        elif isinstance(control, BankControl | TapControl):
            leader[place], delays[place] = place, control.delay_s
    column = np.where(role == RATIO, np.cumsum(role == RATIO), np.cumsum(role != RATIO)) - 1
    reactance = np.zeros(len(devices))
    if len(on_curves := np.flatnonzero(variants.points.any(axis=0))):
        reactance[on_curves] = solver.transfer_impedance(ports[column[on_curves]]).imag.clip(0).sum(axis=1) / 1e3
    return Devices(role, column, leader, np.array(sorted(delays, key=delays.__getitem__), np.int64), reactance)


def _empty(variants: Sequence[Sequence[Device]], moments: int) -> Variants:
    shape, by_moment = (len(variants), len(variants[0])), (len(variants), moments, len(variants[0]))
    positions = (*shape, max((len(values_of(device)) for device in variants[0]), default=1))
    curves = [device.control for devices in variants for device in devices if isinstance(device.control, VoltVar)]
    points = (*shape, max((len(curve.vm_pu) for curve in curves), default=0))
    return Variants(
        scheduled=np.empty(by_moment, complex),
        stepped=np.zeros(positions, complex),
        sensed=np.zeros(shape, np.int64),
        vm_column=np.full(shape, NONE),
        power_column=np.full(shape, NONE),
        z_ldc=np.zeros(shape, complex),
        before_branch=np.zeros(shape, bool),
        sign=np.ones(shape),
        up=np.full(positions, np.inf),
        down=np.full(positions, -np.inf),
        points=np.zeros(shape, np.int64),
        curve_vm=np.zeros(points),
        curve_kvar=np.zeros(points),
        least_kvar=np.zeros(by_moment if curves else (0, 0, 0)),
        most_kvar=np.zeros(by_moment if curves else (0, 0, 0)),
    )


def _put(arrays: Variants, sensors: _Sensors, at: tuple[int, int], device: Device) -> None:
    row, place = at
    arrays.scheduled[row, :, place], arrays.points[at] = value_of(device), 0
    if isinstance(device, Tap):
        if isinstance(device.control, Follower):
            arrays.stepped[at][: len(device.control.ratios)] = device.control.ratios
        elif device.control:
            port = Port(device.control.bus, device.control.phases, device.control.connection)
            arrays.vm_column[at], arrays.power_column[at] = sensors.columns(port, device.control.end)
            _put_tap(arrays, at, device.control)
    elif isinstance(device.control, BankControl):
        arrays.vm_column[at], arrays.power_column[at] = sensors.columns(device.port, device.control.end)
        _put_bank(arrays, at, device.control)
    elif device.control:
        arrays.vm_column[at], arrays.power_column[at] = sensors.columns(device.port, None)
        _put_curve(arrays, row, place, device.control)


def _put_bank(arrays: Variants, at: tuple[int, int], control: BankControl) -> None:
    stages, sign = len(control.on), -1 if control.sensed == "voltage" else 1
    arrays.stepped[at][: stages + 1], arrays.sensed[at], arrays.sign[at] = control.kva, _SENSED[control.sensed], sign
    arrays.up[at][:stages], arrays.down[at][1 : stages + 1] = sign * control.on, sign * control.off


def _put_tap(arrays: Variants, at: tuple[int, int], control: TapControl) -> None:
    steps, sign = len(control.ratios) - 1, -1 if control.raises else 1
    arrays.stepped[at][: steps + 1], arrays.sensed[at], arrays.sign[at] = control.ratios, VOLTAGE, sign
    arrays.z_ldc[at], arrays.before_branch[at] = control.z_ldc, control.before_branch
    arrays.up[at][:steps] = sign * control.set_point + control.band / 2
    arrays.down[at][1 : steps + 1] = sign * control.set_point - control.band / 2


def _put_curve(arrays: Variants, row: int, place: int, curve: VoltVar) -> None:
    arrays.points[row, place] = points = len(curve.vm_pu)
    arrays.curve_vm[row, place, :points], arrays.curve_kvar[row, place, :points] = curve.vm_pu, curve.q_kvar
    arrays.least_kvar[row, :, place], arrays.most_kvar[row, :, place] = curve.least_kvar, curve.most_kvar
