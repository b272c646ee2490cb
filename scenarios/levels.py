"""Load levels, and how they scale a network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from network.arrays import Floats, Ints
from network.model import DEMAND, GENERATION, UNSUPPLIED, Network
from scenarios.documents.document import Section
from scenarios.documents.fields import Amount, BusList, Name, Number

MAX_LEVELS = 1000  # also of levels times years, where the load grows
MAX_FACTOR = 1000
Factor = Annotated[float, Field(ge=0, le=MAX_FACTOR)]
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


def group_nodes(network: Network, group: LoadGroup) -> Ints:
    nodes = network.buses.node[[network.bus_row(bus) for bus in group.buses]]
    return np.unique(nodes[nodes != UNSUPPLIED])


def group_rows(network: Network, group: LoadGroup) -> np.ndarray:
    """Which of the network's load rows follow the group's factor."""
    return np.isin(network.loads.node, group_nodes(network, group)) & (network.loads.role == DEMAND)


class Loading(NamedTuple):
    """Factors for each of several cases, which are levels or the steps of a profile."""

    load: Floats
    groups: Mapping[str, Floats]
    generation: Floats
    growth: Floats  # multiplies `load` and `groups`


def loading_of(levels: Sequence[Level], groups: Sequence[LoadGroup], *, scale_generation: bool) -> Loading:
    stated = [level.stated for level in levels]
    load = np.array([level.load_factor for level in stated])
    generation = np.array([level.generation_factor for level in stated], float)
    return Loading(
        load,
        {one.name: np.array([at.group_factors.get(one.name, at.load_factor) for at in stated]) for one in groups},
        np.where(np.isnan(generation), load if scale_generation else 1, generation),
        np.array([level.growth for level in levels]),
    )


def scales(network: Network, loading: Loading, groups: Sequence[LoadGroup]) -> tuple[Floats, Floats]:
    """The factors on each `[case, load row]` and on each `[case, voltage-controlled generator]`."""
    role, generation = network.loads.role, loading.generation[:, None]
    on_loads = np.where(role == DEMAND, (loading.load * loading.growth)[:, None], 1.0)
    for group in groups:
        if group.name in loading.groups:
            on_loads[:, group_rows(network, group)] = (loading.groups[group.name] * loading.growth)[:, None]
    on_loads[:, role == GENERATION] = generation
    return on_loads, generation * np.ones(len(network.generators))
