"""Checking a user's constraints at one level."""

import math
from collections.abc import Iterator

import numpy as np

from planner.constraints import FlowViews, constraints_of
from planner.evaluation.state import State
from results.records.evaluation import Violation
from scenarios.study.limits import TOLERANCE
from scenarios.study.study import Study


def constraint_violations(study: Study, level: str, state: State) -> Iterator[Violation]:
    if not (constraints := constraints_of(study)):
        return
    views, vm, loading = FlowViews(study.network), state.measured["voltage"], state.measured["loading"]
    loss_kw, supply_kva = np.array([state.flow.loss_kw]), 1e3 * state.flow.s_sources.sum(keepdims=True)
    (flow,) = views.each([level], vm[None], loading[None, views.rated], loss_kw, supply_kva)
    for one in constraints:
        margin, where = one.margin(flow), f"constraint {one.name}"
        if margin == -math.inf:
            yield Violation.of(one.key, where, None, None, "it is not kept", level)
        elif margin < 0 and margin < -TOLERANCE * one.unit([flow]):
            yield Violation.of(one.key, where, margin, 0, f"its margin is {margin:,.6g}, and must be at least 0", level)
