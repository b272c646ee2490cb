"""Inverters on volt-var curves, as `PVSystem` and `InvControl`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from network.formats.opendss.controls import VOLTS
from network.formats.opendss.injections import ANY_VOLTAGE
from network.formats.opendss.places import Places
from network.formats.opendss.script import Script
from network.formats.opendss.shapes import Shapes
from network.model import Network
from network.model.controllers import VoltVar
from network.model.devices import Injection

_ROUNDING_KVAR = 1e-3
_NEARLY_NONE = 1e-6  # kvar or per cent, where OpenDSS takes 0 for "not given"
# An XYcurve jumps to a point's value within 1e-5 of it, and an inverter would hunt across a jump that its tolerances
# can see. On an axis in volts that is little enough.
_TOLERANCE_V = 3e-5
_LEAST_SHARE_PER_VOLT = 0.01  # so that a level curve has a tolerance too


class Inverter(NamedTuple):
    """Its vars lie within a circle of `kva`, and within a most on each side, which may go with its active power."""

    device: Injection
    curve: VoltVar
    kva: float
    most_kvar: Floats  # supplied and absorbed, at its highest power
    with_power: bool


def inverter_of(device: Injection) -> Inverter | None:
    """None unless it has a curve, some room to follow it, and limits that a `PVSystem` can have."""
    if not (curve := device.control) or device.p_kw.min() < 0 or not device.p_kw.any():
        return None
    room, share = np.array([curve.most_kvar, -curve.least_kvar]), device.p_kw / device.p_kw.max()
    if not room.any() or room.min() < 0 or not np.isfinite(room).all():
        return None
    kva = float(np.hypot(device.p_kw, room).max())
    circle = np.sqrt(np.maximum(kva**2 - device.p_kw**2, 0))
    for with_power, scale in ((False, np.ones(len(share))), (True, share)):
        most = (room[:, scale > 0] / scale[scale > 0]).max(axis=1)
        if np.allclose(np.minimum(np.outer(most, scale), circle), room, rtol=0, atol=_ROUNDING_KVAR):
            return Inverter(device, curve, kva, most, with_power)
    return None


def write_inverters(script: Script, network: Network, places: Places, shapes: Shapes, each: Sequence[Inverter]) -> None:
    if not each:
        return
    from network.powerflow.solvers import prepared

    solver = prepared(network)
    impedances = np.abs(solver.transfer_impedance(solver.ports([one.device.port for one in each])))
    for one, z in zip(each, impedances, strict=True):
        label, (supplied, absorbed) = one.device.name, np.maximum(one.most_kvar, _NEARLY_NONE)
        kw, shape = shapes.following(label, one.device.p_kw)
        power = {"pmpp": kw.real, "irradiance": 1, "kva": one.kva, "pct_cutin": 0, "pct_cutout": 0}
        room = {"kvarmax": supplied, "kvarmaxabs": absorbed, "wattpriority": "yes"}
        if one.with_power:
            room |= {"pct_pminnovars": _NEARLY_NONE, "pct_pminkvarmax": 100}
        at, sensing = places.at(one.device.port), places.sensing(one.device.port)
        name = script.new("PVSystem", label, **at, **power, **room, **ANY_VOLTAGE, yearly=shape)
        vm, kvar = _points(one.curve, one.most_kvar)
        shares = kvar / np.where(kvar > 0, supplied, absorbed)
        curve = script.new("XYcurve", label, npts=len(vm), xarray=VOLTS * vm, yarray=shares)
        # With this share of each correction, all inverters together do not overshoot on the steepest part.
        damping = 1 / (1 + z.sum() * abs(np.diff(kvar) / np.diff(vm)).max() / 1e3)
        share_per_volt = max(abs(np.diff(shares) / np.diff(VOLTS * vm)).max(), _LEAST_SHARE_PER_VOLT)
        script.new(
            "InvControl",
            label,
            derlist=[f"PVSystem.{name}"],
            mode="voltvar",
            vvc_curve1=curve,
            voltage_curvex_ref="rated",
            monbus=[sensing.nodes],
            monbusesvbase=[sensing.base_volts / VOLTS],
            refreactivepower="varmax",
            deltaq_factor=float(f"{damping:.2g}"),
            voltagechangetolerance=_TOLERANCE_V,
            varchangetolerance=float(f"{_TOLERANCE_V * share_per_volt:.1g}"),
            eventlog="no",
        )


def _points(curve: VoltVar, most_kvar: Floats) -> tuple[Floats, Floats]:
    """With level ends, since OpenDSS extrapolates, and with points at 0 and at the limits, where its scale changes."""
    supplied, absorbed = most_kvar
    passed = np.interp([-supplied, 0, absorbed], -curve.q_kvar, curve.vm_pu)
    vm = np.unique(np.concatenate([curve.vm_pu, passed, list(ANY_VOLTAGE.values())]).round(12))
    return vm, np.interp(vm, curve.vm_pu, curve.q_kvar).clip(-absorbed, supplied).round(6)
