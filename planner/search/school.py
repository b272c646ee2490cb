"""Giving the search's lessons apart from each other, so that `jobs` processes can share them for the same plan."""

from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ga.individual import Genes, Scores
from ga.lessons import AT_SCHOOL, Lesson, Pending, Taught
from ga.space import Space
from planner.constraints import constraints_of
from planner.isolation import can_fork
from planner.search.archive import Archive
from planner.search.crew import Crew, Ticket
from planner.search.strategy import Strategy

_ARCHIVED = 40  # plans of one lesson
_WORTH_FORKING = 0.25  # seconds that the search has taken


class _Task(NamedTuple):
    lesson: Lesson
    seed: int


class _Report(NamedTuple):
    taught: Taught
    archived: tuple[Genes, Scores] | None
    power_flows: int


class School(Crew[_Task, _Report]):
    """Each lesson has its own seed and archive, and whatever it learns of the controls is forgotten after it."""

    def __init__(self, strategy: Strategy, space: Space, rng: np.random.Generator) -> None:
        super().__init__(self._given)
        self._strategy, self._space, self._rng = strategy, space, rng
        self._objective = objective = strategy.problem.objective
        # A user's constraints may count their calls, or hold what a fork cannot use.
        self._hires = objective.jobs > 1 and can_fork() and not constraints_of(strategy.problem.study)
        self._opened = perf_counter()

    def __call__(self, lesson: Lesson) -> Pending:
        if self._hires and perf_counter() - self._opened >= _WORTH_FORKING:
            self._hires = False
            self.hire(min(self._objective.jobs, AT_SCHOOL + 1), partial(setattr, self._objective, "jobs", 1))
        return _Enrolled(self, self.submit(_Task(lesson, int(self._rng.integers(2**63)))))

    def taught(self, ticket: Ticket[_Task, _Report]) -> Taught:
        report = self.answer(ticket)
        if report.archived:
            self._strategy.archive.add(*report.archived)
        self._objective.power_flows += report.power_flows
        return report.taught

    def _given(self, task: _Task) -> _Report:
        strategy, objective, bits = self._strategy, self._objective, self._rng.bit_generator
        before = strategy.archive, objective.power_flows, bits.state
        strategy.archive, objective.power_flows = Archive(strategy.problem.encoding), 0
        bits.state = type(bits)(task.seed).state  # The operators all hold this one generator.
        try:
            with strategy.problem.memory.forgetting(), strategy.problem.score.afresh():
                return _Report(task.lesson(self._space), strategy.archive.leaders(_ARCHIVED), objective.power_flows)
        finally:
            strategy.archive, objective.power_flows, bits.state = before


class _Enrolled(NamedTuple):
    school: School
    ticket: Ticket[_Task, _Report]

    def result(self) -> Taught:
        return self.school.taught(self.ticket)

    def cancel(self) -> None:
        self.school.cancel(self.ticket)
