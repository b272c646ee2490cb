"""One search, from a study to its best plans."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from ga.operators import default_toolbox
from ga.search import Search
from ga.stopping import Status, Stopping
from planner.search.decoding import plan_of
from planner.search.encoding import Encoding
from planner.search.finish import Finish
from planner.search.problem import DIVERGED, Problem
from planner.search.strategy import Strategy
from results.records.plan import Plan
from results.records.result import Progress, SearchRecord, Stop
from scenarios.study.study import Study

Observer = Callable[[Status, float], None]  # also takes the share of the search that is done


@dataclass(frozen=True)
class Found:
    plans: list[Plan]  # the best, then its alternatives
    record: SearchRecord
    seconds: float
    notes: list[str]


def search(study: Study, *, seed: int, jobs: int, alternatives: int, observe: Observer | None = None) -> Found:
    """An interruption ends the search with its best plan so far, or is raised again if there is none yet."""
    settings, rng, problem = study.spec.search, np.random.default_rng(seed), Problem(study, jobs)
    encoding = Encoding(problem)
    strategy = Strategy(encoding, rng)
    strategy.compile()
    started, problem.flows = perf_counter(), 0
    stopping = Stopping(settings.max_generations, settings.stall_generations, settings.time_limit_seconds or math.inf)
    choosing = bool((encoding.lower < encoding.upper).any())
    run = Search(
        strategy.space(),
        default_toolbox(tournament_size=settings.tournament, mutation_rate=settings.mutation_rate),
        stopping if choosing else Stopping(0, 0),
        rng,
        population=settings.population,
        intensification_period=settings.intensification_period,
        observe=lambda status: observe(status, stopping.share_done(status)) if observe else None,
    )

    def progress(phase: str, generation: int, seconds: float, violation: float, cost: float, **_: int) -> Progress:
        solved = violation < DIVERGED and math.isfinite(cost)
        figures = {"violation": violation if solved else None, "cost": cost if solved else None}
        return Progress(phase=phase, generation=generation, seconds=seconds, **figures)

    try:
        reason = run.run()
        stopped_by: Stop = reason if choosing else "nothing to choose"
        strategy.remember(np.array([member.genes for member in run.population.members]))
        finish = Finish(strategy)
        finalists = finish.with_alternatives(finish.best(), alternatives)
        operations, last = [finalist.operation for finalist in finalists], finalists[0][:2]
    except KeyboardInterrupt:
        if not run.population.members:
            raise
        best, stopped_by = run.population.best, "interrupted"
        operations, last = [encoding.whole(best.genes)], (best.violation, best.cost)
    seconds = perf_counter() - started
    history = [progress(**entry) for entry in run.logbook]
    if last < (run.population.best.violation, run.population.best.cost - 1e-9 * abs(last[1])):
        history.append(progress("polish", run.generation, seconds, *last))
    history.append(progress("end", run.generation, seconds, *last))
    plans = [plan_of(study, operation) for operation in operations]
    record = SearchRecord(stopped_by=stopped_by, generations=run.generation, power_flows=problem.flows, history=history)
    return Found(plans, record, seconds, _notes(encoding, plans[0], stopped_by))


def _notes(encoding: Encoding, plan: Plan, stopped_by: Stop) -> list[str]:
    section, notes = encoding.problem.study.spec.capacitors, []
    if section and not encoding.pinned and len(plan.capacitors) == encoding.slots != section.max_sites:
        notes.append(f"the plan has {encoding.slots} banks, the most that the search places; more might pay")
    if stopped_by == "interrupted":
        notes.append("the search was interrupted: this is its best plan so far, and a full run may find a better one")
    elif stopped_by in ("time", "generations"):
        key = "time_limit_seconds" if stopped_by == "time" else "max_generations"
        notes.append(f"the search stopped at search.{key}; a longer one may find a better plan")
    return notes
