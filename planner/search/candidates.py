"""Trying out equipment one step at a time, with the search's own power flows, controls and polish."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ga.individual import Genes, Scores
from planner.search.controls.redispatch import Redispatcher
from planner.search.kind import SearchKind, continuous_controls, polish
from planner.search.objective import BREACH
from planner.search.problem import Problem
from planner.search.settings import Choices
from results.records.plan import Plan

_SAME_VIOLATION, _SAME_COST = 1e-13, 1e-10  # relative


class Candidate(NamedTuple):
    """Equipment with its best controls. These figures only steer a method; the evaluation gives the reported ones."""

    violation: float
    cost: float
    investment: float
    genes: Genes

    def merit(self, surcharge: float = 0) -> tuple[float, float]:
        """Less is better. A `surcharge` makes investing seem dearer by that share."""
        return self.violation, self._surcharged(surcharge)

    def beats(self, other: "Candidate", surcharge: float = 0) -> bool:
        if abs(self.violation - other.violation) > _SAME_VIOLATION * other.violation:
            return self.violation < other.violation
        cost = other._surcharged(surcharge)
        return self._surcharged(surcharge) < cost - _SAME_COST * abs(cost)

    def _surcharged(self, surcharge: float) -> float:
        return self.cost + surcharge * self.investment


class Candidates:
    """Turns genomes into candidates, and candidates into plans. `check_time` raises once the time is up."""

    def __init__(
        self,
        problem: Problem,
        kinds: Sequence[SearchKind],
        seed: int = 0,
        check_time: Callable[[], object] = lambda: None,
    ) -> None:
        self.problem, self.encoding, self.check_time = problem, problem.encoding, check_time
        self.rng = rng = np.random.default_rng(seed)
        self.redispatch = Redispatcher(problem, continuous_controls(problem, kinds), rng, thorough=True)
        self.penalty: float | None = None  # While it is set, the network's limits can be broken at this price per pu.
        self._polish, self._plans = polish(problem, kinds), dict[bytes, Plan]()

    def choices(self, candidate: Candidate) -> Choices:
        return self.encoding.split(candidate.genes[None].copy())

    def best(self, batch: Genes, surcharge: float = 0) -> Candidate:
        batch = self.redispatch(batch)
        (violation, cost), investment = self.penalised(self.problem.score(batch)), self.problem.bought(batch).investment
        row = Scores(violation, cost + surcharge * investment).ranking()[0]
        return Candidate(float(violation[row]), float(cost[row]), float(investment[row]), batch[row])

    def penalised(self, scores: Scores) -> Scores:
        if self.penalty is None:
            return scores
        minor = scores.violation * (scores.violation < BREACH)
        return Scores(scores.violation - minor, scores.cost + self.penalty * minor)

    def plan(self, candidate: Candidate) -> Plan:
        if (key := candidate.genes.tobytes()) not in self._plans:
            self._plans[key] = self.encoding.plan(self._polish(self.encoding.at_every_level(candidate.genes)))
        return self._plans[key]


class Placement(ABC):
    """How greedy placement changes one kind's equipment."""

    def start(self, nothing: Candidate) -> Candidate:
        """Where the flows diverge with nothing bought, equipment that makes them converge."""
        return nothing

    @abstractmethod
    def change(self, candidate: Candidate) -> Candidate:
        """The best change at one site, even if it is no gain."""

    def relocate(self, candidate: Candidate) -> Candidate | None:
        """The first gain from taking equipment out and placing it anew."""
        return None

    def ease(self, candidate: Candidate, nothing: Candidate) -> Candidate:
        """Where buying nothing breaks a limit, another way to the limits than the one that gave `candidate`."""
        return candidate


class MovePlacement(Placement):
    """By the best of what one of the search's moves proposes."""

    def __init__(self, candidates: Candidates, surcharge: float, move: Callable[[Genes], Genes]) -> None:
        self._candidates, self._surcharge, self._move = candidates, surcharge, move

    def change(self, candidate: Candidate) -> Candidate:
        self._candidates.check_time()
        batch = self._move(candidate.genes)
        return self._candidates.best(batch, self._surcharge) if len(batch) else candidate
