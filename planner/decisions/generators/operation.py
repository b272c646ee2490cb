"""What a plan's generators deliver at its levels, and at the steps of a profile."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from network.arrays import Floats
from network.model.controllers import VoltVar
from network.model.devices import Injection
from network.model.phases import port_at
from planner.decisions.generators.control import CURTAILED, signed_tan
from planner.decisions.generators.machines import machines_of
from planner.decisions.kind import Moments, Operation
from results.records.controllers import InverterController
from results.records.plan import Dispatch, Plan
from scenarios.equipment.capability import ROUNDING_KVA
from scenarios.equipment.generators import Machine
from scenarios.study.study import Study


def names_of(dispatches: Sequence[Dispatch]) -> list[str]:
    seen, names = Counter[str](), []
    for one in dispatches:
        name = f"new generator at {one.bus} ({one.unit})" if one.unit else f"generator at {one.bus}"
        seen[name] += 1
        names.append(name + f" ({seen[name]})" * (seen[name] > 1))
    return names


def run(study: Study, plan: Plan, moments: Moments) -> Operation:
    """Each moment has the output of its level. But over a profile, solar and wind units follow the weather.

    Without a controller, a level that curtails such a unit caps it at the level's power, and it gives the level's vars
    as far as it can.
    """
    injections, prices, dispatches = [], {}, plan.generators
    machines = machines_of(study, dispatches)
    for name, machine, dispatch in zip(names_of(dispatches), machines, dispatches, strict=True):
        p, q = np.array(dispatch.p_kw, float)[moments.level], np.array(dispatch.q_kvar, float)[moments.level]
        controller, curve = moments.controller(plan, name, InverterController), None
        if machine.kind != "dispatchable" and (controller or moments.columns is not None):
            available = at_level = np.array([machine.available_kw(one.stated) for one in study.levels])[moments.level]
            if moments.columns is not None:
                available = np.minimum(machine.p_max_kw * moments.columns[machine.kind], machine.rating_kva)
            if controller:
                p, q, curve = _controlled(machine, controller, available)
            else:
                p = np.where(p < CURTAILED * at_level - ROUNDING_KVA, np.minimum(p, available), available)
                q = np.clip(q, *machine.q_range_kvar(p))
        injections.append(Injection(name, port_at(study.network, dispatch.bus), p, q, curve))
        prices[name] = machine.hourly_cost
    return Operation(injections, prices)


def _controlled(
    machine: Machine, controller: InverterController, available: Floats
) -> tuple[Floats, Floats, VoltVar | None]:
    p = available if controller.p_limit_kw is None else np.minimum(available, controller.p_limit_kw)
    least, most = machine.q_range_kvar(p)
    if not controller.volt_var:
        return p, np.clip(signed_tan(controller) * p, least, most), None
    vm, kvar = np.array([(point.vm_pu, point.q_kvar) for point in controller.volt_var]).T
    return p, np.zeros(len(p)), VoltVar(vm, kvar, least, most)
