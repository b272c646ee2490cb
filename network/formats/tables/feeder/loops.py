"""Telling the user of the loops and parallel lines in a feeder table."""

from collections.abc import Collection, Sequence

from network.formats.faults import listed
from network.formats.tables.feeder.elements import Line
from network.model import BusId


def loop_notes(lines: Sequence[Line], substations: Collection[BusId], remedy: str | None) -> list[str]:
    """Without a `remedy` for ties, the table states each line's status, so its loops are meant."""
    group: dict[BusId, BusId] = dict.fromkeys(substations, next(iter(substations)))

    def top(bus: BusId) -> BusId:
        while (above := group.setdefault(bus, bus)) != bus:
            group[bus] = group[above]  # Halving the path keeps long feeders quick.
            bus = group[bus]
        return bus

    first: dict[frozenset[BusId], Line] = {}
    parallel, closing = [], []
    for line in (line for line in lines if line.closed):
        if (twin := first.setdefault(frozenset((line.from_bus, line.to_bus)), line)) is not line:
            parallel.append(f"{line.place} ({line.name}, as on {twin.place})")
        elif (start := top(line.from_bus)) == (end := top(line.to_bus)):
            closing.append(f"{line.place} ({line.name})")
        else:
            group[end] = start
    notes = [f"taken as parallel lines: {listed(parallel, 3)}"] if parallel else []
    if closing and remedy:
        count = "1 loop, closed by" if len(closing) == 1 else f"{len(closing):,} loops, closed by"
        notes.append(f"the feeder has {count} {listed(closing, 5)}; ties are taken as closed. To open one, {remedy}")
    return notes
