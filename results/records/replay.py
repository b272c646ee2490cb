"""A plan run over every step of its study's profile."""

from pydantic import Field

from results.records.evaluation import Costs, Record
from scenarios.study.controls import Rule


class Breach(Record):
    """One limit that the replay breaks, and its worst moment."""

    limit: str  # the study's key, "convergence", or "hunting" where controllers never come to rest
    hours: float  # a year; where the load grows, in the year that has the most
    where: str
    when: str
    level: str | None = None  # the nearest to that moment
    value: float | None
    bound: float | None
    message: str


class Operations(Record):
    """How often a switched bank or a tap changer moves. Where the load grows, in the year that has the most."""

    name: str
    per_year: float  # steps or stages moved; in a replay without a `rule`, changes of however many each
    most_in_a_day: int


class Trace(Record):
    """A value for each step of the profile, in the horizon's last year; `None` where the flow does not converge."""

    level: list[int]  # the place of the nearest of the evaluation's `levels`
    vm_min_pu: list[float | None]
    vm_max_pu: list[float | None]
    loss_kw: list[float | None]
    substation_kw: list[float | None]
    substation_kvar: list[float | None]
    settings: dict[str, list[float]] = Field(default_factory=dict)  # each tap's position, and each switched bank's kvar


class AtLevels(Record):
    """What the study's levels alone make of the same plan."""

    total_cost: float | None
    yearly_loss_mwh: float | None


class Replay(Record):
    """Results of release 0.1 have no `rule`. They ran the nearest-level one, and their own figures are the levels'."""

    rule: Rule | None = None
    at_levels: AtLevels | None = None
    steps: int
    step_minutes: float
    total_cost: float | None  # these three are None if the flow of some step does not converge
    costs: Costs | None
    yearly_loss_mwh: float | None
    hours_outside_limits: float  # a year; where the load grows, in the year that has the most
    vm_min_pu: float | None  # these three are extremes over all steps and years
    vm_max_pu: float | None
    max_loading_percent: float | None  # None where no branch has a rating
    breaches: list[Breach]
    switchings: list[Operations]
    baseline_total_cost: float | None = None  # these two come from a replay of the baseline, if there is one
    baseline_hours_outside_limits: float | None = None
    trace: Trace

    @property
    def saving(self) -> float | None:
        if self.total_cost is None or self.baseline_total_cost is None:
            return None
        return self.baseline_total_cost - self.total_cost
