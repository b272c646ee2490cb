"""Putting a profile's rows on one regular time axis: order, daylight saving, duplicates and gaps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.errors import InputError
from network.formats.faults import listed, refuse
from scenarios.profile.dates import DAY
from scenarios.profile.series import MAX_STEPS, step_name
from scenarios.profile.stamps import Stamps

SHORT_GAP_MINUTES = 180
_CHANGE_MONTHS = (2, 3, 4, 9, 10, 11)
_FIRST_SATURDAY_NIGHT = 2 * DAY + 22 * 60  # of 1970
_CHANGE_WINDOW_MINUTES = 27 * 60  # from Saturday 22:00 to Monday 01:00


class Regular(NamedTuple):
    step_minutes: int
    position: Ints
    clock: np.ndarray | None
    values: Floats  # [step, column]
    notes: list[str]
    start: int  # minutes, of its first step

    def when(self, step: int) -> str:
        return step_name(step, self.step_minutes, self.position, self.clock)

    @property
    def span(self) -> str:
        return f"{len(self.position):,} steps of {self.step_minutes} minutes from {self.when(0)}"

    def only(self, steps: Ints) -> "Regular":
        clock, position = None if self.clock is None else self.clock[steps], self.position[steps]
        return self._replace(position=position - position[0], clock=clock, values=self.values[steps])


class Timeline:
    """Takes `values` as `[row, column]`, with NaN where a cell is empty."""

    def __init__(self, origin: str, places: Sequence[str], stamps: Stamps, values: Floats) -> None:
        self._origin, self._dated, self._notes = origin, stamps.dated, list(stamps.notes)
        true = stamps.minutes if stamps.offsets is None else stamps.minutes - stamps.offsets
        rows = np.arange(len(true))[:: -1 if true[0] > true[-1] else 1]
        rows = rows[np.argsort(true[rows], kind="stable")]
        self._true, self._clock, self._values = true[rows], stamps.minutes[rows], values[rows]
        self._places = np.array(places, object)[rows]
        rises, counts = np.unique(np.diff(np.unique(true)), return_counts=True)
        if not len(rises):
            raise InputError(f"{origin}: all its rows have the same time; a profile needs at least two")
        self._step = int(rises[counts.argmax()])
        if stamps.dated and stamps.offsets is None and 60 % self._step == 0:
            self._undo_daylight_saving()

    def regular(self, titles: Sequence[str], step_minutes: int | None, *, skip_long_gaps: bool) -> Regular:
        self._drop_duplicates()
        position = self._positions(step_minutes)
        steps = np.arange(position[-1] + 1)
        values = np.full((len(steps), len(titles)), np.nan)
        values[position] = self._values
        before = np.searchsorted(position, steps, side="right") - 1
        clock = self._clock[before] + (steps - position[before]) * self._step
        kept = self._fill(values, clock, titles, skip_long_gaps)
        dates = clock[kept].astype("datetime64[m]") if self._dated else None
        start = int(self._true[0] + steps[kept][0] * self._step)
        return Regular(self._step, steps[kept] - steps[kept][0], dates, values[kept], self._notes, start)

    def _when(self, minutes: int) -> str:
        return str(np.datetime64(int(minutes), "m")).replace("T", " ") if self._dated else f"hour {minutes / 60 + 1:g}"

    def _keep(self, rows: np.ndarray) -> None:
        self._true, self._clock = self._true[rows], self._clock[rows]
        self._values, self._places = self._values[rows], self._places[rows]

    def _undo_daylight_saving(self) -> None:
        """A clock change is one hour that is repeated, or missing, on a Sunday in spring or autumn."""
        clock, step = self._clock, self._step
        again = np.append(False, np.diff(clock) == 0)
        repeats = clock[again]
        runs = np.split(repeats, np.flatnonzero(np.diff(repeats) != step) + 1)
        back = [run for run in runs if len(run) * step == 60 and _clocks_can_change(run[0])]
        forward = [last + step for last in clock[:-1][np.diff(clock) == step + 60] if _clocks_can_change(last + step)]
        if not forward:
            back = [run for run in back if not self._repeats_above()[again & np.isin(clock, run)].all()]
        if not back:  # A missing hour is then filled like any gap, which also mends a file without the repeated one.
            return
        for run in back:
            self._true = self._true + 60 * ((clock > run[-1]) | again & (clock >= run[0]))
        for missing in forward:
            self._true = self._true - 60 * (clock > missing)
        self._keep(np.argsort(self._true, kind="stable"))
        changes = sorted([*forward, *(run[0] for run in back)])
        self._notes.append(f"the clock is taken to change for daylight saving at {listed(map(self._when, changes))}")

    def _repeats_above(self) -> np.ndarray:
        above, below = self._values[:-1], self._values[1:]
        return np.append(False, ((above == below) | np.isnan(above) & np.isnan(below)).all(axis=1))

    def _drop_duplicates(self) -> None:
        again, places = np.append(False, np.diff(self._true) == 0), self._places
        faults = [
            f"{places[row]}: {self._when(self._clock[row])} is also at {places[row - 1]}, with other values; keep one"
            for row in np.flatnonzero(again & ~self._repeats_above())
        ]
        if len(faults) > len(again) / 2:
            faults = [faults[0].replace("keep one", "most rows are like that, so each needs its date and time of day")]
        refuse(self._origin, faults)
        if again.any():
            self._notes.append(f"{listed(places[again])}: the same as an earlier row, so not counted again")
            self._keep(~again)

    def _positions(self, step_minutes: int | None) -> Ints:
        step, true = self._step, self._true
        if step_minutes not in (None, step):
            raise InputError(f"{self._origin}: its rows are {step} minutes apart, but step_minutes is {step_minutes}")
        if step > DAY:
            raise InputError(f"{self._origin}: its rows are {step / DAY:.3g} days apart; the most is one day")
        faults = [
            f"{self._places[row]}: {self._when(self._clock[row])} is off the {step}-minute steps of the other rows"
            for row in np.flatnonzero(true % step != np.bincount(true % step).argmax())
        ]
        refuse(self._origin, faults)
        if (true[-1] - true[0]) // step >= MAX_STEPS:
            first, last = [f"{self._when(self._clock[row])} ({self._places[row]})" for row in (0, -1)]
            raise InputError(f"{self._origin}: from {first} to {last} is more than the limit of {MAX_STEPS:,} steps")
        return (true - true[0]) // step

    def _fill(self, values: Floats, clock: Ints, titles: Sequence[str], skip_long_gaps: bool) -> np.ndarray:
        """Interpolate in place, and return which steps lie outside the long gaps."""
        unfilled = np.flatnonzero(np.isnan(values).all(axis=0)).tolist()
        refuse(self._origin, [f"column {titles[at]!r} is empty" for at in unfilled])
        gaps: dict[tuple[int, int], list[str]] = {}
        for title, column in zip(titles, values.T, strict=True):
            empty = np.isnan(column)
            for start, stop in np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2).tolist():
                gaps.setdefault((start, stop), []).append(title)
            column[empty] = np.interp(np.flatnonzero(empty), np.flatnonzero(~empty), column[~empty])
        kept, short, long = np.ones(len(values), bool), list[str](), list[str]()
        for (start, stop), lacking in sorted(gaps.items()):
            minutes = (stop - start) * self._step
            kept[start:stop] &= minutes <= SHORT_GAP_MINUTES
            which = "" if len(lacking) == len(titles) else f" of {listed(lacking, 3)}"
            found = short if minutes <= SHORT_GAP_MINUTES else long
            found.append(f"{minutes / 60:g} h{which} from {self._when(clock[start])}")
        if not skip_long_gaps:
            fix = 'fill it, or leave it out with profile.long_gaps = "skip"'
            refuse(self._origin, [f"a gap of {gap} is too long to interpolate; {fix}" for gap in long])
        if kept.sum() < 2:
            raise InputError(f"{self._origin}: fewer than two steps have a value in every column")
        for found, done in ((short, "interpolated"), (long, "left out")):
            self._notes += [f"gaps are {done}: {listed(found, 4)}"] if found else []
        return kept


def _clocks_can_change(minutes: int) -> bool:
    """Until Monday 01:00, since markets that number a day's hours drop or add the last one."""
    month = np.datetime64(int(minutes), "m").astype("datetime64[M]").astype(int) % 12 + 1
    return bool(month in _CHANGE_MONTHS and (minutes - _FIRST_SATURDAY_NIGHT) % (7 * DAY) <= _CHANGE_WINDOW_MINUTES)
