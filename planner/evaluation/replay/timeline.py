"""A study's profile over its horizon, as loads for one solver."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from network.arrays import Ints
from network.errors import InputError
from network.model import GENERATION
from network.model.phases import voltages_of
from network.powerflow.cases import CaseBatch
from network.powerflow.control.loop import Loads
from network.powerflow.interface import PowerFlow
from network.powerflow.solvers import solver_for
from planner.decisions.kind import Moments
from planner.evaluation.bounds import Bounds, devices_today, eased, inherited, stated_bounds
from planner.evaluation.schedules import FLOW_TOLERANCE, solver_of
from scenarios.levels import Loading, scales
from scenarios.study.study import Study

_BATCH_ENTRIES = 200_000  # steps times nodes


class Timeline:
    """A *moment* counts the profile's steps through each year that differs: all of the first year, then the second.

    The solver has a level without loads, and one for each factor of a `Loading`. Each moment is a blend of those.
    """

    def __init__(self, study: Study, *, local: bool) -> None:
        if study.profile is None:
            raise InputError(f"{study.origin}: has no [profile] to replay a plan over")
        self.study, self.profile, self.series, self.local = study, study.profile, study.profile.series, local
        self.steps, self.years = len(self.series), len(study.spec.economics.present_worth)
        self._nearest = self.profile.level_of_each_step()
        self._growth = np.array([level.growth for level in study.levels[:: len(self.profile.levels)]])
        network, groups = study.network, list(self.profile.group_factors())
        self._generates = bool(len(network.generators) or (network.loads.role == GENERATION).any())
        _, load, *each = np.eye(2 + len(groups) + self._generates)
        generation = each.pop() if self._generates else 0 * load
        basis = Loading(load, dict(zip(groups, each, strict=True)), generation, np.ones(len(load)))
        self.scales = scales(network, basis, study.spec.load_groups)

    @property
    def bounds(self) -> Bounds:
        """One row for all steps. Under "no-worse", a place's bound is the worst that it is today, at any step."""
        return stated_bounds(self.study) if self.study.spec.limits.existing == "fix" else _worst_today(self.study)

    @cached_property
    def solver(self) -> PowerFlow:
        return solver_of(self.study, *self.scales, self.bounds)

    def year(self, year: int) -> Ints:
        return np.arange(year * self.steps, (year + 1) * self.steps)

    def moments(self, moments: Ints) -> Moments:
        year, step = np.divmod(moments, self.steps)
        columns = {key: values[step] for key, values in self.profile.columns.items()}
        return Moments(self._nearest[step] + year * len(self.profile.levels), columns, self.local)

    def loading(self, moments: Ints) -> Loading:
        (year, step), columns = np.divmod(moments, self.steps), self.profile.columns
        unscaled = columns["load"] if self.study.spec.network.scale_generation else np.ones(self.steps)
        groups = {name: factors[step] for name, factors in self.profile.group_factors().items()}
        return Loading(columns["load"][step], groups, columns.get("generation", unscaled)[step], self._growth[year])

    def loads(self, moments: Ints) -> Loads:
        loading = self.loading(moments)
        factors = [own * loading.growth for own in (loading.load, *loading.groups.values())]
        factors += [loading.generation] * self._generates
        return Loads(np.zeros(len(moments), np.int64), np.column_stack([1 - np.sum(factors, axis=0), *factors]))


def batches(solver: PowerFlow, cases: CaseBatch, jobs: int = 1) -> Iterator[CaseBatch]:
    """Small enough that all their voltages fit in memory."""
    size = max(64 * jobs, _BATCH_ENTRIES // solver.monitors.node_count)
    return (cases.take(slice(at, at + size)) for at in range(0, len(cases.level), size))


@lru_cache(maxsize=4)
def _worst_today(study: Study) -> Bounds:
    if study is not study.today:
        return inherited(study, _worst_today(study.today))
    network, limits, timeline = study.network, study.spec.limits.operating, Timeline(study, local=False)
    load_scale, generator_scale = timeline.scales
    solver = solver_for(network)(network, load_scale=load_scale, generator_scale=generator_scale)
    nodes, terminals = voltages_of(network).node, solver.monitors.terminals
    low, high, loading = np.full(len(nodes), np.nan), np.full(len(nodes), np.nan), np.zeros(len(network.branches))
    for moments in map(timeline.year, range(timeline.years)):
        level, blend = timeline.loads(moments)
        cases = solver.cases_of(devices_today(study, timeline.moments(moments)), level)._replace(blend=blend)
        for batch in batches(solver, cases):
            flows = solver.solve(batch, vm_at=nodes, loading_at=terminals, tolerance=FLOW_TOLERANCE)
            low, high = np.fmin(low, np.fmin.reduce(flows.vm_pu)), np.fmax(high, np.fmax.reduce(flows.vm_pu))
            np.fmax.at(loading, solver.monitors.branch_rows, 100 * np.fmax.reduce(flows.loading))
    stated, today = stated_bounds(study), {limits.low_voltage: low, limits.high_voltage: high, limits.loading: loading}
    return {**stated, **{limit: eased(limit, stated[limit], worst) for limit, worst in today.items()}}
