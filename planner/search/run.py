"""One search, from a problem to its best plans."""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
from deap.base import Toolbox

from ga.breeding import DefaultBreeding
from ga.search import Search
from ga.statistics import Statistics
from ga.stopping import Status, Stopping
from ga.toolbox import ToolboxBreeding, running
from planner.search.finish import Finalist, Finish
from planner.search.kind import SearchKind, polish
from planner.search.objective import DIVERGED
from planner.search.problem import Problem
from planner.search.school import School
from planner.search.strategy import Strategy
from results.records.plan import Plan
from results.records.result import Progress, SearchRecord, Stop

Observer = Callable[[Status, float], None]  # also takes the share of the search that is done
_ROUNDING = 1e-9  # of a cost; the finish must gain more to enter the history


@dataclass(frozen=True)
class Found:
    best: Plan
    alternatives: list[Plan]
    record: SearchRecord
    statistics: Statistics
    seconds: float
    notes: list[str]

    def interrupted(self) -> "Found":
        """For an interruption of what follows the search."""
        record = self.record.model_copy(update={"stopped_by": "interrupted"})
        return replace(self, record=record, notes=list(dict.fromkeys([*self.notes, *_notes("interrupted")])))


def search(
    problem: Problem,
    kinds: Sequence[SearchKind],
    *,
    seed: int,
    alternatives: int = 0,
    children: bool = True,
    observe: Observer | None = None,
    toolbox: Toolbox | None = None,
) -> Found:
    """An interruption ends the search with its best plan so far, or is raised again if there is none yet."""
    settings, encoding, rng = problem.study.spec.search, problem.encoding, np.random.default_rng(seed)
    strategy = Strategy(problem, kinds, rng)
    strategy.warm_up()
    started, problem.objective.power_flows = perf_counter(), 0
    stopping = Stopping(settings.max_generations, settings.stall_generations, settings.time_limit_seconds or math.inf)
    choosing = bool((encoding.lower < encoding.upper).any())
    space = strategy.space()
    defaults = DefaultBreeding(space, rng, settings.tournament, settings.mutation_rate)
    school = School(strategy, space, rng)
    run = Search(
        space,
        defaults if toolbox is None else ToolboxBreeding(toolbox, space),
        stopping if choosing else Stopping(0, 0),
        population=settings.population,
        intensification_period=settings.intensification_period,
        children=children,
        observe=lambda status: observe(status, stopping.share_done(status)) if observe else None,
        school=school,
    )
    try:
        with school, nullcontext() if toolbox is None else running(defaults, seed):
            reason = run.run()
        stopped_by: Stop = reason if choosing else "nothing to choose"
        strategy.remember(np.array([one.genes for one in (run.best, *run.population.members) if one]))
        finish = Finish(strategy, polish(problem, kinds) if settings.uses("polish") else None)
        best, *others = finish.with_alternatives(finish.best(), alternatives)
    except KeyboardInterrupt:
        if run.best is None:
            raise
        leader, others, stopped_by = run.best, [], "interrupted"
        best = Finalist(leader.violation, leader.cost, leader.genes, encoding.at_every_level(leader.genes))
    seconds, plan = perf_counter() - started, encoding.plan(best.settings)
    record = SearchRecord(
        stopped_by=stopped_by,
        generations=run.generation,
        power_flows=problem.objective.power_flows,
        history=_history(run, best, seconds),
    )
    notes = [note for block in encoding.blocks for note in block.notes(plan)] + _notes(stopped_by)
    return Found(plan, [encoding.plan(other.settings) for other in others], record, run.statistics, seconds, notes)


def _history(run: Search, best: Finalist, seconds: float) -> list[Progress]:
    history, leader = [_progress(**entry) for entry in run.logbook], run.status
    polished = best.merit() < (leader.violation, leader.cost - _ROUNDING * abs(best.cost))
    phases = ("polish", "end") if polished else ("end",)
    return history + [_progress(phase, run.generation, seconds, best.violation, best.cost) for phase in phases]


def _progress(phase: str, generation: int, seconds: float, violation: float, cost: float, **_: int) -> Progress:
    solved = violation < DIVERGED and math.isfinite(cost)
    figures = {"violation": violation if solved else None, "cost": cost if solved else None}
    return Progress(phase=phase, generation=generation, seconds=seconds, **figures)


def _notes(stopped_by: Stop) -> list[str]:
    if stopped_by == "interrupted":
        return ["the search was interrupted: this is its best plan so far, and a full run may find a better one"]
    if stopped_by in ("time", "generations"):
        key = "time_limit_seconds" if stopped_by == "time" else "max_generations"
        return [f"the search stopped at search.{key}; a longer one may find a better plan"]
    return []
