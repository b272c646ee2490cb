"""Several meters in one column of values: telling their rows apart, and adding them up."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from network.arrays import Ints
from network.errors import InputError, suggestion
from network.formats.faults import listed, refuse
from network.formats.tables.cells import CellRow
from scenarios.profile.columns import ProfileColumn
from scenarios.profile.series import MAX_STEPS
from scenarios.profile.timeline import Regular

_CHANNEL = re.compile(
    r"(?<![a-z])(?:[km]?varh?|[km]wh?|volt\w*|reactive|export|import|received|delivered)(?![a-z])", re.IGNORECASE
)
_SHARES = ("factor", "percent", "wm2")


def rows_by_meter(
    rows: Sequence[CellRow], column: ProfileColumn, wanted: Sequence[str] | None, origin: str
) -> dict[str, Ints]:
    found: dict[str, list[int]] = {}
    name = ""
    for at, row in enumerate(rows):  # A name written once stands for the rows below it.
        name = name if (cell := row.cell(column.at)) is None else str(cell)
        found.setdefault(name, []).append(at)
    if max(map(len, found.values())) > MAX_STEPS:
        raise InputError(f"{origin}: has more than the limit of {MAX_STEPS:,} rows for one {column.title!r}")
    unknown = [name for name in wanted or () if name not in found]
    refuse(
        origin,
        [
            f"column {column.title!r} has no {name!r}, which profile.meters names"
            + (suggestion(name, found) or f" (it has {listed(found)})")
            for name in unknown
        ],
    )
    if wanted is None and len({channel.lower() for name in found for channel in _CHANNEL.findall(name)}) > 1:
        raise InputError(
            f"{origin}: column {column.title!r} holds unlike channels ({listed(found)}), which cannot be added up;"
            " choose those of the load with profile.meters"
        )
    return {name: np.array(found[name]) for name in dict.fromkeys(wanted or found)}


def overlap(minutes: Ints, meters: Mapping[str, Ints]) -> bool:
    """False where one meter only follows another."""
    spans = sorted((minutes[rows].min(), minutes[rows].max()) for rows in meters.values())
    return any(later[0] <= earlier[1] for earlier, later in pairwise(spans))


def added(meters: Mapping[str, Regular], columns: Mapping[str, ProfileColumn], title: str, origin: str) -> Regular:
    """Powers and energies add up. Of prices and shares, the mean is taken."""
    (first_name, first), *others = meters.items()
    for name, other in others:
        same = other.step_minutes == first.step_minutes and np.array_equal(other.position, first.position)
        if not same or other.start != first.start:
            raise InputError(
                f"{origin}: column {title!r} names several meters, but {name} has {other.span}, and {first_name} has"
                f" {first.span}; to be added up they need the same times, or choose some with profile.meters"
            )
    adds = np.array(
        [
            key != "price"
            and column.unit not in _SHARES
            and (column.unit != "" or key not in ("solar", "wind", "generation"))
            for key, column in columns.items()
        ]
    )
    values = np.sum([one.values for one in meters.values()], axis=0) / np.where(adds, 1, len(meters))
    notes = [f"{title} {name}: {note}" for name, one in meters.items() for note in one.notes]
    if others:
        notes = [
            f"its {len(meters):,} meters in column {title!r} are added up ({listed(meters, 4)});"
            " profile.meters can choose some",
            *notes[:8],
        ]
    return first._replace(values=values, notes=notes)
