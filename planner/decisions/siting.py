"""The limits on where, and at how many buses, new equipment of any kind may stand."""

from collections.abc import Iterator, Sequence

from network.model import BusId, Network
from results.records.evaluation import Violation
from scenarios.documents.fields import CandidateBuses


def siting_violations(
    network: Network, key: str, section: CandidateBuses | None, limit: str, buses: Sequence[BusId]
) -> Iterator[Violation]:
    """`key` names the study's `section`, and `limit` its key for the most buses."""
    if section is None or not buses:
        return
    allowed = set(section.allowed(network))
    for bus in (bus for bus in buses if bus not in allowed):
        yield Violation.of(f"{key}.buses", f"bus {bus}", None, None, f"it is not a candidate for {key}")
    if (most := getattr(section, limit)) is not None and len(buses) > most:
        yield Violation.of(limit, key, len(buses), most, f"{len(buses)} buses are used, but {limit} is {most}")
