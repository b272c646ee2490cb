"""Amounts, places and limits in a manager's words."""

import re
from collections.abc import Sequence

from results.naming import bus_in_words, bus_names
from results.records.evaluation import Violation
from results.records.result import ResultRecord
from results.wording import counted, listed, money

# By the key that results hold: the limit's name, and what is wrong where it is broken, with the value and the bound.
_LIMITS = {
    "vm_min_pu": (
        "the lower voltage limit",
        "the voltage falls to {:.{n}f} pu at {where}, below the limit of {:.4g} pu",
    ),
    "vm_max_pu": (
        "the upper voltage limit",
        "the voltage rises to {:.{n}f} pu at {where}, above the limit of {:.4g} pu",
    ),
    "max_loading_percent": (
        "the limit on loading",
        "{where} carries {:.{n}f} % of its rating, above the limit of {:.4g} %",
    ),
    "max_unbalance_percent": (
        "the limit on unbalance",
        "the unbalance is {:.{n}f} % at {where}, above the limit of {:.4g} %",
    ),
    "max_voltage_step_percent": (
        "the limit on voltage steps",
        "switching at {where} moves the voltage by {:.{n}f} %, above the limit of {:.4g} %",
    ),
    "max_operations_per_day": (
        "the limit on daily switching",
        "{where} switches {:.0f} times in a day, above the limit of {:.4g}",
    ),
    "reverse_flow": ("the ban on reverse flow", "power flows back into the grid at {where}"),
    "resonance_margin": ("the margin against resonance", "the network resonates near a harmonic at {where}"),
    "convergence": (
        "the network's capacity",
        "the voltages cannot be computed, so the load may be more than the network can carry",
    ),
    "hunting": ("steady control", "the controllers never come to rest"),
    "budget": ("the budget", "the investment is above the budget"),
    "max_sites": ("the number of sites allowed", "more sites are used than are allowed"),
    "max_units": ("the number of units allowed", "more units are bought than are allowed"),
    "radial": ("radial operation", "the network has a closed loop"),
    "backfeed": ("the direction in which a regulator acts", "{where} is fed from behind"),
    "max_kvar_per_bus": ("the largest size allowed at a bus", "more is installed at {where} than is allowed"),
    "max_banks_per_bus": ("the number of banks allowed at a bus", "more is installed at {where} than is allowed"),
    "tap range": ("the range of the taps", "a tap is beyond its range"),
}
_OTHER = ("one of the study's other limits", "a further limit of the study is broken ({where})")
_MOST_DIGITS = 7


def amount(result: ResultRecord, value: float | None) -> str:
    return f"{money(value)} {result.study.spec.economics.currency or ''}".strip()


def hours_a_year(hours: float) -> str:
    return f"{hours:,.6g} hour{'s' * (hours != 1)} a year"


def sites(result: ResultRecord, ids: Sequence[object], most: int = 4) -> str | None:
    """These buses by name, or their number where they are many. None if none has a name."""
    names, own = bus_names(result.study.network), list(dict.fromkeys(map(str, ids)))
    if not any(bus in names for bus in own):
        return None
    return (
        counted(len(own), "bus", "buses")
        if len(own) > most
        else listed([bus_in_words(bus, names) for bus in own], most)
    )


def place(result: ResultRecord, where: str) -> str:
    """A violation's `where`, with its bus by name."""
    names = bus_names(result.study.network)
    found = re.fullmatch(r"bus (.*?)( \(phases? [\d-]+\))?", where, re.DOTALL)
    return bus_in_words(found[1], names) + (found[2] or "") if found else where


def _words(limit: str) -> tuple[str, str]:
    return _LIMITS.get(limit.rpartition(".")[2], _OTHER)


def limit_name(limit: str) -> str:
    return _words(limit)[0]


def breach(result: ResultRecord, broken: Violation) -> str:
    """A clause, with as many digits as tell the value from the bound."""
    value, bound = broken.value or 0, broken.bound or 0
    fewest = 3 if broken.limit.startswith("vm_") else 1
    digits = next((n for n in range(fewest, _MOST_DIGITS) if round(value, n) != round(bound, n)), _MOST_DIGITS)
    _, clause = _words(broken.limit)
    when = (
        f", at the load level “{broken.level}”"
        if broken.level and len(result.levels) > 1 and not result.follows_replay
        else ""
    )
    return clause.format(value, bound, n=digits, where=place(result, broken.where)) + when


def worst_of_each(violations: Sequence[Violation]) -> dict[str, Violation]:
    """By limit, with voltages first."""
    worst = {one.limit: one for one in sorted(violations, key=lambda one: abs((one.value or 0) - (one.bound or 0)))}
    return {limit: worst[limit] for limit in dict.fromkeys([*_LIMITS, *worst]) if limit in worst}


def sentence(clause: str) -> str:
    """A clause that starts with a user's name keeps it as typed."""
    first, _, rest = clause.partition(" ")
    return f"{first.capitalize() if first in ('the', 'a', 'more', 'power', 'switching') else first} {rest}."
