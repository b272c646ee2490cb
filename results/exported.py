"""A plan installed in a pandapower net, so that users can check it in their own tool."""

from pathlib import Path

import pandapower as pp

from network.formats.pandapower import write as export
from network.formats.pandapower.data import Net, inside_pandapower
from network.model import BusId
from results.critical_levels import level_place
from results.files.atomic import write_text
from results.records.plan import Plan
from results.records.result import Result
from scenarios.study.study import Study


def to_pandapower(result: Result, level: str | int) -> Net:
    """A new net at one level, given by its name or by its index in `result.levels`.

    `pandapower.runpp(net)` gives the power flow by which the plan was judged.
    """
    study, plan, index = result.study, result.plan, level_place(result, level)
    net, indices = export.to_pandapower(study.network)
    _operate(net, study, plan, index)
    with inside_pandapower(study.network.name):
        _install(net, indices, study, plan, index)
    return net


def write_pandapower(result: Result, level: str | int, path: Path) -> None:
    net = to_pandapower(result, level)
    with inside_pandapower(path):
        text = pp.to_json(net)
    write_text(path, text)


def _operate(net: Net, study: Study, plan: Plan, index: int) -> None:
    """Set the network's own loads, generation, shunts and taps, and insert the line regulators."""
    network = study.network
    (on_loads,), (on_generators,) = study.scales([study.levels[index]])
    steps, positions, regulators = network.shunts.step.copy(), network.taps.position.copy(), []
    for shunt, switching in zip(study.switched_shunts, plan.installed_banks, strict=True):
        if shunt.shunt_row is not None:
            steps[shunt.shunt_row] = switching.steps[index]
    for control, schedule in zip(study.controls, plan.taps, strict=True):
        if control.tap_row is None:
            regulators.append((control.branch, control.end, control.ratio(float(schedule.position[index]))))
        else:
            positions[control.tap_row] = schedule.position[index]
    export.set_level(
        net,
        network,
        load_scale=on_loads,
        generator_scale=on_generators,
        shunt_step=steps,
        tap_position=positions,
        regulators=regulators,
    )


def _install(net: Net, indices: dict[BusId, int], study: Study, plan: Plan, index: int) -> None:
    """Add the banks and generators that the network does not list."""

    def inject(name: str, bus: BusId, p_kw: float, q_kvar: float) -> None:
        at = export.constant_power_bus(net, study.network, bus, indices[bus])
        pp.create_sgen(net, at, p_kw / 1e3, q_kvar / 1e3, name=name)

    def add_bank(name: str, bus: BusId, step_kvar: float, step: int, max_step: int) -> None:
        if study.constant_power_banks:
            inject(name, bus, 0, step_kvar * step)
        else:
            pp.create_shunt(net, indices[bus], -step_kvar / 1e3, step=step, max_step=max_step, name=name)

    for bank in plan.capacitors:
        # A bank that is off at this level keeps its size, so that the net still shows what was bought.
        kvar = bank.kvar[index]
        add_bank(f"new bank at {bank.bus}", bank.bus, kvar or max(bank.kvar), int(kvar > 0), 1)
    for shunt, switching in zip(study.switched_shunts, plan.installed_banks, strict=True):
        if shunt.shunt_row is None:
            add_bank(shunt.name, shunt.bus, 1e3 * shunt.y_step.imag, switching.steps[index], shunt.steps)
    for unit in plan.generators:
        name = f"new generator at {unit.bus} ({unit.unit})" if unit.unit else f"generator at {unit.bus}"
        inject(name, unit.bus, unit.p_kw[index], unit.q_kvar[index])
