"""What a method is given, and what it hands in."""

from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

from results.records.plan import Plan
from results.records.result import Bound
from scenarios.study.study import Study


class TimeIsUp(Exception):
    """Ends a method. What it has entered so far stands."""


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
class Entry:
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
