"""The answer of a run in words and in a few figures. The terminal, the report and notebooks all open with it."""

from collections.abc import Iterator

from results.display import DisplayedResult, displays
from results.page import KeyFigure, Tone
from results.records.appraisal import Appraisal
from results.records.evaluation import Evaluation
from results.table import shown
from results.wording import at_most, counted, duration, money

_CENT = 0.005
_ENDINGS = {
    "generations": "search.max_generations",
    "stall": "it found nothing better",
    "time": "its time limit",
    "interrupted": "Ctrl-C",
}


def interrupted(result: DisplayedResult) -> bool:
    return result.search is not None and result.search.stopped_by == "interrupted"


def tone(result: DisplayedResult) -> Tone:
    if not result.feasible:
        return "bad"
    gain, baseline = result.appraisal, result.baseline
    wasteful = gain is not None and baseline is not None and baseline.feasible and gain.npv < -_CENT
    return "caution" if interrupted(result) or wasteful or (result.replay and result.replay.breaches) else "good"


def headline(result: DisplayedResult) -> str:
    return " ".join(_sentences(result))


def _sentences(result: DisplayedResult) -> Iterator[str]:
    bought = f"{equipment(result)}, for {money(result.investment)}" if equipment(result) else "nothing"
    if interrupted(result):
        yield "The search was interrupted, so a better plan may exist."
    if not result.feasible and result.search:
        yield f"No feasible plan was found. The one that comes nearest buys {bought}."
    elif not result.feasible:
        yield f"This plan is not feasible. It buys {bought}."
    elif result.search and not interrupted(result):
        yield f"Buy {bought}."
    else:
        yield f"{'The best so far' if result.search else 'This plan'} buys {bought}."
    if failed := [state.name for state in result.levels if not state.converged]:
        where = failed[0] if len(failed) == 1 else f"{len(failed)} levels"
        yield f"Its power flow does not converge at {where}, so it cannot be priced."
    elif result.feasible:
        yield from _worth(result)
    if result.feasible and result.replay and result.replay.breaches:
        hours = result.replay.hours_outside_limits
        yield f"Replayed over the whole profile, it is outside the limits for {hours:,.6g} hours a year."


def _worth(result: DisplayedResult) -> Iterator[str]:
    gain, baseline = result.appraisal, result.baseline
    if baseline and not baseline.feasible:
        yield "It keeps every limit, which the network as it stands does not."
    elif not equipment(result) and result.search and not interrupted(result):
        yield "The network keeps every limit, and no purchase was found that pays for itself."
        return
    else:
        yield "It keeps every limit."
    if gain and gain.npv > _CENT:
        net = ", net of its price" if result.investment else ""
        payback = f", and pays back in {duration(gain.payback_years)}" if gain.payback_years is not None else ""
        yield f"It saves {money(gain.npv)}{_horizon(result)}{net}{payback}."
    elif gain and gain.npv < -_CENT:
        other = "buying nothing" if equipment(result) else "the best operation"
        yield f"It costs {money(-gain.npv)} more than {other}{_horizon(result)}."


def _horizon(result: DisplayedResult) -> str:
    years = result.study.spec.economics.years
    return f" over {counted(years, 'year')}" if years else ""


def equipment(result: DisplayedResult) -> str:
    """What the plan buys, in a phrase; empty if nothing."""
    return ", and ".join(display.bought for display in displays(result) if display.bought)


def gap(result: DisplayedResult) -> float | None:
    """The most that any feasible plan can cost less than this one."""
    if not result.feasible or not result.bound or result.bound.lower_bound is None or result.total_cost is None:
        return None
    return max(result.total_cost - result.bound.lower_bound, 0)


def shown_gain(result: DisplayedResult) -> Appraisal | None:
    """None where it would mislead or say nothing: the plan breaks a limit, or it is the baseline."""
    gain = result.appraisal
    return gain if gain and result.feasible and (equipment(result) or abs(gain.npv) > _CENT) else None


def key_figures(result: DisplayedResult) -> list[KeyFigure]:
    gain, baseline = shown_gain(result), result.baseline
    total = "unknown" if result.total_cost is None else money(result.total_cost)
    budget = result.study.spec.economics.budget
    within = "paid at the start" if budget is None else f"of a budget of {money(budget)}"
    beside = f"{money(baseline.total_cost)} if nothing is bought" if baseline and gain else ""
    figures = [
        KeyFigure("investment", "Investment", money(result.investment), within),
        KeyFigure("total_cost", f"Total cost{_horizon(result)}", total, beside),
    ]
    if gain and baseline:
        figures.append(KeyFigure("npv", "Net saving (NPV)", money(gain.npv), "after the investment"))
        if gain.benefit_to_cost is not None:
            payback = "never" if gain.payback_years is None else duration(gain.payback_years)
            first = f"the first year saves {money(gain.first_year_saving)}"
            figures.append(KeyFigure("payback_years", "Payback", payback, first))
            ratio, benefit = shown(gain.benefit_to_cost, ",.2f"), f"{money(gain.benefit)} of benefit"
            figures.append(KeyFigure("benefit_to_cost", "Benefit-to-cost ratio", ratio, benefit))
        if gain.loss_reduction_percent is not None:
            share = f"{shown(gain.loss_reduction_percent, '.1f')} %"
            change = f"from {baseline.yearly_loss_mwh:,.1f} to {result.yearly_loss_mwh:,.1f} MWh a year"
            figures.append(KeyFigure("loss_reduction_percent", "Loss reduction", share, change))
    if (most := gap(result)) is not None and result.bound:
        percent = 100 * most / abs(result.total_cost) if result.total_cost else 0
        share = f" ({percent:.3f} %)" if percent >= 0.001 else ""
        floor = f"no feasible plan costs less than {money(result.bound.lower_bound)}"
        figures.append(KeyFigure("gap", "Proven gap", money(most) + share, floor))
    return figures


def failures(evaluation: Evaluation, most: int, table: str | None = "violations") -> list[str]:
    """The broken limits in words. Where they are many, the worst of each kind comes first."""
    broken = evaluation.violations
    if len(broken) > most:
        by_size = sorted(broken, key=lambda one: abs((one.value or 0) - (one.bound or 0)))
        worst = list({one.limit: one for one in by_size}.values())
        broken = worst + [one for one in reversed(by_size) if one not in worst]
    return at_most([one.message for one in broken], most, table)


def effort(result: DisplayedResult) -> str:
    """How long the search ran and why it stopped; empty for a plan that was given."""
    if not (search := result.search):
        return ""
    if search.stopped_by == "nothing to choose":
        return "The study leaves nothing to choose."
    work = f"{counted(search.generations, 'generation')} and {counted(search.power_flows, 'power flow')}"
    return f"Seed {result.seed}: {work} in {result.search_seconds or 0:,.1f} s, until {_ENDINGS[search.stopped_by]}."
