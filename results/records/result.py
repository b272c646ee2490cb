"""Everything that one run found."""

from functools import cache
from importlib import metadata
from platform import python_version
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from network.model import BusId, Network
from results.records.advice import Binding, FreeMeasures, NeutralStart
from results.records.appraisal import Appraisal, appraise, generation_saving, rests_on_unpriced_energy
from results.records.built import as_built
from results.records.evaluation import Evaluation, Record
from results.records.replay import Replay
from results.records.shapes import evaluation_misfits, replay_misfits
from scenarios.study.study import Study

FORMAT = 1
_MOST_FAULTS = 10
_LIBRARIES = "feeder-planner numpy numba scipy deap pandapower pydantic scikit-learn pyscipopt"
Stop = Literal["generations", "stall", "time", "interrupted", "nothing to choose"]


class Progress(Record):
    """The best plan at one moment of the search. Its figures are `None` while no flow converges."""

    generation: int
    seconds: float
    phase: str  # what found it: "start", "child", "intensification" or "polish"; "end" closes the history
    violation: float | None
    cost: float | None


class SearchRecord(Record):
    stopped_by: Stop
    generations: int
    power_flows: int
    history: list[Progress]


class Alternative(Evaluation):
    """A near-best plan. Its levels omit the lists of voltages and loadings."""

    avoids: list[BusId]  # the buses of the best plan's new equipment that it does not use


class Margins(Record):
    """By how much all loads can grow from the heaviest level before voltage collapse; `None` where unknown."""

    level: str
    before_percent: float | None
    after_percent: float | None


class Bound(Record):
    """What the exact method proved."""

    lower_bound: float | None  # no feasible plan costs less; None if no bound is known
    note: str  # how far it got, or why there is no bound
    seconds: float


def versions() -> dict[str, str]:
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    found = {"python": python_version()}
    for library in _LIBRARIES.split():
        try:
            found[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            found[library] = "not installed"
    return found


class ResultRecord(Evaluation):
    """An evaluated plan with all it takes to redraw or repeat its run. Its fields are the keys of `result.json`."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    sparse = (*Evaluation.sparse, "neutral_start", "feasible_if_no_worse")

    study: Study = Field(exclude=True)
    baseline: Evaluation | None = None  # nothing bought, and all else run at its best; None after an interruption
    seed: int | None = None  # these three are None for a plan that was given rather than searched
    search_seconds: float | None = None
    search: SearchRecord | None = None
    alternatives: list[Alternative] = Field(default_factory=list)
    lifted_limits: dict[str, list[str]] = Field(default_factory=dict)  # the levels where the baseline is free of each
    free_measures: FreeMeasures | None = None  # None where the study leaves nothing frozen
    binding: list[Binding] = Field(default_factory=list)
    neutral_start: NeutralStart | None = None
    feasible_if_no_worse: bool = False  # It is infeasible, but only by limits that are broken today too.
    margins: Margins | None = None
    bound: Bound | None = None
    replay: Replay | None = None  # over every step of the study's profile, if it has one
    versions: dict[str, str] = Field(default_factory=versions)

    @model_validator(mode="before")
    @classmethod
    def _list_what_is_open(cls, fields: object) -> object:
        if type(fields) is dict and fields.get("open_branches") is None and isinstance(fields.get("study"), Study):
            return {**fields, "open_branches": list(fields["study"].network_as_read.open_branches or ())}
        return fields

    @model_validator(mode="after")
    def _fit_the_study(self) -> Self:
        faults = list(evaluation_misfits(self, self.study))
        faults += (
            [f"baseline.{fault}" for fault in evaluation_misfits(self.baseline, self.study)] if self.baseline else []
        )
        faults += [f"replay.{fault}" for fault in replay_misfits(self.replay, self.study)] if self.replay else []
        if len(faults) > _MOST_FAULTS + 1:
            faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS:,} more"]
        if faults:
            raise ValueError("\n".join(faults))
        return self

    def built_network(self, evaluation: Evaluation | None = None) -> Network:
        """The study's, with the switches and conductors of this plan, or of its baseline or an alternative."""
        return as_built(self.study, (evaluation or self).plan).network

    @property
    def appraisal(self) -> Appraisal | None:
        """NPV, benefit-to-cost ratio, payback and loss reduction against the baseline."""
        gain = appraise(self, self.baseline) if self.baseline else None
        if gain and rests_on_unpriced_energy(self.study.spec.economics.objective, self.generation_saving, gain.benefit):
            return gain.model_copy(update={"payback_years": None, "benefit_to_cost": None})
        return gain

    @property
    def generation_saving(self) -> float | None:
        """By how much less the generators cost to run than in the baseline."""
        return generation_saving(self, self.baseline) if self.baseline else None

    @property
    def follows_replay(self) -> bool:
        """Whether its own figures and verdict are those of the replay, and not of the levels."""
        return self.replay is not None and self.replay.rule is not None

    @property
    def total_cost_at_levels(self) -> float | None:
        return self.replay.at_levels.total_cost if self.replay and self.replay.at_levels else self.total_cost
