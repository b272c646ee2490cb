"""The network at one level, with a plan installed."""

from dataclasses import replace

import numpy as np

from network.model import CONSTANT, FROM_END, Branches, Loads, Network
from results.records.plan import Plan
from scenarios.study.study import Study


def network_at(study: Study, plan: Plan, level: int) -> Network:
    """The plan must be whole, as a evaluation's is. New banks and generators follow the network's own loads."""
    network = study.network
    (on_loads,), (on_generators,) = study.scales([study.levels[level]])
    steps = network.shunts.step.copy()
    added = [(f"new bank at {bank.bus}", bank.bus, bank.kvar[level] / 1e3) for bank in plan.capacitors]
    for shunt, switching in zip(study.switched_shunts, plan.installed_banks, strict=True):
        if shunt.shunt_row is None:
            added.append((shunt.name, shunt.bus, shunt.y_step.imag * switching.steps[level]))
        else:
            steps[shunt.shunt_row] = switching.steps[level]
    as_power = study.constant_power_banks
    rows = [(label, bus, -1j * mvar * as_power, -1j * mvar * (not as_power)) for label, bus, mvar in added]
    for unit in plan.generators:
        rows.append((f"generator at {unit.bus}", unit.bus, -complex(unit.p_kw[level], unit.q_kvar[level]) / 1e3, 0j))
    own = network.loads
    loads = Loads(
        label=(*own.label, *(row[0] for row in rows)),
        node=np.append(own.node, [network.node_of(row[1]) for row in rows]),
        s_power=np.append(own.s_power * on_loads, [row[2] for row in rows]),
        s_current=np.append(own.s_current * on_loads, np.zeros(len(rows))),
        s_impedance=np.append(own.s_impedance * on_loads, [row[3] for row in rows]),
        role=np.append(own.role, [CONSTANT] * len(rows)),
    )
    return replace(
        network,
        loads=loads,
        shunts=replace(network.shunts, step=steps),
        generators=replace(network.generators, p_mw=network.generators.p_mw * on_generators),
        branches=_regulated(study, plan, level),
    )


def _regulated(study: Study, plan: Plan, level: int) -> Branches:
    branches = study.network.branches
    if not study.controls:
        return branches
    ratio, z, y_from, y_to = (
        np.array(column) for column in (branches.ratio, branches.z, branches.y_from, branches.y_to)
    )
    for control, schedule in zip(study.controls, plan.taps, strict=True):
        turns, branch = control.ratio(float(schedule.position[level])), control.branch
        if control.end == FROM_END:
            ratio[branch] *= turns
        else:  # The model's transformer is at the from end, so this one is moved there, through the pi section.
            ratio[branch] /= turns
            z[branch] *= turns**2
            y_from[branch] /= turns**2
            y_to[branch] /= turns**2
    return replace(branches, ratio=ratio, z=z, y_from=y_from, y_to=y_to)
