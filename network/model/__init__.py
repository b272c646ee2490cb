"""The grid as data."""

from network.model.balanced import (
    CONSTANT,
    DEMAND,
    FROM_END,
    GENERATION,
    TO_END,
    UNSUPPLIED,
    Branches,
    Buses,
    BusId,
    Generators,
    Loads,
    Machines,
    Network,
    Shunts,
    Sources,
    Taps,
)

__all__ = [
    "CONSTANT",
    "DEMAND",
    "FROM_END",
    "GENERATION",
    "TO_END",
    "UNSUPPLIED",
    "Branches",
    "BusId",
    "Buses",
    "Generators",
    "Loads",
    "Machines",
    "Network",
    "Shunts",
    "Sources",
    "Taps",
]
