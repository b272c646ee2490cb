"""What the search asks of a kind of decision."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from network.model.devices import Controlled
from network.powerflow.interface import PowerFlow
from planner.search.block import GeneBlock
from planner.search.controls.continuous import ContinuousControls, Polish
from planner.search.levels import Allowing, LevelArrays
from planner.search.operators.context import OperatorContext, Operators
from planner.search.problem import Problem
from planner.search.settings import Settings
from results.records.plan import Plan
from scenarios.study.study import Study


class SearchKind(ABC):
    def controlled(self) -> Controlled:
        """The parts of the network that it sets."""
        return Controlled()

    @abstractmethod
    def genes(self, levels: LevelArrays, room_for: Plan) -> GeneBlock:
        """With at least the slots that the plan `room_for` needs."""

    def operators(self, context: OperatorContext) -> Operators:
        return Operators()

    def continuous_controls(self, problem: Problem) -> ContinuousControls | None:
        """For a kind whose controls are codes of real numbers. Only one kind of a study can have them."""
        return None

    def polish(self, problem: Problem) -> Polish | None:
        return None


def problem_of(
    study: Study,
    kinds: Sequence[SearchKind],
    solver: type[PowerFlow],
    jobs: int = 1,
    room_for: Plan | None = None,
    allowance: Allowing = lambda study: None,
) -> Problem:
    levels = LevelArrays(study, Controlled.joined([kind.controlled() for kind in kinds]), solver, allowance)
    return Problem(levels, [kind.genes(levels, room_for or Plan()) for kind in kinds], jobs)


def continuous_controls(problem: Problem, kinds: Sequence[SearchKind]) -> ContinuousControls | None:
    found = [controls for kind in kinds if (controls := kind.continuous_controls(problem))]
    if len(found) > 1:
        raise NotImplementedError("only one kind of decision can have continuous controls")
    return next(iter(found), None)


def polish(problem: Problem, kinds: Sequence[SearchKind]) -> Polish:
    """Each kind's in turn."""
    steps = [step for kind in kinds if (step := kind.polish(problem))]

    def polished(settings: Settings) -> Settings:
        for step in steps:
            settings = step(settings)
        return settings

    return polished
