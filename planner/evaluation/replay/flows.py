"""The power flow of every step of one year, in batches that bound the memory."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.model import UNSUPPLIED
from network.powerflow.backward_forward import BackwardForward
from planner.evaluation.replay.rule import settings_at
from results.records.evaluation import Evaluation
from scenarios.levels import Loading, scales
from scenarios.profile.profile import Profile
from scenarios.study.study import Study

_BATCH_ENTRIES = 2_000_000  # steps times nodes


class Year(NamedTuple):
    """A value for each step, NaN where its flow does not converge. Each `_at` says where the value before it is."""

    loss_kw: Floats
    substation_kw: Floats
    substation_kvar: Floats
    running_cost: Floats  # an hour
    vm_min: Floats
    vm_min_at: Ints  # a row of the buses
    vm_max: Floats
    vm_max_at: Ints
    loading: Floats  # in per cent; 0 where no branch has a rating
    loading_at: Ints  # a row of the branches
    least_kw: Floats  # from any one substation
    least_kw_at: Ints  # a row of the sources
    least_kvar: Floats
    least_kvar_at: Ints


def solve_year(study: Study, profile: Profile, evaluation: Evaluation, level: Ints, jobs: int) -> Year:
    """`level` has each step's place in the study's levels, all of one year."""
    size = max(1, _BATCH_ENTRIES // max(study.network.node_count, len(study.network.loads)))
    batches = [
        _solve(study, profile, evaluation, level[start : start + size], slice(start, start + size), jobs)
        for start in range(0, len(level), size)
    ]
    return Year._make(np.concatenate(parts) for parts in zip(*batches, strict=True))


def _solve(study: Study, profile: Profile, evaluation: Evaluation, level: Ints, steps: slice, jobs: int) -> Year:
    network, count = study.network, len(level)
    columns = {key: values[steps] for key, values in profile.columns.items()}
    loading = Loading(
        columns["load"],
        {name: factors[steps] for name, factors in profile.group_factors().items()},
        columns.get("generation", columns["load"] if study.spec.network.scale_generation else np.ones(count)),
        np.full(count, study.levels[level[0]].growth),
    )
    load_scale, generator_scale = scales(network, loading, study.spec.load_groups)
    unswitched = network.shunts.step.copy()
    unswitched[[shunt.shunt_row for shunt in study.switched_shunts if shunt.shunt_row is not None]] = 0
    sweep = BackwardForward(
        replace(network, shunts=replace(network.shunts, step=unswitched)),
        load_scale=load_scale,
        generator_scale=generator_scale,
        regulated=[(control.branch, control.end) for control in study.controls],
    )
    settings, supplied = (
        settings_at(study, evaluation, level, columns),
        np.flatnonzero(network.buses.node != UNSUPPLIED),
    )
    answers = sweep.solve(
        np.arange(count),
        settings.nodes,
        p=settings.p,
        q=settings.q,
        g=settings.g,
        b=settings.b,
        unit=1e-3,
        ratio=settings.ratio,
        vm_at=network.buses.node[supplied],
        loading_at=np.arange(len(sweep.rated_terminals)),
        tolerance=1e-10,
        jobs=jobs,
    )
    vm, kva = answers.vm, 1e3 * answers.supply
    percent = np.column_stack([np.zeros(count), 100 * answers.loading])
    branches = np.append(0, sweep.rated_terminals % max(len(network.branches), 1))
    return Year(
        1e3 * answers.loss,
        kva.real.sum(axis=1),
        kva.imag.sum(axis=1),
        settings.hourly_cost,
        *(vm.min(axis=1), supplied[vm.argmin(axis=1)], vm.max(axis=1), supplied[vm.argmax(axis=1)]),
        *(percent.max(axis=1), branches[percent.argmax(axis=1)]),
        *(kva.real.min(axis=1), kva.real.argmin(axis=1), kva.imag.min(axis=1), kva.imag.argmin(axis=1)),
    )
