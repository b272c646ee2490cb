"""When, where and for how long a replay is outside the study's limits."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from network.arrays import Bools, Ints
from planner.evaluation.level import bound_in_words
from planner.evaluation.replay.flows import Flows
from planner.evaluation.replay.timeline import Timeline
from planner.evaluation.state import place_of
from results.records.replay import Breach, Operations


class Breaches:
    """Arrays are `[year, step]`."""

    def __init__(self, timeline: Timeline) -> None:
        self._study, self._series, self._years = timeline.study, timeline.series, timeline.years
        self._timeline = timeline

    def of_flows(self, years: Sequence[Flows]) -> tuple[float, list[Breach]]:
        """The hours outside any limit in the worst year, and each limit that is broken."""
        limits, outside = self._study.spec.limits.operating, np.isnan([year.loss_kw for year in years])
        breaches = list(self._lasting("convergence", "the power flow does not converge", outside))
        for limit in limits.each():
            values = np.array([year.extremes[limit].value for year in years])
            bounds = np.array([year.extremes[limit].bound for year in years])
            if not (broken := limit.is_broken(values, bounds)).any():
                continue
            outside = outside | broken
            year, step = divmod(int(np.nanargmin(limit.margin(values, bounds))), len(self._series))
            place, bound = int(years[year].extremes[limit].place[step]), float(bounds[year, step])
            where = place_of(self._study.network, limit, place)
            (at, level), value, long = self._when(year, step), float(values[year, step]), self._hours(broken)
            name = f"{limit.key} ({limit.bound:g})" if (bounds[broken] == limit.bound).all() else limit.key
            what = f"{limit.unit} flow back" if limit in limits.supply else f"{name} is broken"
            beyond = f", beyond {bound_in_words(self._study, limit, place, bound)}" * (name == limit.key)
            digits = next(n for n in range(4 if limit.quantity == "voltage" else 1, 9) if round(value, n) != bound)
            worst = f"{where} has {value:.{digits}f} {limit.unit} at {at}{beyond}"
            says = f"over the profile, {what} for {long:,.6g} h a year; at worst, {worst}"
            figures = {"hours": long, "value": value, "bound": bound}
            breaches.append(Breach(limit=limit.key, where=where, when=at, level=level, message=says, **figures))
        return self._hours(outside), breaches

    def of_hunting(self, hunting: Bools) -> list[Breach]:
        return list(self._lasting("hunting", "the controllers never come to rest", hunting, "; widen a dead band"))

    def of_operations(self, moves: Mapping[str, Ints]) -> tuple[list[Operations], list[Breach]]:
        day, most, counts, breaches = self._series.day, self._study.spec.controls.max_operations_per_day, [], []
        for name, own in moves.items():
            daily = np.array([np.bincount(day, weights=year) for year in own])
            per_year, busiest = own.sum(axis=1).max() / self._series.years, int(daily.max())
            counts.append(Operations(name=name, per_year=per_year, most_in_a_day=busiest))
            if most is not None and busiest > most:
                year, worst = np.unravel_index(daily.argmax(), daily.shape)
                at, level = self._when(int(year), int((day == worst).argmax()))
                days = int((daily > most).sum(axis=1).max())
                says = (
                    f"over the profile, {name} has more than max_operations_per_day ({most}) on {days:,} of the days;"
                    f" at worst, {busiest} in the day from {at}"
                )
                figures = {"hours": self._hours((daily > most)[:, day]), "value": busiest, "bound": most}
                breaches.append(
                    Breach(limit="max_operations_per_day", where=name, when=at, level=level, message=says, **figures)
                )
        return counts, breaches

    def _lasting(self, limit: str, what: str, flags: Bools, advice: str = "") -> Iterator[Breach]:
        if flags.any():
            (first, level), long = self._when(*np.argwhere(flags)[0]), self._hours(flags)
            says = f"over the profile, {what} for {long:,.6g} h a year, first at {first}{advice}"
            yield Breach(
                limit=limit, hours=long, where="network", when=first, level=level, value=None, bound=None, message=says
            )

    def _hours(self, flags: Bools) -> float:
        return float(flags.sum(axis=1).max() * self._series.hours_per_step)

    def _when(self, year: int, step: int) -> tuple[str, str]:
        """In words, and as the nearest level."""
        (level,) = self._timeline.moments(self._timeline.year(year)[[step]]).level
        return self._series.when(step) + f" of year {year + 1}" * (self._years > 1), self._study.levels[level].name
