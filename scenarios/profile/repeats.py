"""Times that come again and again: typical days one after another, or series that some column tells apart."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from network.arrays import Ints
from network.errors import InputError
from network.formats.faults import listed
from network.formats.tables.cells import CellRow
from scenarios.profile.columns import ProfileColumn
from scenarios.profile.dates import DAY
from scenarios.profile.stamps import Stamps

_KIND_OF_DAY = re.compile(
    r"day|season|month|dia|día|tag|esta[cç]|saison|jahreszeit|m[eê]s|monat|季|月|日", re.IGNORECASE
)
_MOST_COLUMNS = 20


def refuse_repeated_times(
    stamps: Stamps, own: Ints, rows: Sequence[CellRow], others: Sequence[ProfileColumn], origin: str
) -> None:
    """Where most times repeat, and a column that is not read tells their rows apart, name that column."""
    minutes = stamps.minutes[own].tolist()
    if (distinct := len(set(minutes))) > 0.75 * len(minutes):
        return
    for column in others[:_MOST_COLUMNS]:
        names = [str(rows[at].cell(column.at)) for at in own]
        kinds = dict.fromkeys(names)
        tells_apart = len(set(zip(minutes, names, strict=True))) > 0.99 * len(minutes) and len(
            kinds
        ) * distinct <= 2 * len(minutes)
        if tells_apart and (stamps.dated or not _KIND_OF_DAY.search(column.title)):
            raise InputError(
                f"{origin}: each time comes once for each {column.title!r} ({listed(kinds, 4)}); to add these up, set"
                f' profile.columns = {{meter = "{column.title}"}}, and to choose among them, profile.meters as well'
            )


def days_in_a_row(stamps: Stamps, meters: Sequence[Ints]) -> Stamps:
    """Without dates, hours that start again belong to the next day."""
    minutes, days = stamps.minutes.copy(), 1
    for own in meters if not stamps.dated and np.ptp(minutes) <= DAY else ():
        starts_again = np.append(False, np.diff(minutes[own]) < -DAY / 2)
        if starts_again.sum() < (np.diff(minutes[own]) > 0).sum():
            minutes[own] += DAY * np.cumsum(starts_again)
            days = max(days, round(np.ptp(minutes[own]) / DAY))
    note = f"its times of day start again, so they are read as {days:,} days in a row, which weigh the same"
    return replace(stamps, minutes=minutes, notes=[*stamps.notes, *[note] * (days > 1)])
