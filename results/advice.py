"""The advice beside a plan, in words: what is free, what binds, and what the baseline is excused."""

from results.records.advice import Binding, FreeMeasures
from results.records.result import ResultRecord
from results.wording import listed, money

_WORTH_SAYING = 1  # in money
_MOST_PLACES = 3
_MUCH_OF_A_SAVING = 0.2


def worth_freeing(free: FreeMeasures) -> bool:
    return free.makes_feasible or (free.saving or 0) >= _WORTH_SAYING


def free_measures(result: ResultRecord) -> str:
    """Where freeing them is worth it, this leads up to the lines to add."""
    if not (free := result.free_measures):
        return ""
    them = "it" if len(free.devices) == 1 else "them"
    others = f" (and {free.untried:,} more, which were not tried)" if free.untried else ""
    frozen = f"The study leaves {listed(free.devices, len(free.devices))} frozen{others}."
    if not worth_freeing(free):
        sought = "saving" if free.total_cost is not None or result.feasible else "feasible plan"
        return f"{frozen} A quick trial found no {sought} from freeing {them}."
    cost, buying = result.total_cost_at_levels, "the same purchases" if free.investment else "nothing bought"
    freeing = f"At the levels, freeing {them}" if result.replay else f"Freeing {them}"
    if free.makes_feasible:
        gain = f"{freeing} makes the study feasible, with {buying}, at a total cost of {money(free.total_cost)}."
    else:
        gain = f"{freeing} saves at least {money(free.saving)}{' more' * bool(result.investment)}, with {buying}."
    if free.investment and free.nothing_bought_cost is not None:
        less = (cost or 0) - free.nothing_bought_cost
        cheaper = f", and costs {money(less)} less than this plan" * (less >= _WORTH_SAYING)
        if cheaper or (result.baseline and not result.baseline.feasible):
            gain += f" Even buying nothing is then feasible{cheaper}."
    return f"{frozen} {gain} If {'it' if them == 'it' else 'they'} can be moved in service, add to the study:"


def no_worse(result: ResultRecord) -> str:
    if not result.feasible_if_no_worse:
        return ""
    outcome = "the study has a feasible plan" if result.search else "this plan is feasible"
    return (
        'The network breaks limits as it stands. With limits.existing = "no-worse", a plan need not mend those places,'
        f" but may not make them worse; {outcome} then{' at the levels' * bool(result.replay)}."
    )


def rests_on_taps(result: ResultRecord) -> bool:
    """Whether starting the feeder's regulators elsewhere takes much of the saving, or breaks a limit."""
    if not (start := result.neutral_start) or not result.feasible:
        return False
    return start.breaks_a_limit or start.saving_as_given - start.saving > _MUCH_OF_A_SAVING * abs(start.saving_as_given)


def neutral_start(result: ResultRecord) -> str:
    if not (start := result.neutral_start) or not result.feasible:
        return ""
    change, at_levels = start.saving - start.saving_as_given, " at the levels" * bool(result.replay)
    percent = round(100 * abs(change / start.saving_as_given), 1) if start.saving_as_given else 0
    share = f" ({percent:.1f} %)" if percent else ""
    moved = f"{money(start.saving)}, which is {money(abs(change))}{share} {'more' if change > 0 else 'less'}"
    return (
        "The feeder's regulators start from the taps that its script leaves. If they start at neutral, the net saving"
        f"{at_levels} is {moved if abs(change) >= _WORTH_SAYING else 'the same'}"
        f"{', and the plan breaks a limit' * start.breaks_a_limit}."
    )


def lifted(result: ResultRecord) -> str:
    if not result.lifted_limits:
        return ""
    limits = ", or ".join(f"{limit} at {listed(levels, 3)}" for limit, levels in result.lifted_limits.items())
    return f"Buying nothing cannot keep {limits}, so it is not charged for trying."


def binding_title(result: ResultRecord) -> str:
    return "Limits that bind" + ", at the levels" * bool(result.replay)


def binding(result: ResultRecord) -> list[str]:
    return [binding_line(one) for one in result.binding]


def binding_line(one: Binding) -> str:
    name = one.limit if one.bound is None else f"{one.limit} ({one.bound:,.10g})"
    if one.as_today:
        name = f"{one.limit} (no worse than today's {one.bound:,.5g})"
    cheaper = f"a plan that costs {money(one.saving)} less breaks only this"
    if one.value is not None:
        cheaper += f", with {money(one.value) if one.limit == 'budget' else f'{one.value:,.5g}'}"
    if not one.reached:
        return f"{name}: {cheaper}{_places(one)}"
    return f"{name}: reached{_places(one)}" + f"; {cheaper}" * (one.saving is not None)


def _places(one: Binding) -> str:
    """Such as " at bus 65 (medium and peak)"."""
    levels: dict[str, list[str]] = {}
    for place in one.places:
        levels.setdefault(place.where, []).extend([place.level] if place.level else [])
    words = [where + f" ({listed(names, 3)})" * bool(names) for where, names in levels.items()]
    return f" at {listed(words, _MOST_PLACES)}" if words else ""
