"""What each method found, and the choice among their plans (Lourenço, 2012, section 4.7)."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import Literal

from pydantic import Field

from network.errors import InputError
from results.records.appraisal import appraise, generation_saving
from results.records.evaluation import Evaluation, Record
from results.records.plan import Plan
from results.records.result import versions
from scenarios.documents.document import MutableDocument

Status = Literal["done", "out of time", "not applicable", "failed", "interrupted"]


class Figures(Record):
    """A plan as the evaluation priced it. Gains are over the baseline, which buys nothing."""

    total_cost: float | None = None
    feasible: bool = False
    investment: float | None = None
    yearly_loss_mwh: float | None = None
    npv: float | None = None
    benefit_to_cost: float | None = None
    loss_reduction_percent: float | None = None
    generation_saving: float | None = None  # the part of the gain that comes from running generators less
    tan_phi: float | None = None
    violations: list[str] = Field(default_factory=list)
    plan: Plan | None = None


def figures_of(evaluation: Evaluation, baseline: Evaluation) -> MutableDocument:
    gains = appraise(evaluation, baseline)
    return {
        **{
            key: getattr(evaluation, key) for key in ("total_cost", "feasible", "investment", "yearly_loss_mwh", "plan")
        },
        **{key: gains and getattr(gains, key) for key in ("npv", "benefit_to_cost", "loss_reduction_percent")},
        "generation_saving": generation_saving(evaluation, baseline),
        "tan_phi": evaluation.mean_tan_phi,
        "violations": [violation.message for violation in evaluation.violations],
    }


class MethodRow(Figures):
    """A method's best plan. Without one, `note` says why."""

    method: str
    status: Status
    seconds: float
    gap_percent: float | None = None  # of its cost, down to the lower bound
    note: str = ""

    @property
    def outcome(self) -> str:
        """In place of a cost."""
        return "not feasible" if self.plan else "no plan" if self.status == "done" else self.status


class CurvePoint(Figures):
    price_per_mvarh: float | None = None  # the compensation price that gave it, in approaches I and II
    budget: float | None = None  # the budget that gave it, in the search


class Curve(Record):
    """One method's plans, by rising investment."""

    method: str
    reference_level: str | None = None  # in approach II
    points: list[CurvePoint]

    @property
    def label(self) -> str:
        return f"{self.method} ({self.reference_level})" if self.reference_level else self.method


class Choice(Record):
    """The feasible plan of highest NPV that meets the wishes. `method` and `chosen` are `None` if none does."""

    budget: float | None = None
    loss_target_percent: float | None = None
    tan_phi_target: float | None = None
    method: str | None = None
    chosen: Figures | None = None

    def admits(self, offer: Figures) -> bool:
        def within(value: float | None, limit: float | None, side: int) -> bool:
            return limit is None or (value is not None and side * (value - limit) <= 1e-9 * abs(limit))

        return (
            offer.feasible
            and within(offer.investment, self.budget, 1)
            and within(offer.loss_reduction_percent, self.loss_target_percent, -1)
            and within(offer.tan_phi, self.tan_phi_target, 1)
        )


def wishes(budget: float | None, loss_target_percent: float | None, tan_phi_target: float | None) -> Choice:
    """Raises `InputError` unless each is left out or makes sense."""
    ranges = (
        ("budget", budget, 0, 1e15, "an amount of at least 0"),
        ("loss target", loss_target_percent, 0, 100, "a percentage from 0 to 100"),
        ("tan φ target", tan_phi_target, -100, 100, "a number from -100 to 100"),
    )
    faults = [
        f"{name}: must be {expected}, not {value!r}"
        for name, value, least, most, expected in ranges
        if value is not None and (isinstance(value, bool) or not isinstance(value, Real) or not least <= value <= most)
    ]
    if faults:
        raise InputError(*faults)
    return Choice(budget=budget, loss_target_percent=loss_target_percent, tan_phi_target=tan_phi_target)


class ComparisonRecord(Record):
    """Its fields are the keys of `comparison.json`."""

    format: Literal[1] = 1
    name: str
    lower_bound: float | None = None  # no feasible plan costs less; None if no bound is known
    methods: list[MethodRow]
    baseline: Figures
    choice: Choice = Choice()
    curves: list[Curve] = Field(default_factory=list)
    levels: list[str]
    seed: int
    time_limit: float
    warnings: list[str] = Field(default_factory=list)
    study: MutableDocument
    network_hash: str
    versions: dict[str, str] = Field(default_factory=versions)

    @property
    def best(self) -> MethodRow | None:
        """The method with the cheapest feasible plan; of equals, the first."""
        return min((row for row in self.methods if row.feasible), key=_cents, default=None)

    def choose(
        self,
        *,
        budget: float | None = None,
        loss_target_percent: float | None = None,
        tan_phi_target: float | None = None,
    ) -> Choice:
        """Of all plans found, the one of highest NPV within a budget, a least loss reduction and a highest tan φ."""
        asked = wishes(budget, loss_target_percent, tan_phi_target)
        admitted = [(label, offer) for label, offer in self._offers() if asked.admits(offer)]
        if not admitted:
            return asked
        label, offer = min(admitted, key=lambda pair: _cents(pair[1]))
        chosen = Figures(**{key: getattr(offer, key) for key in Figures.model_fields})
        return asked.model_copy(update={"method": label, "chosen": chosen})

    def _offers(self) -> Iterator[tuple[str, Figures]]:
        yield from ((row.method, row) for row in self.methods)
        yield from ((curve.label, point) for curve in self.curves for point in curve.points)
        if any(row.plan for row in self.methods):  # Buying nothing wins only against something.
            yield "baseline", self.baseline

    def __repr__(self) -> str:
        costs = (f"{row.method} {f'{row.total_cost:,.2f}' if row.feasible else row.outcome}" for row in self.methods)
        return f"<Comparison {self.name!r}: {', '.join(costs)}>"

    __str__ = __repr__


def _cents(offer: Figures) -> float:
    return math.inf if offer.total_cost is None else round(offer.total_cost, 2)
