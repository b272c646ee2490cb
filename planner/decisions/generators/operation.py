"""What a plan's generators deliver at its levels, and at the steps of a profile."""

from collections.abc import Sequence

import numpy as np

from network.model.devices import Injection, Port
from planner.decisions.kind import Moments, Operation
from results.records.plan import Dispatch
from scenarios.equipment.capability import ROUNDING_KVA
from scenarios.study.study import Study

_CURTAILED = 1 - 2e-3  # of the available power; the search sets it in steps of a thousandth


def run(study: Study, dispatches: Sequence[Dispatch], moments: Moments) -> Operation:
    """Each moment has the output of its level. But over a profile, solar and wind units follow the weather.

    A level that curtails such a unit caps it at the level's power. It gives the level's vars as far as it can.
    """
    injections, hourly_costs = [], []
    for machine, dispatch in zip(study.spec.machines(one.unit for one in dispatches), dispatches, strict=True):
        p, q = np.array(dispatch.p_kw, float)[moments.level], np.array(dispatch.q_kvar, float)[moments.level]
        if moments.columns is not None and machine.kind != "dispatchable":
            at_level = np.array([machine.available_kw(level.stated) for level in study.levels])[moments.level]
            available = np.minimum(machine.p_max_kw * moments.columns[machine.kind], machine.rating_kva)
            p = np.where(p < _CURTAILED * at_level - ROUNDING_KVA, np.minimum(p, available), available)
            q = np.clip(q, *machine.q_range_kvar(p))
        name = f"new generator at {dispatch.bus} ({dispatch.unit})" if dispatch.unit else f"generator at {dispatch.bus}"
        injections.append(Injection(name, Port(dispatch.bus), p, q))
        hourly_costs.append(machine.hourly_cost(p, q))
    return Operation(injections, hourly_costs)
