"""A balanced network and its devices as one OpenDSS script: a snapshot, or a series with its controllers."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from network.formats.faults import refuse
from network.formats.opendss.buses import Buses
from network.formats.opendss.circuit import Circuit
from network.formats.opendss.controls import Controls, delays_of, write_stages
from network.formats.opendss.injections import Injections
from network.formats.opendss.inverters import inverter_of, write_inverters
from network.formats.opendss.links import links_of
from network.formats.opendss.script import Script
from network.formats.opendss.shapes import Shapes, Timeline
from network.model import Network
from network.model.controllers import BankControl, Follower, TapControl
from network.model.devices import Compensator, Device, Injection, Tap

_TOLERANCE = 1e-10  # pu; OpenDSS's own 1e-4 would move a tap a step early or late
_MAX_ITERATIONS = 20_000  # Neighbouring generators that hold their voltage can need thousands.
_MAX_CONTROL_ITERATIONS = 10_000  # Each is one step of one device, or one correction of the inverters.


def snapshot_script(network: Network, devices: Sequence[Device], case: int, remarks: Sequence[str] = ()) -> Script:
    """The network as it stands, with the devices held as they are in one case. The script ends by solving it."""
    script = _elements(network, [held(device, case) for device in devices], None, remarks)
    script.command("Set", mode="snapshot")
    script.command("Solve")
    return script


def series_script(
    network: Network, devices: Sequence[Device], timeline: Timeline, remarks: Sequence[str] = ()
) -> Script:
    """The devices have a value for each step, and those with a controller start from their first. Nothing is solved."""
    script = _elements(network, running(network, devices), timeline, remarks)
    write_yearly_mode(script, timeline)
    return script


def running(network: Network, devices: Sequence[Device]) -> list[Device]:
    """As OpenDSS can run them through a series. Raises `InputError` for those that it cannot."""
    devices = [_without_idle_control(device) for device in devices]
    refuse(network.name, _tap_faults([device for device in devices if isinstance(device, Tap)]))
    return devices


def write_yearly_mode(script: Script, timeline: Timeline) -> None:
    script.command("Set", mode="yearly", stepsize=f"{timeline.step_minutes}m", number=timeline.steps)
    script.comment("Solve runs all steps. After Set number=1, each Solve runs the next one.")
    if (timeline.steps, timeline.step_minutes) != (8760, 60):
        script.comment("Setting the mode again resets stepsize and number, so repeat them with it.")


def _elements(network: Network, devices: Sequence[Device], timeline: Timeline | None, remarks: Sequence[str]) -> Script:
    script, buses = Script(), Buses(network)
    circuit, shapes = Circuit(script, buses), Shapes(script, timeline)
    injections, inverters = Injections(script, network, buses, shapes), []
    controls, delays = Controls(script, network, buses, circuit), delays_of(devices)
    taps = [device for device in devices if isinstance(device, Tap)]
    banks = [device for device in devices if isinstance(device, Compensator)]
    for remark in remarks:
        script.comment(remark)
    script.command("Clear")
    script.section("Substations")
    circuit.write_sources(network)

    script.section("Branches")
    sensed = {one.end for one in map(switching, banks) if one and one.end and one.sensed != "voltage"}
    for link in links_of(network, taps, buses.least_z):
        circuit.write_link(link, sensed)
    buses.write_fused(script)

    script.section("The network's loads, generators and shunts")
    injections.write_loads()
    injections.write_generators()
    shunts = network.shunts
    for row in sorted(set(range(len(shunts))) - {bank.shunt_row for bank in banks}):
        kva = 1e3 * shunts.y_step[row] * (shunts.step[row] or shunts.max_step[row])
        injections.write_shunt(shunts.label[row], buses.at_node(int(shunts.node[row])), kva, on=bool(shunts.step[row]))

    script.section("The plan's equipment")
    for place, device in enumerate(devices):
        if isinstance(device, Injection):
            if inverter := inverter_of(device):
                inverters.append(inverter)
            else:
                injections.write_injection(device)
        elif isinstance(device, Tap):
            if isinstance(device.control, TapControl):
                led = [tap for tap in taps if isinstance(tap.control, Follower) and tap.control.leader == device.name]
                controls.write_regulator(device, device.control, led, delays[place])
        elif control := switching(device):
            meter = circuit.meters[control.end] if control.end and control.sensed != "voltage" else None
            write_stages(script, injections, buses, device, meter, delays[place])
        else:
            injections.write_compensator(device)
    write_inverters(script, network, buses, shapes, inverters)

    script.section("Buses")
    buses.write_bases(script)
    write_solution(script, _TOLERANCE)
    return script


def write_solution(script: Script, tolerance: float) -> None:
    script.section("Solution")
    script.command("Set", tolerance=tolerance, maxiterations=_MAX_ITERATIONS)
    script.command("Set", controlmode="static", maxcontroliter=_MAX_CONTROL_ITERATIONS)


def switching(bank: Compensator) -> BankControl | None:
    """Its controller, if a CapControl can stand for it."""
    return None if bank.constant_power else bank.control


def held(device: Device, case: int) -> Device:
    if isinstance(device, Injection):
        return device._replace(p_kw=device.p_kw[[case]], q_kvar=device.q_kvar[[case]], control=None)
    if isinstance(device, Compensator):
        return device._replace(step_kva=device.step_kva[[case]], steps=device.steps[[case]], control=None)
    return device._replace(position=device.position[[case]], ratio=device.ratio[[case]], control=None)


def _without_idle_control(device: Device) -> Device:
    """OpenDSS divides a tap's range into steps, so it must have one."""
    idle = isinstance(device.control, TapControl | Follower) and not np.ptp(device.control.ratios)
    return device._replace(control=None) if idle else device


def _tap_faults(taps: Sequence[Tap]) -> list[str]:
    controlled = Counter((tap.branch, tap.end) for tap in taps if tap.control)
    faults = []
    for tap in taps:
        if not tap.control and np.ptp(tap.ratio):
            faults.append(
                f"{tap.name}: follows a schedule, and in OpenDSS only a local controller can move a tap;"
                ' export one level with --level, or plan with controls.rule = "local"'
            )
        elif tap.control and controlled[tap.branch, tap.end] > 1:
            faults.append(f"{tap.name}: shares its winding with another moving tap, and OpenDSS has one for each")
    return faults
