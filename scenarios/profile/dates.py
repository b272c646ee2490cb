"""Dates and times of day as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

DAY = 1440  # minutes
_EPOCH = date(1970, 1, 1)
SPREADSHEET_EPOCH = (date(1899, 12, 30) - _EPOCH).days
_ORDERS = {"year first": ("%Y %m %d", "%y %m %d"), "day first": ("%d %m %Y", "%d %m %y")}
_ORDERS["month first"] = ("%m %d %Y", "%m %d %y")
_MONTHS = "jan|ene feb|fev mar|mär|mrz apr|abr may|mai jun jul aug|ago sep|set oct|okt|out nov dec|dez|dic"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[ ,_]+(?:at )?)(?P<hour>\d{1,2})"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?:(?P<utc>z)|(?:utc|gmt)? ?(?P<sign>[+-])(?P<ahead>\d\d?):?(?P<more>\d\d)?|\(?(?:utc|[a-z]{1,3}t)\)?)?$"
)
_COMPACT = re.compile(
    r"(?P<day>(?:19|20)\d{6})[t ]?(?P<hour>\d\d)(?P<minute>\d\d)?(?P<second>\d\d)?(?P<zone>z|[+-]\d{4})?"
)
_DATE_AND_HOUR = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}[ t]\d\d?")
_LONGEST_MONTH = 31  # More consecutive days than this fit one order only.


class Stamp(NamedTuple):
    """A cell split into its parts. Any of them can be absent."""

    day: str | None = None  # still as written, since only the whole column shows whether the day comes first
    minutes: float | None = None  # since midnight
    offset: int | None = None  # minutes ahead of UTC


def split(cell: object) -> Stamp:
    """Raises `ValueError` with a cause that users can read."""
    if isinstance(cell, timedelta):
        return Stamp(minutes=cell.total_seconds() / 60)
    if isinstance(cell, datetime | date | time):
        cell = cell.isoformat()
    # Of a range, such as 00:00 - 00:15, the start is taken.
    text = re.split(r" [-–] |(?<=^\d\d:\d\d)[-–]", " ".join(str(cell)[:100].lower().split()).lstrip("'"))[0]
    if compact := _COMPACT.fullmatch(text):
        time_of_day = f"{compact['hour']}:{compact['minute'] or '00'}:{compact['second'] or '00'}"
        text = f"{compact['day']} {time_of_day}{compact['zone'] or ''}"
    if _DATE_AND_HOUR.fullmatch(text):
        text += ":00"
    if not (clock := _CLOCK.search(text)):
        return Stamp(text)
    hour, minute, second = int(clock["hour"]), int(clock["minute"] or 0), (clock["second"] or "0").replace(",", ".")
    if minute > 59 or float(second) > 60 or hour > (12 if clock["half"] else 24):
        raise ValueError(f"{str(cell)[:40]!r} has no valid time of day")
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    offset = 0 if clock["utc"] else None
    if clock["sign"]:
        offset = int(f"{clock['sign']}1") * (60 * int(clock["ahead"]) + int(clock["more"] or 0))
    return Stamp(text[: clock.start()] or None, 60 * hour + minute + float(second) / 60, offset)


@lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, int]:
    """The days since 1970 for each order of day, month and year in which the text is a date."""
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]} {text[4:6]} {text[6:]}"
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b| de ", " ", _WEEKDAY.sub("", text)))
    orders: dict[str, tuple[str, ...]] = dict(_ORDERS)
    for place, word in enumerate(words):
        for number, names in enumerate(_MONTHS.split(), start=1):
            if re.match(names, word):
                words[place] = str(number)
                orders = {order: forms for order, forms in orders.items() if forms[0].find("%m") == 3 * place}
    if "/" in text or "." in text:  # nobody who writes 01/02/23 means 2001
        orders |= {"year first": ("%Y %m %d",)} if "year first" in orders else {}
    found = {}
    for order, forms in orders.items():
        for form in forms:
            with suppress(ValueError):
                found[order] = (datetime.strptime(" ".join(words), form).date() - _EPOCH).days
    return found


def calendar(texts: Iterable[str]) -> tuple[dict[str, int], list[str]]:
    """The day of each text that is a date in the order that fits the most of them, and notes on what was assumed."""
    read = {text: readings(text) for text in dict.fromkeys(texts)}
    by_order = {order: {text: days[order] for text, days in read.items() if order in days} for order in _ORDERS}
    most = max(map(len, by_order.values()))
    best = {order: days for order, days in by_order.items() if len(days) == most}
    # Written the wrong way round, consecutive days lie months apart.
    order = min(best, key=lambda name: max(best[name].values(), default=0) - min(best[name].values(), default=0))
    days = best[order]
    ambiguous = [text for text in days if any(other.get(text) != days[text] for other in best.values())]
    if not ambiguous or len(days) > _LONGEST_MONTH:
        return days, []
    taken = _EPOCH + timedelta(days[ambiguous[0]])
    return days, [f"{ambiguous[0]} is read {order}, as {taken}; write dates as 2024-12-31 to leave no doubt"]
