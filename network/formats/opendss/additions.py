"""A script that runs the user's own, brings it to the state that was read, and adds a plan's devices."""

import os
from collections.abc import Sequence

from network.arrays import Floats
from network.errors import InputError
from network.formats.opendss.controls import delays_of, write_stages
from network.formats.opendss.injections import Equipment
from network.formats.opendss.inverters import inverter_of, write_inverters
from network.formats.opendss.model_branches import ModelBranches
from network.formats.opendss.model_lines import write_changes
from network.formats.opendss.model_loads import ModelLoads
from network.formats.opendss.model_names import ModelNames
from network.formats.opendss.script import Script
from network.formats.opendss.shapes import Shapes, Timeline
from network.formats.opendss.write import held, running, switching, write_solution, write_yearly_mode
from network.model.controllers import Follower, TapControl
from network.model.devices import Compensator, Device, Injection, Tap
from network.model.multiphase import GROUND, MultiphaseNetwork

# Rounding in a winding that is not grounded can exceed 1e-10 pu, and OpenDSS moves no control until it has converged.
_TOLERANCE = 1e-8
_PREFIX = "plan "  # of the names of all that is added


def snapshot_additions(
    network: MultiphaseNetwork, load_factors: Floats, devices: Sequence[Device], case: int, remarks: Sequence[str] = ()
) -> Script:
    """With a factor on each load row, and the devices as they are in one case. The script ends by solving it."""
    script, names = _start(network, remarks)
    script.section("The level")
    ModelLoads(script, network, names).write_level(load_factors)
    _equipment(script, network, names, [held(device, case) for device in devices], Shapes(script, None), fixed=True)
    script.command("Solve")
    return script


def series_additions(
    network: MultiphaseNetwork, devices: Sequence[Device], timeline: Timeline, remarks: Sequence[str] = ()
) -> Script:
    """The devices have a value for each step, and those with a controller start from their first. Nothing is solved."""
    devices, (script, names) = running(network, devices), _start(network, remarks)
    shapes = Shapes(script, timeline, _PREFIX)
    script.section("The profile")
    ModelLoads(script, network, names).write_series(shapes)
    assert network.script
    for label in network.script.shaped_sources:  # A source's shape takes the place of its pu.
        vm_pu = _source_voltages(network)[label]
        steady = script.new("Loadshape", _PREFIX + label, npts=1, interval=1, mult=[vm_pu])
        script.command(f"Edit {names.word(label)}", yearly=steady)
    _equipment(script, network, names, devices, shapes, fixed=False)
    taps, shunts = _taken(devices, Tap), _taken(devices, Compensator)
    circuit = network.circuit
    if {one.tap for one in circuit.regulators} - taps or {one.shunt for one in circuit.capacitor_controls} - shunts:
        script.warn(
            "OpenDSS carries the feeder's own taps and capacitors from step to step, where the plan's replay starts"
            " them anew at each; within their dead bands the two can differ"
        )
    write_yearly_mode(script, timeline)
    return script


def _source_voltages(network: MultiphaseNetwork) -> dict[str, float]:
    """The pu of each Vsource: the script's own, or the one that a study has set for all."""
    assert network.script
    as_read, now = dict(network.script.sources), zip(network.sources.label, network.sources.vm_pu.tolist(), strict=True)
    changed = [vm_pu for label, vm_pu in now if vm_pu != as_read[label]]
    return dict.fromkeys(as_read, changed[0]) if changed else as_read


def _taken(devices: Sequence[Device], kind: type) -> set[int | None]:
    """The rows of the network's taps, or of its shunts, that the plan sets."""
    own = (one for one in devices if isinstance(one, kind))
    return {one.tap_row if isinstance(one, Tap) else one.shunt_row for one in own if not isinstance(one, Injection)}


def _start(network: MultiphaseNetwork, remarks: Sequence[str]) -> tuple[Script, ModelNames]:
    if (own := network.script) is None:
        raise InputError(f"{network.name}: was not read from an OpenDSS script, so there is none to add the plan to")
    script, names, circuit = Script(), ModelNames(network), network.circuit
    for label in own.added:
        script.reserve(*label.split(".", 1))
    for remark in remarks:
        script.comment(remark)
    if not os.path.isfile(own.path):  # noqa: PTH113
        script.warn(f"{own.path} is no longer there; put the master script's path after Redirect")
    elif own.mended:
        script.warn(
            "the master names files by other paths or letter case than they have here, and OpenDSS may miss them"
        )
    script.command("Clear")
    script.command(f"Redirect {names.path(own.path)}")

    script.section("The state from which the plan starts")
    for label in own.disabled:
        script.command(f"Disable {names.word(label)}")
    script.command("Set", "This resets the controls, so their state follows it.", mode="snapshot")
    for label, terminal, is_open in own.switched:
        script.command(f"{'Open' if is_open else 'Close'} {names.word(label)}", term=terminal)
    for label, vm_pu in _source_voltages(network).items():
        if (label, vm_pu) not in own.sources:
            script.command(f"Edit {names.word(label)}", pu=vm_pu)
    ModelBranches(script, network, names).write_own_taps()
    for row, label in enumerate(network.shunts.label):
        _write_steps(script, network, names, row, int(network.shunts.step[row]))
        shunt = circuit.shunts[row]
        if network.shunts.step[row] and GROUND not in shunt.nodes[: len(shunt.port.phases)]:
            script.command(f"Close {names.word(label)}", term=1)
    for control in circuit.capacitor_controls:  # An edit makes it take its capacitor's state for its own.
        script.command(f"Edit {names.word(control.label)}", enabled="yes")
    write_changes(script, network, names)
    return script, names


def _write_steps(script: Script, network: MultiphaseNetwork, names: ModelNames, row: int, steps: int) -> None:
    assert network.script
    label, order = names.word(network.shunts.label[row]), network.script.stage_orders[row]
    if order:
        script.command(f"Edit {label}", states=[int(stage in order[:steps]) for stage in range(len(order))])
    elif not steps:
        script.command(f"Disable {label}")


def _equipment(
    script: Script,
    network: MultiphaseNetwork,
    names: ModelNames,
    devices: Sequence[Device],
    shapes: Shapes,
    *,
    fixed: bool,
) -> None:
    """Loads that are `fixed` ignore the level's multiplier."""
    script.section("The plan's equipment")
    circuit, branches, inverters = network.circuit, ModelBranches(script, network, names), []
    equipment = Equipment(script, names, shapes, fixed=fixed)
    taps = [device for device in devices if isinstance(device, Tap)]
    for tap in taps:
        branches.write_tap(tap)
    # The feeder's own controls settle before each move of the plan's.
    waits = [one.delay_s for one in circuit.regulators]
    waits += [max(one.on_delay_s + one.dead_time_s, one.off_delay_s) for one in circuit.capacitor_controls]
    delays = {place: delay + max(waits, default=0) for place, delay in delays_of(devices).items()}
    for place, device in enumerate(devices):
        if isinstance(device, Tap):
            if isinstance(device.control, TapControl):
                led = [tap for tap in taps if isinstance(tap.control, Follower) and tap.control.leader == device.name]
                branches.write_control(device, device.control, led, delays[place])
            continue
        device = device._replace(name=_PREFIX + device.name)
        if isinstance(device, Injection):
            if inverter := inverter_of(device):
                inverters.append(inverter)
            else:
                equipment.write_injection(device)
            continue
        if device.shunt_row is not None:
            for own in circuit.capacitor_controls:
                if own.shunt == device.shunt_row:
                    script.command(f"Disable {names.word(own.label)}")
            _write_steps(script, network, names, device.shunt_row, 0)
        if control := switching(device):
            meter = branches.meter(control.end) if control.end and control.sensed != "voltage" else None
            write_stages(script, equipment, names, device, meter, delays[place])
        else:
            equipment.write_compensator(device)
    write_inverters(script, network, names, shapes, inverters)
    branches.write_bases()
    write_solution(script, _TOLERANCE)
