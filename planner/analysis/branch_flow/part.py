"""What a kind of decision adds to the cone program."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from planner.analysis.branch_flow.cones import Solution
from planner.analysis.branch_flow.level import BranchFlow
from planner.analysis.branch_flow.program import ConeProgram, Linear
from planner.analysis.branch_flow.scaling import Scaling
from scenarios.documents.document import Section
from scenarios.study.study import Study


class ConePart(ABC):
    """It must admit every plan that the evaluation accepts, at no higher cost, or the bound would be false."""

    coarse_cause: ClassVar[str] = ""  # why the bound of its coarse model can be loose

    def __init__(self, program: ConeProgram, scaling: Scaling, *, coarse: bool) -> None:
        self.program, self.scaling, self.study = program, scaling, scaling.study
        self.prices: list[Linear] = []  # of what it buys, in the study's currency
        self.running_costs: list[Linear] = []  # at present value
        self.state(coarse=coarse)

    @classmethod
    def stages(cls, study: Study) -> list[bool]:
        """For each model that is worth solving, in turn, whether it is the coarse one."""
        return [False]

    @classmethod
    def size(cls, study: Study) -> str:
        """What makes it large, for the message that says the program is too large."""
        return ""

    @classmethod
    def most_kva(cls, study: Study) -> float:
        """The power that it can inject whatever is bought, which the program's units must suit."""
        return 0

    @classmethod
    def is_continuous(cls, entries: Sequence[Section]) -> bool:
        """Whether these entries hold real numbers, which could lean on the evaluation's tolerances."""
        return False

    @abstractmethod
    def state(self, *, coarse: bool) -> None:
        """Add what holds for all levels."""

    def set_controls(self, level: BranchFlow) -> None:  # noqa: B027
        """Add a level's whole-number settings, which may change its branches."""

    def inject(self, level: BranchFlow) -> None:  # noqa: B027
        """Add the power of its equipment at a level."""

    @abstractmethod
    def read(self, solution: Solution) -> Sequence[Section]:
        """Its entries of a `Plan`."""
