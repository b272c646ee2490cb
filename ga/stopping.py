"""When to stop."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

Reason = Literal["generations", "stall", "time", "interrupted"]


class Status(NamedTuple):
    generation: int
    stalled: int  # generations since the last progress
    seconds: float
    violation: float  # of the best individual
    cost: float


@dataclass(frozen=True)
class Stopping:
    generations: int
    stall: int
    seconds: float = math.inf

    def reason(self, status: Status) -> Reason | None:
        if status.seconds >= self.seconds:
            return "time"
        if status.generation >= self.generations:
            return "generations"
        return "stall" if status.stalled >= self.stall else None

    def share_done(self, status: Status) -> float:
        """How near the nearest rule is. It falls back when progress resets the stall."""
        shares = status.generation / self.generations, status.stalled / self.stall, status.seconds / self.seconds
        return min(max(shares), 1)
