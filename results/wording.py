"""Turns of phrase that the summary and the report share."""

from collections.abc import Sequence

from network.model import Network
from network.model.devices import Port
from network.model.multiphase import MultiphaseNetwork
from results.table import MONEY, shown

UNPRICED = 'for running the generators less, and objective = "losses" puts no price on the energy bought instead'


def money(amount: float | None) -> str:
    """Whole units, but small amounts keep their cents."""
    return shown(amount, ",.2f" if amount is not None and abs(amount) < 100 and amount % 1 else MONEY)


def counted(number: float, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def buses(names: Sequence[object], most: int = 6) -> str:
    """Such as "bus 7" or "buses 7, 9 and 12", or their number where they are many."""
    words = [str(name) for name in dict.fromkeys(names)]
    if len(words) > most:
        return f"{len(words):,} buses"
    return f"bus {words[0]}" if len(words) == 1 else f"buses {', '.join(words[:-1])} and {words[-1]}"


def listed(names: Sequence[str], most: int = 4) -> str:
    """Such as "light, medium and peak", or "a, b, c and 5 more"."""
    words = list(names) if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def duration(years: float) -> str:
    if years > 100:
        return "over 100 years"
    if years * 12 < 0.95:
        return counted(max(round(years * 365), 1), "day")
    return f"{years:.1f} years" if years >= 1 else f"{years * 12:.1f} months"


def at_most(lines: Sequence[str], most: int, table: str | None) -> list[str]:
    """The first lines, and where to find the rest."""
    if len(lines) <= most + 1:
        return list(lines)
    return [*lines[:most], f"and {len(lines) - most:,} more" + (f"; {table}.csv has all" if table else "")]


def connected(network: Network, port: Port) -> str | None:
    """Such as "3-phase delta" or "phase 2 to ground". There is nothing to say on a balanced network."""
    if not isinstance(network, MultiphaseNetwork):
        return None
    if len(port.phases) == 3:
        return f"3-phase {port.connection}"
    phases = f"phase{'s' * (len(port.phases) > 1)} {listed([str(phase) for phase in port.phases])}"
    return f"{phases} to ground" if port.connection == "wye" else f"between {phases}"
