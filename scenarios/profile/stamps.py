"""When each row of a profile is, from whichever columns say so."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeVar

import numpy as np

from network.arrays import Floats, Ints
from network.errors import InputError
from network.formats.faults import refuse
from network.formats.tables.numerals import Numerals
from scenarios.documents.document import Value
from scenarios.profile import dates
from scenarios.profile.dates import DAY, Stamp
from scenarios.profile.series import LEAP_YEAR_HOURS, YEAR_HOURS

_Parsed = TypeVar("_Parsed")
_FIRST_SERIAL_DAY, _LAST_SERIAL_DAY = 20_000, 80_000  # a spreadsheet's numbers for 1954 and 2119
_FIRST_UNIX_SECOND, _LAST_UNIX_SECOND = 3e8, 1.9e9  # 1979 and 2030, which leaves out 2024010100 and 202401010000
_MAX_SERIAL_DAY, _MAX_UNIX_SECOND = 1e6, 1e11  # thousands of years on: a column that reaches them holds no dates
_MAX_ROW_NUMBER = 1e9  # far beyond the limit on steps, and keeps the minutes within an integer
_STEPS_OF_A_DAY = (24, 48, 96, 144, 288, 1440)
_PERIOD = re.compile(
    r"(?:he|hb|hr|hour|h|sp|p|t|period)[ _]?(\d{1,3})[*xab]?|(\d{1,2}) ?(?:h|时|点|[*x])", re.IGNORECASE
)
_COMMON_YEAR = 2001  # for a file that gives none


@dataclass(frozen=True)
class Stamps:
    minutes: Ints  # on the file's clock: since 1970 if `dated`, else from any start
    dated: bool
    offsets: Ints | None = None  # minutes ahead of UTC, where the file says
    notes: Sequence[str] = ()


class StampReader:
    def __init__(self, origin: str, places: Sequence[str], step_minutes: int | None) -> None:
        self._origin, self._places, self._step_minutes = origin, places, step_minutes

    def read(self, cells: Mapping[str, list[Value]], *, counts_hours: bool) -> Stamps:
        """`cells` has the columns among date, time, year, month, day and minute that the file has."""
        days, times = cells.get("date"), cells.get("time")
        if days is None and "month" in cells and "day" in cells:
            years = cells.get("year", [_COMMON_YEAR] * len(self._places))
            parts = zip(years, cells["month"], cells["day"], strict=True)
            days = ["-".join(str(part).removesuffix(".0") for part in three) for three in parts]
        if days is None or times is None:
            return self._alone(days or times, counts_hours)
        stamps = self._each(_filled_down(days), lambda cell: dates.split(_as_date(cell)))
        if (numbers := _numbers(times)) is not None:
            since = self._since_midnight(numbers, counts_hours)
            since += self._each(cells["minute"], Numerals(cells["minute"]).read) if "minute" in cells else 0
            return self._joined([Stamp(one.day, at) for one, at in zip(stamps, since.tolist(), strict=True)], days)
        clocks = self._each(times, _time_of_day)
        return self._joined([at._replace(day=at.day or one.day) for one, at in zip(stamps, clocks, strict=True)], days)

    def _alone(self, cells: list[Value] | None, counts_hours: bool) -> Stamps:
        if cells is None:
            return self._counted(np.arange(len(self._places), dtype=float), counts_hours=False)
        if (numbers := _numbers(cells)) is not None:
            first = numbers.min()
            if (since := _as_clock(numbers)) is not None and not counts_hours:
                return Stamps(_whole(since), dated=False)
            if first < _FIRST_SERIAL_DAY:
                return self._counted(numbers, counts_hours)
            if first < _LAST_SERIAL_DAY and numbers.max() < _MAX_SERIAL_DAY:
                return Stamps(_whole((numbers + dates.SPREADSHEET_EPOCH) * DAY), dated=True)
            for per_second in (1, 1000):
                if (
                    _FIRST_UNIX_SECOND < first / per_second < _LAST_UNIX_SECOND
                    and numbers.max() / per_second < _MAX_UNIX_SECOND
                ):
                    minutes = _whole(numbers / per_second / 60)
                    return Stamps(minutes, dated=True, offsets=np.zeros_like(minutes))
        stamps = self._each(cells, dates.split)
        if all(stamp.day is None for stamp in stamps):
            return Stamps(_whole(np.array([stamp.minutes for stamp in stamps])), dated=False)
        return self._joined(stamps, cells)

    def _joined(self, stamps: list[Stamp], cells: list[Value]) -> Stamps:
        days, notes = dates.calendar(stamp.day for stamp in stamps if stamp.day)
        cause = f"is not a date{' like the others' if days else ''}; write it as 2024-12-31 23:00"
        faults = [
            f"{place}: {str(cell)[:40]!r} {cause}"
            for place, cell, stamp in zip(self._places, cells, stamps, strict=True)
            if stamp.day not in days
        ]
        refuse(self._origin, faults[: None if days else 1])
        minutes = _whole(np.array([DAY * days[stamp.day or ""] + (stamp.minutes or 0) for stamp in stamps]))
        minutes, notes = _midnights_at_the_end(minutes, notes)
        zoned = [stamp.offset is not None for stamp in stamps]
        if any(zoned) and not all(zoned):
            place = self._places[zoned.index(not zoned[0])]
            raise InputError(f"{self._origin}: {place}: some times have an offset from UTC and some have none")
        return Stamps(minutes, True, np.array([stamp.offset for stamp in stamps]) if zoned[0] else None, notes)

    def _since_midnight(self, numbers: Floats, counts_hours: bool) -> Floats:
        """Of a spreadsheet's fractions of a day, of hours, or of periods that are counted from 0 or 1 each day."""
        first, last = numbers.min(), numbers.max()
        if first >= 0 and last < 1:
            return numbers * DAY
        if first >= 0 and last <= 25 and (counts_hours or last >= 23):
            return (numbers - (first == 1)) * 60
        if (since := _as_clock(numbers)) is not None:
            return since
        for step in [self._step_minutes] if self._step_minutes else [30, 15, 10, 5]:
            if first in (0, 1) and DAY <= (last - first + 1) * step <= DAY + 60:
                return (numbers - first) * step
        place = self._places[int(numbers.argmax())]
        raise InputError(f"{self._origin}: {place}: {last:g} is not a time of day; write it as 23:45")

    def _counted(self, numbers: Floats, counts_hours: bool) -> Stamps:
        """Rows that are only numbered."""
        rises = np.diff(np.unique(numbers))
        rise = float(np.median(rises)) if len(rises) else 1.0
        steps = np.clip(numbers - numbers.min(), 0, _MAX_ROW_NUMBER * rise) / rise
        count = round(steps.max()) + 1
        of_a_year = [step for step in (60, 30, 15, 10, 5) if count * step in (60 * YEAR_HOURS, 60 * LEAP_YEAR_HOURS)]
        if step := self._step_minutes or (of_a_year[0] if of_a_year else 60 * rise * counts_hours):
            return Stamps(_whole(steps * step), dated=False)
        if count in _STEPS_OF_A_DAY and rise == 1:
            note = f"its {count} steps are taken as one day; if they are not, set profile.step_minutes"
            return Stamps(_whole(steps * DAY / count), dated=False, notes=[note])
        raise InputError(
            f"{self._origin}: has no times, and its {count:,} rows are not a year of hours or quarter hours;"
            " add a time column, name it with profile.columns, or set profile.step_minutes"
        )

    def _each(self, cells: list[Value], read: Callable[[Value], _Parsed]) -> list[_Parsed]:
        values, faults = [], []
        for place, cell in zip(self._places, cells, strict=True):
            try:
                if cell is None:
                    raise ValueError("its date or time is empty")
                values.append(read(cell))
            except ValueError as error:
                faults.append(f"{place}: {error}")
        refuse(self._origin, faults)
        return values


def looks_like_a_date(cell: object) -> bool:
    try:
        return cell is not None and bool(dates.readings(dates.split(cell).day or ""))
    except ValueError:
        return False


def is_a_time(cell: object) -> bool:
    """A date, a time of day, or both."""
    try:
        return cell is not None and (dates.split(cell).minutes is not None or looks_like_a_date(cell))
    except ValueError:
        return False


def _filled_down(cells: list[Value]) -> list[Value]:
    """A date that is written once, or in merged cells, stands for the rows below it."""
    if 2 * cells.count(None) < len(cells):  # A few empty ones are faults.
        return cells
    return list(accumulate(cells, lambda above, cell: above if cell is None else cell))


def _as_clock(numbers: Floats) -> Floats | None:
    """The minutes of times such as 0030 and 2400, if they span a day; counts of rows would have 60 to 99 among them."""
    hours, minutes = np.divmod(numbers, 100)
    fits = numbers.min() >= 0 and 2300 <= numbers.max() <= 2500 and (minutes < 60).all() and not (numbers % 1).any()
    return 60 * hours + minutes if fits else None


def _midnights_at_the_end(minutes: Ints, notes: list[str]) -> tuple[Ints, list[str]]:
    """00:00 after the evening of the same date is 24:00."""
    late = np.append(False, (minutes[1:] % DAY == 0) & (np.diff(minutes) <= 120 - DAY) & (np.diff(minutes) > -DAY))
    if not late.any() or minutes[0] > minutes[-1] + DAY or np.isin(minutes[late] + DAY, minutes[~late]).any():
        return minutes, notes
    for at in np.flatnonzero(late[:-1] & (np.diff(minutes) == 0)).tolist():  # Several meters repeat it.
        late[at + 1 : at + 1 + int(np.argmax(np.append(minutes[at + 1 : at + 1000], -1) != minutes[at]))] = True
    return minutes + DAY * late, [*notes, "00:00 follows the evening of the same date, so it is read as 24:00"]


def _time_of_day(cell: object) -> Stamp:
    if (stamp := dates.split(cell)).minutes is None:
        raise ValueError(f"{str(cell)[:40]!r} is not a time of day; write it as 23:45")
    if stamp.day in ("1899-12-30", "1899-12-31", "1900-01-01"):  # how a workbook holds 00:00 and 24:00
        return Stamp(None, stamp.minutes + DAY * (stamp.day == "1900-01-01"))
    return stamp


def _as_date(cell: object) -> object:
    is_serial = str(cell).isdecimal() and len(str(cell)) == 5
    return np.datetime64(int(str(cell)) + dates.SPREADSHEET_EPOCH, "D") if is_serial else cell


def _numbers(cells: list[Value]) -> Floats | None:
    """Also of hours and periods such as HE01."""
    if isinstance(cells[0], str) and _PERIOD.fullmatch(cells[0]):
        cells = [(found[1] or found[2]) if (found := _PERIOD.fullmatch(str(cell))) else cell for cell in cells]
    try:
        numerals = Numerals(cells, ".")
        return np.array([numerals.read(cell) for cell in cells])
    except ValueError:
        return None


def _whole(minutes: Floats) -> Ints:
    """Meters and spreadsheets are often a second or so off."""
    return np.floor(minutes + 0.5).astype(np.int64)
