"""What a method is given, and what it hands in."""

from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

from planner.methods.setup import candidates_of
from planner.search.candidates import Candidate, Candidates
from results.records.plan import Plan
from results.records.result import Bound
from scenarios.study.study import Study


class TimeIsUp(Exception):
    """Ends a method. What it has offered so far stands."""


class NotApplicable(Exception):
    """The method cannot treat this study; the message says why."""


class Clock:
    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.restart()

    def restart(self) -> None:
        """Call it after loading and compiling, which count for no method."""
        self._started = perf_counter()

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._started

    def remaining(self) -> float:
        """Raises `TimeIsUp` if nothing remains."""
        if (left := self.limit - self.elapsed) <= 0:
            raise TimeIsUp
        return left


class Offer(NamedTuple):
    """A plan. One that has a compensation price is also a point of a curve."""

    plan: Plan
    price_per_mvarh: float | None = None
    reference_level: str | None = None


@dataclass
class MethodContext:
    """A method fills it in as it goes, so that a time limit or Ctrl-C loses nothing."""

    study: Study
    clock: Clock
    seed: int = 0
    jobs: int = 1
    start: Plan | None = None  # for the exact method
    offers: list[Offer] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    bound: Bound | None = None
    seconds: float | None = None  # where the method times itself


class Trial:
    """A method's candidates, of which it offers each new best. Making one restarts the clock."""

    def __init__(self, context: MethodContext) -> None:
        self.context = context
        self.candidates: Candidates = candidates_of(context.study, context.jobs, context.seed, context.clock.remaining)
        self.nothing = self.candidates.best(self.candidates.problem.nothing_bought()[None])
        self._leader: Candidate | None = None
        context.clock.restart()

    def offer(self, candidate: Candidate) -> Candidate:
        """Hand it in, if it is the best so far."""
        if self._leader is None or candidate.beats(self._leader):
            self._leader = candidate
            self.context.offers.append(Offer(self.candidates.plan(candidate)))
        return candidate
