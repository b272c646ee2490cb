"""The decision in a few sentences, and its figures."""

from collections.abc import Iterator
from datetime import date

from results import headline
from results.display import DisplayedResult, displays
from results.page import KeyFigure
from results.report.first_page.words import amount, hours_a_year, limit_name, sites, worst_of_each
from results.wording import buses, counted, duration, listed

_CENT = 0.005
_AMOUNTS = ("investment", "total_cost", "npv")


def dateline(currency: str | None) -> str:
    today = date.today()
    unit = f"Amounts are in {currency}." if currency else "Amounts are in the currency of the study's prices."
    return f"Report of {today.day} {today:%B %Y}. {unit}"


def key_figures(result: DisplayedResult) -> list[KeyFigure]:
    currency = result.study.spec.economics.currency or ""
    return [one._replace(unit=currency * (one.key in _AMOUNTS)) for one in headline.key_figures(result)]


def decision(result: DisplayedResult) -> str:
    return " ".join(_sentences(result))


def _sentences(result: DisplayedResult) -> Iterator[str]:
    bought, price, finished = _equipment(result), amount(result, result.investment), not headline.interrupted(result)
    do, does = (headline.deeds(result, bought, price, ending) for ending in ("", "s"))
    if not finished:
        yield "The search was interrupted, so a better plan may exist."
    if not result.feasible and result.search:
        yield f"No plan was found that keeps the limits. The nearest {does}."
    elif not result.feasible:
        yield f"This plan breaks the limits. It {does}."
    else:
        yield f"{do[0].upper()}{do[1:]}." if result.search and finished else f"This plan {does}."
        if not headline.acts(result) and result.search and finished and result.search.stopped_by != "nothing to choose":
            yield "No purchase was found that pays for itself within the limits."
        yield _limits(result)
        yield from _worth(result)


def _equipment(result: DisplayedResult) -> str:
    """With buses by their names."""
    bought = headline.equipment(result)
    for display in displays(result):
        ids = [site.bus for site in display.new_sites()]
        if display.bought and (named := sites(result, ids)):
            bought = bought.replace(display.bought, display.bought.replace(f" at {buses(ids)}", f" at {named}"))
    return bought


def _limits(result: DisplayedResult) -> str:
    """Of a feasible plan."""
    replay, standing = result.replay, worst_of_each(result.existing_violations)
    if replay and replay.hours_outside_limits:
        outside = f"outside the limits for {hours_a_year(replay.hours_outside_limits)}"
        if result.follows_replay:
            return f"The network is then {outside}, which the study allows."
        return f"The limits hold at the load levels studied, but over the whole year the network is {outside}."
    cured = listed([limit_name(limit) for limit in headline.cured_limits(result)])
    cure = f"This brings the network within {cured}, which it breaks today" if cured else ""
    if standing:
        left = listed([limit_name(limit) for limit in standing])
        return f"{f'{cure}. It' if cure else 'The network'} still breaks {left}, but no worse than today."
    if result.study.spec.limits.existing == "no-worse" and replay:
        return f"{f'{cure}. ' * bool(cure)}Each place keeps its limits or, if it breaks one today, gets no worse."
    return f"{cure}." if cure else "The network keeps all the study's limits."


def _worth(result: DisplayedResult) -> Iterator[str]:
    if not (gain := headline.shown_gain(result)):
        return
    years = headline.horizon_years(result.study.spec.economics)
    horizon = f" over {counted(years, 'year')}" if years else " at present value"
    if gain.npv > _CENT and headline.unpriced(result):
        yield (
            f"The total cost is {amount(result, gain.npv)} lower{horizon}, but that is not a true saving:"
            " the generators run less, and the study puts no price on the energy that is bought instead."
        )
    elif gain.npv > _CENT:
        net = ", net of its price" if result.investment else ""
        payback = f", and pays back in {duration(gain.payback_years)}" if gain.payback_years is not None else ""
        yield f"The plan saves {amount(result, gain.npv)}{horizon}{net}{payback}."
    elif gain.npv < -_CENT:
        loss = amount(result, -gain.npv)
        yield f"The plan does not pay for itself: it costs {loss} more than buying nothing{horizon}."
