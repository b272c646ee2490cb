"""A script's RegControls and CapControls."""

from collections.abc import Mapping
from typing import NamedTuple

from network.formats.faults import listed
from network.formats.opendss.reader.engine import Engine
from network.formats.opendss.reader.parts import Part
from network.formats.opendss.reader.wiring import Wiring
from network.model.feeder_controls import CapacitorControl, NodePair, Pick, RegulatorControl
from network.model.multiphase import GROUND

_PICKS: dict[str, Pick] = {"avg": "mean", "max": "max", "min": "min"}


class Row(NamedTuple):
    """Of the diagram's branches, taps or shunts."""

    row: int
    part: Part


def tapped_windings(engine: Engine, faults: list[str]) -> dict[str, int]:
    """From 0, by transformer. A control that is disabled still shows which winding has the taps."""
    tapped: dict[str, int] = {}
    for label in engine.labels:
        if label.startswith("regcontrol."):
            is_on = engine.select(label).Enabled
            winding = int(engine.number("tapwinding")) - 1
            if tapped.setdefault(f"transformer.{engine.text('transformer')}", winding) != winding and is_on:
                faults.append(engine.fault(label, "taps on two windings of one transformer are not modelled"))
    return tapped


def regulators(engine: Engine, wiring: Wiring, taps: Mapping[str, Row], faults: list[str]) -> list[RegulatorControl]:
    """Those of a transformer that is dead or left out go with it."""
    found, reversible = [], []
    for label in engine.enabled("regcontrol"):
        row = taps.get(f"transformer.{engine.text('transformer')}")
        if row is None or not engine.number("maxtapchange"):
            continue
        if _is_reversible(engine):
            reversible.append(label)
        control = _regulator(engine, wiring, label, row)
        if any(pair == (GROUND, GROUND) for pair in control.volts):
            faults.append(engine.fault(label, "the voltage that it senses is dead; leave it out with `disable`"))
        found.append(control)
    if reversible:
        engine.notes.append(
            f"reverse settings are not modelled, so these regulators always act forwards: {listed(reversible)}"
        )
    return found


def _is_reversible(engine: Engine) -> bool:
    return not engine.text("bus") and (engine.is_set("reversible") or engine.is_set("cogen"))


def reversed_regulators(engine: Engine) -> list[str]:
    """Faults for those that act on their reverse settings at the script's own load. It may solve the circuit."""
    faults, labels = [], [label for label in engine.enabled("regcontrol") if _is_reversible(engine)]
    if labels:
        with engine.without(list(engine.enabled("fuse", "relay", "recloser"))):
            engine.settle()
    for label in labels:
        engine.select(label)
        terminal, threshold_kw = int(engine.number("winding")) - 1, engine.number("revthreshold")
        unit = engine.select(f"transformer.{engine.text('transformer')}")
        if unit.Enabled and unit.TotalPowers[2 * terminal] > threshold_kw:
            cause = "power flows back through it, and its reverse mode is not modelled; hold its tap with `disable`"
            faults.append(engine.fault(label, cause))
    return faults


def _regulator(engine: Engine, wiring: Wiring, label: str, row: Row) -> RegulatorControl:
    part, number = row.part, engine.number
    assert part.tap
    terminal, phase, is_remote = int(number("winding")) - 1, engine.text("ptphase"), bool(engine.text("bus"))
    winding, conductors = part.windings[terminal], part.conductors(terminal)
    base_volts = 1e3 * (winding.kv if winding.delta or part.phases == 1 else winding.kv / 3**0.5)
    step_volts = part.tap.step * base_volts / number("ptratio")
    pt_ratio = number("remoteptratio" if is_remote else "ptratio")
    remote = [wiring.node(node) for node in engine.element.NodeRef.tolist()]
    settings = RegulatorControl(
        label,
        row.row,
        volts=(),
        conductors=(),
        pick=_PICKS.get(phase, "max"),
        pt_ratio=pt_ratio,
        set_point=number("vreg"),
        band=number("band"),
        step_volts=step_volts if terminal == part.tap.winding else -step_volts,
        ldc=0j if is_remote or number("ldc_z") else complex(number("r"), number("x")),
        ldc_z=0.0 if is_remote else number("ldc_z"),
        ct_amperes=number("ctprim"),
        limit=number("vlimit") * number("ptratio") / pt_ratio,
        max_move=int(number("maxtapchange")),
        delay_s=number("delay"),
        inverse_time=engine.is_set("inversetime"),
    )
    turn = _delta_direction(engine, part)

    def across(k: int) -> NodePair:
        other = (k + turn) % 3 if part.phases == 3 else k + 1
        return wiring.node(part.nodes[conductors[k]]), wiring.node(
            part.nodes[conductors[other if winding.delta else -1]]
        )

    if is_remote:
        sensed = (remote[0], remote[1] if winding.delta else GROUND)
        return settings._replace(volts=(sensed,), conductors=(conductors[0],), local=across(0))
    chosen = range(part.phases) if phase in _PICKS else [int(phase) - 1 if int(phase) <= part.phases else 0]
    return settings._replace(volts=tuple(map(across, chosen)), conductors=tuple(conductors[k] for k in chosen))


def _delta_direction(engine: Engine, part: Part) -> int:
    """Whether a delta winding runs from a phase to the next or to the one before, which sets the unit's phase shift."""
    first, second = part.windings[:2]
    if first.delta == second.delta:
        return 1
    engine.select(part.label)
    high = first if first.kv >= second.kv else second
    return 1 if high.delta == (engine.text("leadlag") in ("lead", "euro")) else -1


def capacitor_controls(
    engine: Engine, wiring: Wiring, shunts: Mapping[str, Row], branches: Mapping[str, Row], faults: list[str]
) -> list[CapacitorControl]:
    found = []
    for label in engine.enabled("capcontrol"):
        bank = f"capacitor.{engine.text('capacitor')}"
        if bank in branches:
            faults.append(engine.fault(label, "the control of a series capacitor is not modelled"))
        elif bank in shunts:
            control = _capacitor_control(engine, wiring, label, shunts[bank], branches)
            if control.sensed != "voltage" and control.branch < 0:
                cause = "it senses no live line or transformer, which is not modelled; leave it out with `disable`"
                faults.append(engine.fault(label, cause))
            found.append(control)
    return found


def _capacitor_control(
    engine: Engine, wiring: Wiring, label: str, bank: Row, branches: Mapping[str, Row]
) -> CapacitorControl:
    number, kind = engine.number, engine.text("type")
    watched, terminal = engine.text("element"), int(number("terminal")) - 1
    pt_phase, ct_phase, pt_ratio = engine.text("ptphase"), engine.text("ctphase"), number("ptratio")
    on, off, least_share = number("onsetting"), number("offsetting"), number("pctminkvar") / 100
    overrides, override_bus = engine.is_set("voltoverride") and kind != "voltage", engine.text("vbus")
    limits, ct_ratio = (number("vmin") * pt_ratio, number("vmax") * pt_ratio), number("ctratio")
    delays = number("delay"), number("delayoff"), number("deadtime")

    element = engine.select(watched)
    width, phases = element.NumConductors, element.NumPhases
    conductors = range(terminal * width, (terminal + 1) * width)
    nodes = (
        [wiring.node(node) for node in element.NodeRef[conductors].tolist()] if element.Enabled else [GROUND] * width
    )

    def sensed(among: list[int]) -> tuple[NodePair, ...]:
        if pt_phase in _PICKS:
            return tuple((node, GROUND) for node in among[:phases])
        k = int(pt_phase) - 1
        among = [*among, GROUND, GROUND, GROUND]
        return ((among[k], among[(k + 1) % bank.part.phases] if bank.part.delta else GROUND),)

    branch = branches[watched].row if watched in branches else -1
    pick = _PICKS.get(pt_phase, "mean")
    control = CapacitorControl(label, bank.row, "kvar", branch, tuple(conductors), (), "mean", on, off)
    control = control._replace(on_delay_s=delays[0], off_delay_s=delays[1], dead_time_s=delays[2])
    if kind == "voltage":
        control = control._replace(volts=sensed(nodes), on=on * pt_ratio, off=off * pt_ratio)
        return control._replace(sensed="voltage", branch=-1, conductors=(), pick=pick)
    if overrides:
        if override_bus:  # The engine takes the bus's nodes in the order in which it met them.
            nodes = [wiring.node(node) for node, place in sorted(wiring.place.items()) if place[0] == override_bus]
        control = control._replace(override_volts=sensed(nodes), override_pick=pick, v_min=limits[0], v_max=limits[1])
    if kind == "current":
        # For a single phase, the engine reads the first terminal whichever is named.
        among = tuple(conductors[: bank.part.phases]) if ct_phase in _PICKS else (int(ct_phase) - 1,)
        pick = _PICKS.get(ct_phase, "mean")
        return control._replace(sensed="current", conductors=among, pick=pick, on=on * ct_ratio, off=off * ct_ratio)
    if kind == "powerfactor":
        engine.select(bank.part.label)
        least_kvar = sum(engine.numbers("kvar")) * least_share
        return control._replace(
            sensed="power factor", on=_scaled(on, 0.95), off=_scaled(off, 1.05), least_kvar=least_kvar
        )
    return control


def _scaled(power_factor: float, default: float) -> float:
    """From 0 to 2, on which leading is above 1. A setting that was never given reads as one in amperes."""
    if abs(power_factor) > 1:
        return default
    return 2 + power_factor if power_factor < 0 else power_factor
