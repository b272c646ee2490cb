"""One year of a plan: first what its controllers do, and then the power flow of every step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Floats, Ints
from network.model.controllers import Follower
from network.powerflow.cases import CaseBatch
from network.powerflow.control.loop import as_run, in_time_order
from planner.decisions.kind import Operation
from planner.decisions.registry import operation
from planner.evaluation.replay.timeline import Timeline
from planner.evaluation.schedules import FLOW_TOLERANCE
from results.records.plan import Plan
from scenarios.study.limits import Limit

_BATCH_ENTRIES = 200_000  # steps times nodes


class Operated(NamedTuple):
    operation: Operation  # with the values that the controllers gave
    moves: dict[str, Ints]  # `[step]`: the steps or stages by which each device moved
    hunting: Bools  # [step]


class Extreme(NamedTuple):
    """At each step, the value that is nearest to a limit or furthest beyond it."""

    value: Floats  # in the limit's unit
    row: Ints  # where it is: of the buses, the branches or the sources


class Flows(NamedTuple):
    """A value for each step, NaN where its flow does not converge."""

    loss_kw: Floats
    substation_kw: Floats
    substation_kvar: Floats
    extremes: dict[Limit, Extreme]  # The loading is 0 where no branch has a rating.


def operated(timeline: Timeline, plan: Plan, year: int, jobs: int = 1) -> Operated:
    moments = timeline.year(year)
    running = operation(timeline.study, plan, timeline.moments(moments))
    moves: dict[str, Ints] = {name: np.abs(np.diff(own, prepend=own[0])) for name, own in running.positions.items()}
    if not any(device.control for device in running.devices):
        return Operated(running, moves, np.zeros(len(moments), bool))
    trajectory = in_time_order(timeline.solver, running.devices, timeline.loads(moments), FLOW_TOLERANCE, jobs)
    for place, device in enumerate(running.devices):
        if device.control and device.name in moves:
            moves[device.name] = trajectory.moves[0, :, place]
    moves |= {one.name: moves[one.control.leader] for one in running.devices if isinstance(one.control, Follower)}
    devices = as_run(running.devices, trajectory.position[0], trajectory.value[0])
    return Operated(running._replace(devices=devices), moves, trajectory.hunting[0])


def solved(timeline: Timeline, running: Operation, year: int, jobs: int = 1) -> Flows:
    """In batches that bound the memory."""
    level, blend = timeline.loads(timeline.year(year))
    cases = timeline.solver.cases_of(running.devices, level)._replace(blend=blend)
    size = max(64 * jobs, _BATCH_ENTRIES // timeline.solver.monitors.node_count)
    return _joined([_solved(timeline, cases.take(slice(at, at + size)), jobs) for at in range(0, len(level), size)])


def _joined(parts: Sequence[Flows]) -> Flows:
    def extreme(limit: Limit) -> Extreme:
        values, rows = zip(*(part.extremes[limit] for part in parts), strict=True)
        return Extreme(np.concatenate(values), np.concatenate(rows))

    return Flows(
        loss_kw=np.concatenate([part.loss_kw for part in parts]),
        substation_kw=np.concatenate([part.substation_kw for part in parts]),
        substation_kvar=np.concatenate([part.substation_kvar for part in parts]),
        extremes={limit: extreme(limit) for limit in parts[0].extremes},
    )


def _solved(timeline: Timeline, cases: CaseBatch, jobs: int) -> Flows:
    limits, monitors = timeline.study.spec.limits.operating, timeline.solver.monitors
    flows = timeline.solver.solve(
        cases, vm_at=monitors.nodes, loading_at=monitors.terminals, tolerance=FLOW_TOLERANCE, jobs=jobs
    )
    kva, sources, is_rated = 1e3 * flows.supply_mva, np.arange(flows.supply_mva.shape[1]), len(monitors.terminals) > 0
    measured = {  # `[step, place]` values, what makes them the limit's unit, and the row of each place
        "voltage": (flows.vm_pu, 1, monitors.bus_rows),
        "loading": (flows.loading, limits.loading.bound, monitors.branch_rows) if is_rated else (kva.real, 0, sources),
        "active supply": (kva.real, 1, sources),
        "reactive supply": (kva.imag, 1, sources),
    }
    return Flows(
        loss_kw=1e3 * flows.loss_mw,
        substation_kw=kva.real.sum(axis=1),
        substation_kvar=kva.imag.sum(axis=1),
        extremes={limit: _extreme(limit, *measured[limit.quantity]) for limit in limits.each()},
    )


def _extreme(limit: Limit, values: Floats, unit: float, rows: Ints) -> Extreme:
    place = values.argmax(axis=1) if limit.side > 0 else values.argmin(axis=1)
    return Extreme(unit * values[np.arange(len(values)), place], rows[place])
