"""One year of a plan: first what its controllers do, and then the power flow of every step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Floats, Ints
from network.model.controllers import Follower
from network.model.phases import voltages_of
from network.powerflow.cases import CaseBatch
from network.powerflow.control.loop import as_run, in_time_order
from planner.decisions.kind import Operation
from planner.decisions.registry import operation
from planner.evaluation.replay.timeline import Timeline, batches
from planner.evaluation.schedules import FLOW_TOLERANCE
from results.records.plan import Plan
from scenarios.study.limits import Limit


class Operated(NamedTuple):
    operation: Operation  # with the values that the controllers gave
    moves: dict[str, Ints]  # `[step]`: the steps or stages by which each device moved
    hunting: Bools  # [step]


class Extreme(NamedTuple):
    """At each step, in the limit's unit."""

    utmost: Floats  # the lowest value or the highest
    value: Floats  # the one that is nearest to its bound or furthest beyond it
    bound: Floats
    place: Ints  # of that one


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
    return _joined([_solved(timeline, batch, jobs) for batch in batches(timeline.solver, cases, jobs)])


def _joined(parts: Sequence[Flows]) -> Flows:
    def extreme(limit: Limit) -> Extreme:
        return Extreme._make(map(np.concatenate, zip(*(part.extremes[limit] for part in parts), strict=True)))

    return Flows(
        loss_kw=np.concatenate([part.loss_kw for part in parts]),
        substation_kw=np.concatenate([part.substation_kw for part in parts]),
        substation_kvar=np.concatenate([part.substation_kvar for part in parts]),
        extremes={limit: extreme(limit) for limit in parts[0].extremes},
    )


def _solved(timeline: Timeline, cases: CaseBatch, jobs: int) -> Flows:
    limits, monitors = timeline.study.spec.limits.operating, timeline.solver.monitors
    nodes, bounds = voltages_of(timeline.study.network).node, timeline.bounds
    flows = timeline.solver.solve(
        cases, vm_at=nodes, loading_at=monitors.terminals, tolerance=FLOW_TOLERANCE, jobs=jobs
    )
    kva, sources, is_rated = 1e3 * flows.supply_mva, np.arange(flows.supply_mva.shape[1]), len(monitors.terminals) > 0
    nowhere = kva.real[:, :1], 0, np.zeros(1, np.int64)
    measured = {  # `[step, column]` values, what makes them the limit's unit, and the place of each column
        "voltage": (flows.vm_pu, 1, np.arange(len(nodes))),
        "loading": (flows.loading, limits.loading.bound, monitors.branch_rows) if is_rated else nowhere,
        "unbalance": nowhere,  # A study that limits it has a profile only if its network is balanced.
        "active supply": (kva.real, 1, sources),
        "reactive supply": (kva.imag, 1, sources),
    }
    return Flows(
        loss_kw=1e3 * flows.loss_mw,
        substation_kw=kva.real.sum(axis=1),
        substation_kvar=kva.imag.sum(axis=1),
        extremes={limit: _extreme(limit, bounds[limit][0], *measured[limit.quantity]) for limit in limits.each()},
    )


def _extreme(limit: Limit, bounds: Floats, values: Floats, unit: float, places: Ints) -> Extreme:
    steps, bounds = np.arange(len(values)), bounds[places] if len(bounds) else np.full(len(places), limit.bound)
    utmost = values.argmax(axis=1) if limit.side > 0 else values.argmin(axis=1)
    nearest = limit.margin(unit * values, bounds).argmin(axis=1) if np.ptp(bounds) else utmost
    return Extreme(unit * values[steps, utmost], unit * values[steps, nearest], bounds[nearest], places[nearest])
