"""What a plan gains over buying nothing, as in section 4.4 of Lourenço (2012)."""

from results.records.evaluation import Evaluation, Record

_NOTABLE = 0.01  # of the benefit


class Appraisal(Record):
    npv: float  # the baseline's total cost less the plan's: the saving
    benefit: float  # the present worth of the yearly savings, after maintenance
    benefit_to_cost: float | None  # None without an investment
    payback_years: float | None  # undiscounted; None if it never pays back, or nothing is invested
    first_year_saving: float
    loss_reduction_mwh: float  # a year
    loss_reduction_percent: float | None


def appraise(plan: Evaluation, baseline: Evaluation) -> Appraisal | None:
    """None if a flow of either did not converge."""
    if plan.costs is None or baseline.costs is None or plan.total_cost is None or baseline.total_cost is None:
        return None
    npv = baseline.total_cost - plan.total_cost
    savings = [before - after for before, after in zip(baseline.costs.yearly, plan.costs.yearly, strict=True)]
    if npv > 0 and not plan.feasible and not plan.investment:  # It only breaks a limit that the baseline pays to keep.
        npv, savings = 0, [0]
    losses = baseline.yearly_loss_mwh or 0
    reduction = losses - (plan.yearly_loss_mwh or 0)
    return Appraisal(
        npv=npv,
        benefit=npv + plan.investment,
        benefit_to_cost=npv / plan.investment + 1 if plan.investment else None,
        payback_years=_payback(plan.investment, savings) if plan.investment else None,
        first_year_saving=savings[0],
        loss_reduction_mwh=reduction,
        loss_reduction_percent=100 * reduction / losses if losses else None,
    )


def generation_saving(plan: Evaluation, baseline: Evaluation) -> float | None:
    return baseline.costs.generation - plan.costs.generation if plan.costs and baseline.costs else None


def rests_on_unpriced_energy(objective: str, generation_saving: float | None, benefit: float) -> bool:
    """With "losses", running a generator less saves its fuel, while the energy bought in its place costs nothing."""
    return objective == "losses" and (generation_saving or 0) > _NOTABLE * max(abs(benefit), 1)


def _payback(owed: float, savings: list[float]) -> float | None:
    """The last year's saving is taken to go on."""
    for year, saving in enumerate(savings):
        if saving >= owed or (year == len(savings) - 1 and saving > 0):
            return year + owed / saving
        owed -= saving
    return None
