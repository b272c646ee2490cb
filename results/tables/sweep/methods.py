"""The methods of a sweep, side by side. A *point* is a case and its parameters' values, at which each method runs."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from results.records.sweep_index import Index
from results.records.sweep_run import Row
from results.table import COUNT, MONEY, Column, Table
from results.tables.sweep.ranks import SAME_COST
from results.tables.sweep.tables import Rows, head_cells, head_columns

FINE_SHARE = ".1%"


class Standing(NamedTuple):
    """Of one method at one point. Figures are means over its seeds; those of money, over its feasible runs."""

    place: int  # of its combination
    cost: float | None
    npv: float | None
    seconds: float | None
    feasible_share: float
    gap: float | None = None  # above the winner's cost
    gap_share: float | None = None  # of the winner's saving, if it saves anything
    wins: bool = False


Point = dict[str, Standing]  # by method


def points_of(index: Index, rows: Rows) -> list[Point]:
    """A point at which a run is still missing has no winner yet."""
    count, points = len(index.methods), []
    for first in range(0, len(rows), count):
        point = {method: _standing(place, rows[place]) for place, method in enumerate(index.methods, first)}
        complete = all(row.status != "missing" for group in rows[first : first + count] for row in group)
        points.append(_judged(point) if complete else point)
    return points


def leader(point: Point) -> Standing:
    """The first winner or, without one, the first method."""
    return max(point.values(), key=lambda one: one.wins)


def winners(point: Point) -> list[str]:
    return [method for method, standing in point.items() if standing.wins]


def gaps_table(index: Index, points: Sequence[Point]) -> Table:
    columns = [*head_columns(index), Column("mean_cost", form=MONEY), Column("mean_npv", form=MONEY)]
    columns += [Column("gap", form=MONEY), Column("gap_share", form=FINE_SHARE), Column("mean_seconds", form=".2f")]
    lines = [
        (*head_cells(index, one.place), one.cost, one.npv, one.gap, one.gap_share, one.seconds, one.wins)
        for point in points
        for one in point.values()
    ]
    return Table("gaps", "Each method at each point", [*columns, Column("wins")], lines)


def methods_table(index: Index, points: Sequence[Point]) -> Table:
    columns = [
        Column("method"),
        Column("wins", "wins", COUNT),
        Column("sole_wins", "wins alone", COUNT),
        Column("feasible_points", "points with a feasible plan", COUNT),
        Column("mean_gap", "mean gap", MONEY),
        Column("max_gap", "largest gap", MONEY),
        Column("gap_share", "gaps, of the savings", FINE_SHARE),
        Column("max_gap_share", "largest, of its saving", FINE_SHARE),
        Column("mean_seconds", "time a run, s", ".2f"),
    ]
    lines = []
    for method in index.methods if points else ():
        own = [point[method] for point in points]
        gaps, seconds = [one.gap for one in own if one.gap is not None], [one.seconds for one in own]
        shared = [one for one in own if one.gap_share is not None]
        lost = sum(one.gap or 0 for one in shared)
        # Weighted by the savings, or a point at which next to nothing is saved would decide it.
        share = lost / (lost + sum(one.npv or 0 for one in shared)) if shared else None
        wins = (sum(one.wins for one in own), sum(winners(point) == [method] for point in points))
        worst, planned = max((one.gap_share or 0 for one in shared), default=None), sum(o.cost is not None for o in own)
        lines.append((method, *wins, planned, _mean(gaps), max(gaps, default=None), share, worst, _mean(seconds)))
    return Table("methods", "The methods over all points", columns, lines)


def _standing(place: int, group: Sequence[Row]) -> Standing:
    feasible = [row for row in group if row.feasible]
    cost, npv = _mean([row.total_cost for row in feasible]), _mean([row.npv for row in feasible])
    return Standing(place, cost, npv, _mean([row.search_seconds for row in group]), len(feasible) / len(group))


def _judged(point: Point) -> Point:
    """The winner is feasible most often, and then the cheapest. A method that is cheaper but less sure has no gap."""
    best = min(point.values(), key=lambda one: (-one.feasible_share, math.inf if one.cost is None else one.cost))
    if (least := best.cost) is None:
        return point
    tie = SAME_COST * abs(least)

    def judged(one: Standing) -> Standing:
        if one.cost is None or one.cost < least - tie:
            return one
        gap = one.cost - least if one.cost > least + tie else 0.0
        share = gap / best.npv if best.npv is not None and best.npv > tie else None
        return one._replace(gap=gap, gap_share=share, wins=not gap and one.feasible_share == best.feasible_share)

    return {method: judged(one) for method, one in point.items()}


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
