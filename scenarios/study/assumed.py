"""The `[assumed]` section: which of a study's figures are still the ones that `planner init` made up."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from scenarios.documents.document import Section
from scenarios.equipment.capacitors import Capacitors
from scenarios.equipment.switches import Reconfiguration
from scenarios.levels import LoadLevel
from scenarios.study.economics import Economics
from scenarios.study.limits import Limits

_Checksum = Annotated[str, Field(pattern="^[0-9a-f]{8}$")]
_IN_WORDS = {
    "levels": "the load levels",
    "energy_prices": "the price of energy",
    "bank_prices": "the prices of banks",
    "horizon": "the horizon with its interest rate",
    "switches": "a switch on every line",
    "loading_limit": "a limit on loading that was raised to allow today's overload",
    "voltage_limit": "an upper voltage limit that was raised to allow today's overvoltage",
}


class Assumed(Section):
    """Checksums of the figures that `planner init` assumed. Results say so for as long as one of them matches."""

    levels: _Checksum | None = None
    """Of the levels' `load_factor` and `hours`."""
    energy_prices: _Checksum | None = None
    """Of the levels' `price_per_mwh`."""
    bank_prices: _Checksum | None = None
    """Of `fixed_cost` and `switched_cost`."""
    horizon: _Checksum | None = None
    """Of `years`, `interest_rate` and `operation_factor`."""
    switches: _Checksum | None = None
    """Of `switchable`, where the network's file does not say which lines have a switch."""
    loading_limit: _Checksum | None = None
    """Of `max_loading_percent`, where it was raised."""
    voltage_limit: _Checksum | None = None
    """Of `vm_max_pu`, where it was raised."""

    def notes(self, current: "Assumed") -> Iterator[str]:
        kept = [
            words for key, words in _IN_WORDS.items() if (own := getattr(self, key)) and own == getattr(current, key)
        ]
        if kept:
            what = " and ".join(filter(None, (", ".join(kept[:-1]), kept[-1])))
            yield f"Assumed, and not from your data: {what}. Put your own figures in the study before you decide."


def checksums(
    levels: Sequence[LoadLevel],
    economics: Economics,
    banks: Capacitors | None,
    switches: Reconfiguration | None,
    limits: Limits,
) -> Assumed:
    def of(figures: object) -> str:
        alike = json.loads(json.dumps(figures), parse_int=float)  # 10 and 10.0 are one figure.
        return hashlib.sha256(json.dumps(alike).encode()).hexdigest()[:8]

    return Assumed(
        levels=of(sorted((level.load_factor, level.hours) for level in levels)),
        energy_prices=of(sorted({level.price_per_mwh for level in levels})),
        bank_prices=of([banks.fixed_cost, banks.switched_cost]) if banks else None,
        horizon=of([economics.years, economics.interest_rate, economics.operation_factor]),
        switches=of(switches.switchable) if switches else None,
        loading_limit=of(limits.max_loading_percent),
        voltage_limit=of(limits.vm_max_pu),
    )
