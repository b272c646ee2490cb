"""What a plan's controllers do at the study's levels."""

from collections.abc import Collection

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.control.loop import ControlLoop, Loads, Spans, as_run, nearest_positions
from network.powerflow.interface import PowerFlow
from network.powerflow.solvers import solver_for
from planner.decisions.kind import Moments
from planner.decisions.registry import controlled, operation, with_entries
from planner.evaluation.bounds import Bounds, allowance_of, level_bounds
from results.records.built import as_built
from results.records.plan import Plan
from scenarios.study.limits import TOLERANCE
from scenarios.study.study import Study

FLOW_TOLERANCE = 1e-9  # pu


def level_solver(study: Study) -> PowerFlow:
    return solver_of(study, *study.scales(study.levels), level_bounds(study))


def solver_of(study: Study, load_scale: Floats, generator_scale: Floats, bounds: Bounds) -> PowerFlow:
    """For a plan's devices. A loading of 1 is at the study's limit, and a flow without `excess` keeps every limit."""
    limits, set_by_plan = study.spec.limits.operating, controlled(study)
    return solver_for(study.network)(
        study.network.with_ratings_scaled(limits.loading.bound_pu).with_shunts_off(set_by_plan.shunt_rows),
        load_scale=load_scale,
        generator_scale=generator_scale,
        regulated=set_by_plan.branch_ends,
        vm_limits=(limits.low_voltage.bound - TOLERANCE / 2, limits.high_voltage.bound + TOLERANCE / 2),
        allowance=allowance_of(study, bounds, lenient=True),
    )


def rescheduled(study: Study, plan: Plan, names: Collection[str] | None = None, start: Ints | None = None) -> Plan:
    """A normalised plan in which those devices, by default all, are scheduled where their controllers come to rest.

    They start from these `[level, device]` positions, or else from their schedules.
    """
    study, level = as_built(study, plan), np.arange(len(study.levels))
    devices = operation(study, plan, Moments(level, local=True)).devices
    loop = ControlLoop(level_solver(study), [devices], Loads(level), FLOW_TOLERANCE)
    at_rest = loop.run(Spans(level, level + 1, nearest_positions(devices, level) if start is None else start))
    settled = as_run(devices, at_rest.position[0], at_rest.value[0])
    chosen = {device.name: device for device in settled if names is None or device.name in names}
    return with_entries(study, plan, lambda kind: kind.rescheduled(plan, chosen))
