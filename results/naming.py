"""Buses by the names that their owners gave them."""

from collections.abc import Mapping
from functools import lru_cache

from network.model import Network


@lru_cache(maxsize=2)
def bus_names(network: Network) -> Mapping[str, str]:
    """By the text of its identifier, for each bus whose name says more than that."""
    pairs = zip(map(str, network.buses.id), network.buses.name, strict=True)
    return {bus: name for bus, name in pairs if name and name.casefold() != bus.casefold()}


def bus_in_words(bus: object, names: Mapping[str, str]) -> str:
    """Such as "bus 7" or "Mill Lane (no. 7)". Names can repeat, and the tables go by the identifier."""
    name = names.get(str(bus), f"bus {bus}")
    return name if name.casefold() == f"bus {bus}".casefold() else f"{name} (no. {bus})"
