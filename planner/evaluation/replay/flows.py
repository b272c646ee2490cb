"""The power flow of every step of one year, in batches that bound the memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.solvers import solver_for
from planner.decisions.kind import Moments
from planner.decisions.registry import controlled, operation
from results.records.plan import Plan
from scenarios.levels import Loading, scales
from scenarios.profile.profile import Profile
from scenarios.study.limits import Limit
from scenarios.study.study import Study

_BATCH_ENTRIES = 2_000_000  # steps times nodes
_FLOW_TOLERANCE = 1e-10  # pu


class Extreme(NamedTuple):
    """At each step, the value that is nearest to a limit or furthest beyond it."""

    value: Floats  # in the limit's unit
    row: Ints  # where it is: of the buses, the branches or the sources


class Year(NamedTuple):
    """A value for each step, NaN where its flow does not converge."""

    loss_kw: Floats
    substation_kw: Floats
    substation_kvar: Floats
    running_cost: Floats  # an hour
    extremes: dict[Limit, Extreme]  # The loading is 0 where no branch has a rating.


def solve_year(study: Study, profile: Profile, plan: Plan, level: Ints, jobs: int) -> Year:
    """`level` has each step's place in the study's levels, all of one year."""
    size = max(1, _BATCH_ENTRIES // max(study.network.node_count, len(study.network.loads)))
    spans = [slice(start, start + size) for start in range(0, len(level), size)]
    return _joined([_solve(study, profile, plan, level[steps], steps, jobs) for steps in spans])


def _joined(parts: Sequence[Year]) -> Year:
    def extreme(limit: Limit) -> Extreme:
        values, rows = zip(*(part.extremes[limit] for part in parts), strict=True)
        return Extreme(np.concatenate(values), np.concatenate(rows))

    return Year(
        loss_kw=np.concatenate([part.loss_kw for part in parts]),
        substation_kw=np.concatenate([part.substation_kw for part in parts]),
        substation_kvar=np.concatenate([part.substation_kvar for part in parts]),
        running_cost=np.concatenate([part.running_cost for part in parts]),
        extremes={limit: extreme(limit) for limit in parts[0].extremes},
    )


def _solve(study: Study, profile: Profile, plan: Plan, level: Ints, steps: slice, jobs: int) -> Year:
    network, count, set_by_plan = study.network, len(level), controlled(study)
    columns = {key: values[steps] for key, values in profile.columns.items()}
    loading = Loading(
        columns["load"],
        {name: factors[steps] for name, factors in profile.group_factors().items()},
        columns.get("generation", columns["load"] if study.spec.network.scale_generation else np.ones(count)),
        np.full(count, study.levels[level[0]].growth),
    )
    load_scale, generator_scale = scales(network, loading, study.spec.load_groups)
    solver = solver_for(network)(
        network.with_shunts_off(set_by_plan.shunt_rows),
        load_scale=load_scale,
        generator_scale=generator_scale,
        regulated=set_by_plan.branch_ends,
    )
    running, monitors = operation(study, plan, Moments(level, columns)), solver.monitors
    cases = solver.cases_of(running.devices, np.arange(count))
    flows = solver.solve(
        cases, vm_at=monitors.nodes, loading_at=monitors.terminals, tolerance=_FLOW_TOLERANCE, jobs=jobs
    )
    kva, sources = 1e3 * flows.supply_mva, np.arange(len(network.sources))
    measured = {  # `[step, place]` values, and the row of each place
        "voltage": (flows.vm_pu, monitors.bus_rows),
        "loading": (np.column_stack([np.zeros(count), 100 * flows.loading]), np.append(0, monitors.branch_rows)),
        "active supply": (kva.real, sources),
        "reactive supply": (kva.imag, sources),
    }
    return Year(
        loss_kw=1e3 * flows.loss_mw,
        substation_kw=kva.real.sum(axis=1),
        substation_kvar=kva.imag.sum(axis=1),
        running_cost=sum(running.hourly_costs, np.zeros(count)),
        extremes={limit: _extreme(limit, *measured[limit.quantity]) for limit in study.spec.limits.operating.each()},
    )


def _extreme(limit: Limit, values: Floats, rows: Ints) -> Extreme:
    place = values.argmax(axis=1) if limit.side > 0 else values.argmin(axis=1)
    return Extreme(values[np.arange(len(values)), place], rows[place])
