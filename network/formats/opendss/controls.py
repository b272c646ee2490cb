"""`CapControl` and `RegControl` elements that act as `network.model.controllers` says, in the static control mode."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from network.formats.opendss.buses import Buses
from network.formats.opendss.circuit import CORE, Circuit, Transformer
from network.formats.opendss.injections import Equipment
from network.formats.opendss.links import Arm
from network.formats.opendss.places import Places
from network.formats.opendss.script import Script
from network.model import Network
from network.model.controllers import BankControl, Follower, TapControl
from network.model.devices import Compensator, Device, Tap

VOLTS = 120.0  # of one per unit, behind a potential transformer
_CT_AMPERES = (50, 100, 150, 200, 300, 400, 600, 800, 1200, 1600, 2000, 3000, 4000, 5000)
_UNRATED_CT_AMPERES = 300


class _Reading(NamedTuple):
    """A controller senses `gain * |v - z i|`, with `v` at the node and `i` out of the element's winding there."""

    node: int
    gain: float = 1
    z: complex = 0


def delays_of(devices: Sequence[Device]) -> dict[int, float]:
    """By place. OpenDSS moves all with the same delay at once, so each tap and each stage gets a second of its own."""
    controls = {
        place: device.control
        for place, device in enumerate(devices)
        if isinstance(device.control, BankControl | TapControl)
    }
    delays, free = {}, 1.0  # Inverters, which have no delay, come first.
    for place, control in sorted(controls.items(), key=lambda item: item[1].delay_s):
        delays[place] = max(float(control.delay_s), free)
        free = delays[place] + (len(control.on) if isinstance(control, BankControl) else 1)
    return delays


def write_stages(
    script: Script, equipment: Equipment, places: Places, bank: Compensator, meter: str | None, delay: float
) -> None:
    """One capacitor for each stage. Their delays let them close in their order, and open in the reverse one.

    `meter` is the line whose flow they sense, unless they sense their voltage.
    """
    control, at, sensing = bank.control, places.at(bank.port), places.sensing(bank.port)
    assert control
    if control.kva[0]:
        equipment.write_shunt(f"{bank.name} fixed", at, control.kva[0])
    closed, last = abs(control.kva - bank.kva[0]).argmin(), len(control.on) - 1
    volts, phase = sensing.base_volts, None
    unit = {"kvar": 1e3, "current": 1e6 / 3 / volts, "voltage": VOLTS}[control.sensed]
    # A CapControl senses between phases just if its bank is in delta on all three.
    is_delta = at.get("conn") == "delta"
    if not meter and (is_delta != sensing.between_phases or (is_delta and at["phases"] == 1)):
        script.warn(f"{bank.name}: in OpenDSS it senses the mean voltage to ground, so it can switch at other times")
        volts, phase = volts / math.sqrt(3) if sensing.between_phases else volts, "avg"
    for stage, kva in enumerate(np.diff(control.kva)):
        label, size = f"{bank.name} stage {stage + 1}", _capacitor(kva, at)
        name = script.new("Capacitor", label, **at | size, states=[int(stage < closed)])
        script.new(
            "CapControl",
            label,
            capacitor=name,
            element=f"Line.{meter}" if meter else f"Capacitor.{name}",
            terminal=1,
            type=control.sensed,
            ptratio=volts / VOLTS,
            ptphase=phase,
            ctratio=1,
            onsetting=unit * control.on[stage],
            offsetting=unit * control.off[stage],
            delay=delay + stage,
            delayoff=delay + last - stage,
            deadtime=0,
            eventlog="no",
        )


def ct_rating(amperes: float) -> int:
    """The smallest usual current transformer for a winding of this rating."""
    if not math.isfinite(amperes):
        return _UNRATED_CT_AMPERES
    return next((size for size in _CT_AMPERES if size >= amperes), _CT_AMPERES[-1])


class Controls:
    def __init__(self, script: Script, network: Network, buses: Buses, circuit: Circuit) -> None:
        self._script, self._network, self._buses, self._circuit = script, network, buses, circuit

    def write_regulator(self, tap: Tap, control: TapControl, followers: Sequence[Tap], delay: float) -> None:
        """OpenDSS has no follower, so each gets a controller that senses the same, and has the same delay."""
        leader, reading = self._circuit.transformers[tap.branch, tap.end], self._reading(tap, control)
        self._reg_control(tap, control, reading, delay)
        for follower in followers:
            assert isinstance(follower.control, Follower)
            self._script.comment(f"{follower.name} moves with {tap.name}.")
            ratios, steps = follower.control.ratios, np.diff(follower.control.ratios)
            if not np.allclose(steps, steps[0], rtol=0, atol=1e-9):
                self._script.warn(f"{follower.name}: follows {tap.name} in uneven steps, which are made even")
            own = self._circuit.transformers[follower.branch, follower.end]
            same_steps = np.allclose(ratios / ratios[0], control.ratios / control.ratios[0], rtol=0, atol=1e-9)
            if reading.z and not (same_steps and _alike(own, leader, reading.node)):
                self._script.warn(
                    f"{follower.name}: in OpenDSS it compensates by its own current, and can fall out of step"
                    f" with {tap.name}"
                )
            self._reg_control(follower, control._replace(ratios=ratios), _followed(own, leader, reading), delay)

    def _reading(self, tap: Tap, control: TapControl) -> _Reading:
        windings = self._circuit.transformers[tap.branch, tap.end].windings
        arm = next((arm for arm in windings if arm.end == control.end), None)
        if control.before_branch and arm and len(windings) == 2:
            # The point behind the tap is no bus, so its voltage is found from the other end, back along the branch.
            (far,), z = (other for other in windings if other is not arm), sum(one.z for one in windings)
            near_turns, far_turns = arm.ratio, far.ratio * far.tap
            gain = near_turns - control.z_ldc * arm.y / near_turns
            self._script.comment(f"{tap.name} stands before its branch, so r and x take off the branch's own drop.")
            return _Reading(far.node, abs(gain) / far_turns, (control.z_ldc / near_turns / gain - z) * far_turns**2)
        if arm is None or control.before_branch:
            if control.z_ldc or control.before_branch:
                self._script.warn(
                    f"{tap.name}: a RegControl senses no current outside its own transformer, so this one holds"
                    f" bus {control.bus} without line-drop compensation, and its taps will differ from the replay's"
                )
            return _Reading(self._network.node_of(control.bus))
        # The current of a shunt that stands outside the element is in proportion to the voltage.
        gain = 1 + control.z_ldc * (0 if arm is windings[CORE] else arm.y_at_node)
        return _Reading(arm.node, abs(gain), control.z_ldc / gain)

    def _reg_control(self, tap: Tap, control: TapControl, reading: _Reading, delay: float) -> None:
        transformer = self._circuit.transformers[tap.branch, tap.end]
        windings, kv = transformer.windings, self._buses.kv(reading.node)
        tapped = next(arm for arm in windings if arm.end == (tap.branch, tap.end))
        sensing, remote = _winding_at(transformer, reading.node), {}
        if sensing is None:
            # OpenDSS raises a tap to raise the voltage of its own winding, and lowers it for that of any other.
            with_ratio = control.raises == (control.ratios[-1] > control.ratios[0])
            sensing = tapped if with_ratio else next(arm for arm in windings if arm is not tapped)
            remote = {"bus": self._buses.name(reading.node), "remoteptratio": pt_ratio(kv)}
        if control.band < reading.gain * sensing.ratio * np.ptp(control.ratios) / (len(control.ratios) - 1):
            self._script.warn(f"{tap.name}: its band is narrower than a step, so OpenDSS will move it less often")
        ct_amperes = ct_rating(sensing.max_i * self._buses.amperes(sensing.node))
        self._script.new(
            "RegControl",
            tap.name,
            transformer=transformer.name,
            winding=windings.index(sensing) + 1,
            tapwinding=windings.index(tapped) + 1,
            vreg=VOLTS * control.set_point / reading.gain,
            band=VOLTS * control.band / reading.gain,
            ptratio=pt_ratio(self._buses.kv(sensing.node)),
            **remote,
            **regulating(reading.z, ct_amperes, self._buses.amperes(sensing.node), delay),
        )


def regulating(z_ldc: complex, ct_amperes: float, base_amperes: float, delay: float) -> dict[str, Any]:
    """The end of a `RegControl`: its line-drop compensation, from per unit to volts, and one step at a time."""
    volts = VOLTS * z_ldc * ct_amperes / base_amperes
    return {"ctprim": ct_amperes, "r": volts.real, "x": volts.imag, "delay": delay, "maxtapchange": 1, "eventlog": "no"}


def pt_ratio(kv: float) -> float:
    return 1e3 * kv / math.sqrt(3) / VOLTS


def _capacitor(kva: complex, at: dict[str, Any]) -> dict[str, object]:
    """Its losses are in a series resistance. That of a stage which cancels a lossy reactor is negative."""
    if not kva.real:
        return {"kvar": kva.imag}
    # The square of a leg's voltage, times the number of legs.
    kv_squared = at["kv"] ** 2 * {(3, "delta"): 3, (2, None): 2 / 3}.get((at.get("phases", 3), at.get("conn")), 1)
    ohm = 1e3 * kv_squared / kva
    coil = max(-2 * ohm.real, 0)  # OpenDSS ignores a resistance unless `r + |xl|` is positive.
    return {"kvar": 1e3 * kv_squared / (coil - ohm.imag), "r": ohm.real, "xl": coil}


def _followed(own: Transformer, leader: Transformer, reading: _Reading) -> _Reading:
    """The leader's reading from a follower's own current. Parallel units share it inversely to their impedances."""
    mine, theirs = _winding_at(own, reading.node), _winding_at(leader, reading.node)
    if mine is None or theirs is None:
        return reading._replace(z=0)
    return reading._replace(z=reading.z * _impedance(own, mine) / _impedance(leader, theirs))


def _winding_at(transformer: Transformer, node: int) -> Arm | None:
    return next((arm for arm in transformer.windings if arm.node == node), None)


def _impedance(transformer: Transformer, arm: Arm) -> complex:
    """Between this winding and the first other one, as its node sees it."""
    return (arm.z + next(other.z for other in transformer.windings if other is not arm)) * (arm.ratio * arm.tap) ** 2


def _alike(one: Transformer, other: Transformer, node: int) -> bool:
    """Whether their currents at this node keep one proportion."""

    def build(windings: Sequence[Arm]) -> list[complex]:
        z, first, core = sum(arm.z for arm in windings), windings[0], windings[CORE]
        turns = [arm.ratio * arm.tap / (first.ratio * first.tap) for arm in windings]
        shares = [arm.z / z for arm in windings] if len(windings) > 2 else []
        return [*(arm.node for arm in windings), *turns, *shares, core.y * z * (core.node == node)]

    mine, theirs = build(one.windings), build(other.windings)
    return len(mine) == len(theirs) and np.allclose(mine, theirs, rtol=0, atol=1e-9)
