"""The `[search]` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scenarios.documents.document import Section
from scenarios.documents.fields import Positive

Count = Annotated[int, Field(ge=1, le=10**9)]


class SearchSettings(Section):
    """How hard and how long to search. The defaults suit most studies."""

    preset: Literal["default", "paper"] = "default"
    """`extra_moves`, `annealing` and `polish` are on by default, and off with "paper": the published method."""
    population: Annotated[int, Field(ge=2, le=10_000)] = 20
    """How many plans are kept. With `extra_moves` and `local_improvement`, no two of them buy the same."""
    tournament: Annotated[int, Field(ge=1, le=10_000)] = 3
    """How many plans compete to be each parent."""
    mutation_rate: Annotated[float, Field(ge=0, le=1)] = 1
    """The chance that a child is mutated: by ±1 in one gene or, with `extra_moves` and several kinds of equipment,
    by a random change to one kind."""
    intensification_period: Count = 25
    """Generations between two intensifications; fewer on a large study, as for `stall_generations`."""
    max_generations: Count = 5000
    """Stop after this many generations. Each gives one plan: a child or, at the start, an improved random one."""
    stall_generations: Count = 200
    """Stop after this many generations without a better plan. With `extra_moves` and `local_improvement`, finding a
    known plan again counts as several, and so does a generation of a large study, or of one whose banks are chosen
    by dynamic programming; an easy study stops after a few."""
    time_limit_seconds: Positive | None = None
    """Stop after this long, then polish. A run that stops on time cannot be repeated exactly."""
    local_improvement: bool = True
    """Improve each child: with `extra_moves` by the moves of each kind of equipment, else by ±1 in one gene."""
    intensification: bool = True
    """Try changes to the best plan's equipment, and re-dispatch the generators and taps for each."""
    extra_moves: bool | None = None
    """Go beyond the published operators: cross whole parts of the feeder, relocate, merge and split equipment, and
    re-dispatch along limits."""
    annealing: bool | None = None
    """Also search on models of the losses: banks by dynamic programming and annealing, open points by annealing."""
    polish: bool | None = None
    """Finish with a continuous optimisation of the dispatch."""
    alternatives: Annotated[int, Field(ge=0, le=50)] = 3
    """How many distinct near-best plans to report."""

    def uses(self, phase: Literal["extra_moves", "annealing", "polish"]) -> bool:
        chosen: bool | None = getattr(self, phase)
        return self.preset != "paper" if chosen is None else chosen

    @model_validator(mode="after")
    def _fit_the_tournament(self) -> Self:
        if self.tournament > max(self.population, 3):
            raise ValueError(f"tournament ({self.tournament}) is larger than population ({self.population})")
        return self
