"""The genetic search: on its own, as one of the compared methods, and at given budgets."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from deap.base import Toolbox

from planner.decisions.registry import kinds_of
from planner.methods.compiling import compiling_beside
from planner.methods.context import MethodContext, Offer, TimeIsUp
from planner.methods.setup import problem_for
from planner.methods.threads import one_blas_thread
from planner.search.kind import SearchKind
from planner.search.operators.context import OperatorContext
from planner.search.problem import Problem
from planner.search.run import Found, Observer, search
from results.records.plan import Plan
from scenarios.study.study import Study


def search_study(
    study: Study,
    *,
    seed: int = 0,
    jobs: int = 1,
    alternatives: int = 0,
    children: bool = True,
    observe: Observer | None = None,
    toolbox: Toolbox | None = None,
) -> Found:
    """Without `children` it is no longer genetic, which shows what they add."""
    with one_blas_thread():
        problem = problem_for(study, jobs)
        with compiling_beside([partial(_warm_up, problem, kind) for kind in kinds_of(study)]):
            return search(
                problem,
                kinds_of(study),
                seed=seed,
                alternatives=alternatives,
                children=children,
                observe=observe,
                toolbox=toolbox,
            )


def _warm_up(problem: Problem, kind: SearchKind) -> None:
    kind.operators(OperatorContext(problem, np.random.default_rng(0))).warm_up()


def run(context: MethodContext) -> None:
    found = _searched(context, context.clock.limit)
    context.offers.append(Offer(found.best))
    if found.record.stopped_by == "interrupted":
        raise KeyboardInterrupt
    context.seconds = found.seconds
    if found.record.stopped_by == "time":
        raise TimeIsUp


def at_budgets(context: MethodContext, budgets: Sequence[float]) -> Iterator[tuple[float, Plan]]:
    """These searches share one time limit. Raises `TimeIsUp` after the last plan if it cut any of them short."""
    cut_short = False
    for done, budget in enumerate(budgets):
        found = _searched(context, context.clock.remaining() / (len(budgets) - done), budget)
        if found.record.stopped_by == "interrupted":
            raise KeyboardInterrupt
        cut_short |= found.record.stopped_by == "time"
        yield budget, found.best
    if cut_short:
        raise TimeIsUp


def _searched(context: MethodContext, seconds: float, budget: float | None = None) -> Found:
    settings = {"search.time_limit_seconds": min(seconds, context.study.spec.search.time_limit_seconds or seconds)}
    if budget is not None:
        settings["economics.budget"] = budget
    return search_study(context.study.changed(settings), seed=context.seed, jobs=context.jobs)
