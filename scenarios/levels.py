"""Load levels, and how they scale a network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from network.model import DEMAND, GENERATION, UNSUPPLIED, Network
from network.table import Floats, Ints
from scenarios.document import Section
from scenarios.economics import Economics
from scenarios.fields import Amount, BusList, Name, Number

MAX_LEVELS = 1000  # also of levels times years, where the load grows
Factor = Annotated[float, Field(ge=0, le=1000)]
Availability = Annotated[float, Field(ge=0, le=1)]


class LoadLevel(Section):
    """A state of the network, and how long it lasts in a year."""

    name: Name | None = None
    """By default "level 1", "level 2" and so on."""
    load_factor: Factor
    """Multiplies the network's loads."""
    hours: Amount
    """Hours a year. A level of 0 hours costs nothing, but its limits hold."""
    price_per_mwh: Number
    """Price of energy at the substations. Energy that flows back earns it."""
    generation_factor: Factor | None = None
    """Multiplies the generation that is already in the network. By default, see `network.scale_generation`."""
    solar_factor: Availability | None = None
    """The share of `p_max_kw` that solar units have available. Needed if there are any."""
    wind_factor: Availability | None = None
    """The same for wind units."""
    group_factors: dict[str, Factor] = Field(default_factory=dict)
    """Replaces `load_factor` for the load groups that it names."""


class LoadGroup(Section):
    """Buses whose loads follow a factor of their own."""

    name: Name
    """As `group_factors` or a profile's column calls it."""
    buses: BusList
    """Its buses. None can be in two groups."""


@dataclass(frozen=True)
class Level:
    """A level as it is solved: in one year of the horizon where the load grows, else in all years alike."""

    name: str
    stated: LoadLevel
    year: int  # counted from 0; the place in `Economics.present_worth`
    growth: float  # of the loads, with `network.load_scale`
    price_per_mwh: float
    present_worth: float

    @property
    def hours(self) -> float:
        return self.stated.hours

    @property
    def load_factor(self) -> float:
        return self.stated.load_factor * self.growth


def over_the_horizon(stated: Sequence[LoadLevel], economics: Economics, load_scale: float) -> tuple[Level, ...]:
    """All levels of the first year, then all of the second, and so on."""
    levels = []
    for year, worth in enumerate(economics.present_worth):
        for place, level in enumerate(stated, start=1):
            name = (level.name or f"level {place}") + (f", year {year + 1}" if economics.load_growth else "")
            growth = load_scale * (1 + economics.load_growth) ** year
            levels.append(Level(name, level, year, growth, level.price_per_mwh * economics.price_scale, worth))
    return tuple(levels)


def group_nodes(network: Network, group: LoadGroup) -> Ints:
    nodes = network.buses.node[[network.bus_row(bus) for bus in group.buses]]
    return np.unique(nodes[nodes != UNSUPPLIED])


def scales(
    network: Network, levels: Sequence[Level], groups: Sequence[LoadGroup], *, scale_generation: bool
) -> tuple[Floats, Floats]:
    """The factors on each `[level, load row]` and on each `[level, voltage-controlled generator]`."""
    loads = network.loads
    members = {group.name: np.isin(loads.node, group_nodes(network, group)) for group in groups}
    on_loads, on_generators = np.ones((len(levels), len(loads))), np.ones((len(levels), len(network.generators)))
    for row, level in enumerate(levels):
        generation = level.stated.generation_factor
        if generation is None:
            generation = level.stated.load_factor if scale_generation else 1
        on_loads[row, loads.role == DEMAND] = level.load_factor
        for name, factor in level.stated.group_factors.items():
            on_loads[row, members[name] & (loads.role == DEMAND)] = factor * level.growth
        on_loads[row, loads.role == GENERATION] = on_generators[row] = generation
    return on_loads, on_generators
