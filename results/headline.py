"""The answer of a run in words and in a few figures. The terminal, the report and notebooks all open with it."""

from collections.abc import Iterator

from results.advice import rests_on_taps, worth_freeing
from results.display import Action, DisplayedResult, displays
from results.gap import gap, share_of_saving
from results.page import KeyFigure, Tone
from results.records.appraisal import Appraisal, rests_on_unpriced_energy
from results.records.evaluation import Evaluation
from results.table import shown
from results.wording import UNPRICED, at_most, counted, duration, listed, money
from scenarios.study.economics import Economics

_CENT = 0.005
_ROUNDED_FACTOR = 0.01  # An operation_factor within this share of the annuity is that annuity, rounded.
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
    doubtful = unpriced(result) or (result.free_measures is not None and worth_freeing(result.free_measures))
    doubtful |= rests_on_taps(result) or any(one.by_phase and not one.by_phase.settled for one in result.levels)
    breached = bool(result.existing_violations) or (result.replay is not None and bool(result.replay.breaches))
    return "caution" if interrupted(result) or wasteful or doubtful or breached else "good"


def headline(result: DisplayedResult) -> str:
    return " ".join(_sentences(result))


def _sentences(result: DisplayedResult) -> Iterator[str]:
    do, does = (deeds(result, equipment(result), money(result.investment), ending) for ending in ("", "s"))
    if interrupted(result):
        yield "The search was interrupted, so a better plan may exist."
    if not result.feasible and result.search:
        yield f"No feasible plan was found. The one that comes nearest {does}."
    elif not result.feasible:
        yield f"This plan is not feasible. It {does}."
    elif result.search and not interrupted(result):
        yield f"{do[0].upper()}{do[1:]}."
    else:
        yield f"{'The best so far' if result.search else 'This plan'} {does}."
    if failed := [state.name for state in result.levels if not state.converged]:
        where = failed[0] if len(failed) == 1 else f"{len(failed)} levels"
        yield f"Its power flow does not converge at {where}, so it cannot be priced."
    elif result.feasible:
        yield from _worth(result)
    elif result.follows_replay and result.replay and result.replay.hours_outside_limits:
        allowed = result.study.spec.limits.hours_outside
        beyond = f", more than the {allowed:,g} allowed" * (0 < allowed < result.replay.hours_outside_limits)
        yield f"It is outside the limits for {_hours(result.replay.hours_outside_limits)}{beyond}."


def deeds(result: DisplayedResult, bought: str, price: str, ending: str = "") -> str:
    """Such as "move 2 open points, and buy 1 line regulator at bus 7, for 9,000". Each verb gets the `ending`."""
    actions = [display.done for display in displays(result) if display.done] + [Action("buy", bought)] * bool(bought)
    if not actions:
        return f"buy{ending} nothing"
    paid = f"for {price}" if result.investment or bought else "at no cost"
    return ", and ".join(f"{verb}{ending} {what}" for verb, what in actions) + f", {paid}"


def acts(result: DisplayedResult) -> bool:
    """Whether the plan buys or changes anything."""
    return any(display.bought or display.done for display in displays(result))


def _hours(hours: float) -> str:
    return f"{hours:,.6g} hour{'s' * (hours != 1)} a year"


def _worth(result: DisplayedResult) -> Iterator[str]:
    gain, buys = result.appraisal, acts(result)
    yield _limits(result)
    if not buys and result.search and not interrupted(result):
        if result.search.stopped_by != "nothing to choose":
            held_back = any(one.saving for one in result.binding)
            yield f"No purchase was found that pays for itself{' within the limits' * held_back}."
        return
    if buys and (verdict := _verdict(result)):
        yield verdict
    if gain and gain.npv > _CENT and unpriced(result):
        yield (
            f"Its total cost is {money(gain.npv)} lower{_horizon(result)}, but that is not a true saving:"
            f" it counts {money(result.generation_saving)} {UNPRICED}."
        )
    elif gain and gain.npv > _CENT:
        net = ", net of its price" if result.investment else ""
        payback = f", and pays back in {duration(gain.payback_years)}" if gain.payback_years is not None else ""
        yield f"It saves {money(gain.npv)}{_horizon(result)}{net}{payback}."
    elif gain and gain.npv < -_CENT:
        other = ("buying nothing" if equipment(result) else "today's network") if buys else "the best operation"
        yield f"It costs {money(-gain.npv)} more than {other}{_horizon(result)}."
    if gain and (rise := -round(gain.loss_reduction_percent or 0, 1)) > 0:
        yield f"Losses rise by {rise:.1f} %."


def cured_limits(result: DisplayedResult) -> list[str]:
    """Those that are broken if nothing is bought, and that a feasible plan keeps everywhere."""
    before = [*result.baseline.violations, *result.baseline.existing_violations] if result.baseline else []
    standing = {one.limit for one in result.existing_violations}
    return list(dict.fromkeys(one.limit for one in before if one.limit not in standing))


def _limits(result: DisplayedResult) -> str:
    """Of a feasible plan."""
    replay, it = result.replay, "It" if acts(result) or not result.search else "The network"
    limits = result.study.spec.limits
    cured = cured_limits(result) if limits.existing == "no-worse" and acts(result) else []
    cure = f"It brings the network within {listed(cured)}, which it breaks today. " if cured else ""
    if limits.existing == "no-worse" and replay:
        hours = replay.hours_outside_limits
        but = f", but for {_hours(hours)}, within the {limits.hours_outside:,g} allowed" * bool(hours)
        each = "Each place keeps its limits or, if it breaks one today, gets no worse than today's worst"
        return f"{cure * (not hours)}{each}{but}."
    if broken := list(dict.fromkeys(one.limit for one in result.existing_violations)):
        return f"{cure}{it} still breaks {listed(broken)}, but only where the network does today, and by no more."
    if replay and (replay.breaches or replay.hours_outside_limits):
        outside = f"outside the limits for {_hours(replay.hours_outside_limits)}"
        if result.follows_replay:
            return f"{it} is {outside}, within the {limits.hours_outside:,g} allowed."
        return f"{it} holds at the levels only: replayed over the whole profile, it is {outside}."
    unlike = bool(cured) or (result.baseline is not None and not result.baseline.feasible and acts(result))
    every = "every limit" if limits.ratings else "the study's limits (it has none on currents)"
    return f"{it} keeps {every}{', which the network as it stands does not' * unlike}."


def _verdict(result: DisplayedResult) -> str:
    """Whether a feasible purchase is needed for the limits, pays for itself, or both."""
    gain, baseline, replay, free = result.appraisal, result.baseline, result.replay, result.free_measures
    if baseline is None:
        return ""
    if replay and not result.follows_replay and (replay.breaches or replay.baseline_hours_outside_limits):
        return ""  # The levels' verdict is not the year's.
    needed = not baseline.feasible
    need = f"It is {'not ' * (not needed)}needed for the limits"
    if not needed and result.study.spec.limits.existing == "no-worse":
        need = "The study's limits do not require it"
        if cured_limits(result):
            need = "The study allows today's breaches, so it is not required"
    if needed and free and free.nothing_bought_cost is not None:
        need = f"With {listed(free.devices, 3)} frozen, it is needed for the limits"
    if not equipment(result) and not result.investment:  # It has no price to pay back.
        return f"{need}." * needed
    if gain is None or (gain.npv > _CENT and unpriced(result)):
        return f"{need}."
    if gain.npv > _CENT:
        return f"{need}, {'and it also' if needed else 'but it'} pays for itself."
    return f"{need}, {'but' if needed else 'and'} it does not pay for itself."


def unpriced(result: DisplayedResult) -> bool:
    """Whether its gain counts fuel that is saved, but not the energy that replaces it."""
    gain, objective = result.appraisal, result.study.spec.economics.objective
    return gain is not None and rests_on_unpriced_energy(objective, result.generation_saving, gain.benefit)


def horizon_years(economics: Economics) -> int | None:
    """The years that present costs cover. None where an `operation_factor` stands for another span."""
    if economics.years is None or economics.interest_rate is None:
        return None
    annuity = sum(economics.model_copy(update={"operation_factor": None}).present_worth)
    return economics.years if abs(sum(economics.present_worth) / annuity - 1) <= _ROUNDED_FACTOR else None


def _horizon(result: DisplayedResult) -> str:
    years = horizon_years(result.study.spec.economics)
    return f" over {counted(years, 'year')}" if years else ""


def equipment(result: DisplayedResult) -> str:
    """What the plan buys, in a phrase; empty if nothing."""
    *first, last = [display.bought for display in displays(result) if display.bought] or [""]
    return ", and ".join(filter(None, [", ".join(first), last]))


def shown_gain(result: DisplayedResult) -> Appraisal | None:
    """None where it would mislead or say nothing: the plan breaks a limit, or it is the baseline."""
    gain = result.appraisal
    return gain if gain and result.feasible and (acts(result) or abs(gain.npv) > _CENT) else None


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
        note = "not a true saving: see the generators' cost" if unpriced(result) else "after the investment"
        figures.append(KeyFigure("npv", "Net saving (NPV)", money(gain.npv), note))
        if gain.benefit_to_cost is not None:
            payback = "never" if gain.payback_years is None else duration(gain.payback_years)
            saving = gain.first_year_saving
            first = f"the first year {f'costs {money(-saving)} more' if saving < 0 else f'saves {money(saving)}'}"
            figures.append(KeyFigure("payback_years", "Payback", payback, first))
            ratio, benefit = shown(gain.benefit_to_cost, ",.2f"), f"{money(gain.benefit)} of benefit"
            figures.append(KeyFigure("benefit_to_cost", "Benefit-to-cost ratio", ratio, benefit))
        if gain.loss_reduction_percent is not None:
            label = "Loss increase" if round(gain.loss_reduction_percent, 1) < 0 else "Loss reduction"
            share = f"{abs(gain.loss_reduction_percent):.1f} %"
            change = f"from {baseline.yearly_loss_mwh:,.1f} to {result.yearly_loss_mwh:,.1f} MWh a year"
            figures.append(KeyFigure("loss_reduction_percent", label, share, change))
    return figures + list(_gap_figure(result))


def _gap_figure(result: DisplayedResult) -> Iterator[KeyFigure]:
    if (most := gap(result)) is None or not result.bound:
        return
    cost, gain = result.total_cost_at_levels, result.appraisal
    percent = 100 * most / abs(cost) if cost else 0
    of_cost = f" ({percent:.3f} %)" if percent >= 0.001 else ""
    share = share_of_saving(most, gain.npv if gain else None)
    shares = ", and ".join(filter(None, ["of the cost" if of_cost else "", share]))
    at_levels = " at the levels" * bool(result.replay)
    floor = f"no feasible plan costs less than {money(result.bound.lower_bound)}{at_levels}"
    yield KeyFigure("gap", f"Proven gap{at_levels}", money(most) + of_cost, "; ".join(filter(None, [shares, floor])))


def failures(evaluation: Evaluation, most: int, table: str | None = "violations") -> list[str]:
    """The broken limits in words. Where they are many, the worst of each kind comes first."""
    broken = evaluation.violations
    if len(broken) > most:
        by_size = sorted(broken, key=lambda one: abs((one.value or 0) - (one.bound or 0)))
        worst = list({one.limit: one for one in by_size}.values())
        broken = worst + [one for one in reversed(by_size) if one not in worst]
    return at_most([one.message for one in broken], most, table)


def existing_failures(evaluation: Evaluation, most: int) -> list[str]:
    """The same for those that stay broken under "no-worse"."""
    standing = evaluation.model_copy(update={"violations": evaluation.existing_violations})
    return failures(standing, most, "existing_violations")


def effort(result: DisplayedResult) -> str:
    """How long the search ran and why it stopped; empty for a plan that was given."""
    if not (search := result.search):
        return ""
    if search.stopped_by == "nothing to choose":
        return "The study leaves nothing to choose."
    work = f"{counted(search.generations, 'generation')} and {counted(search.power_flows, 'power flow')}"
    return f"Seed {result.seed}: {work} in {result.search_seconds or 0:,.1f} s, until {_ENDINGS[search.stopped_by]}."
