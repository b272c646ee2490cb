"""A plan: what to install, and how to run it at each level. Every method yields one, and so can a user."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, SerializerFunctionWrapHandler, model_serializer

from results.records.controllers import Controller, Own
from scenarios.documents.document import MutableDocument, Section
from scenarios.documents.fields import Amount, Bus, Name, Number, Positive


def _listed(given: object) -> object:
    return [given] if np.isscalar(given) else given.tolist() if isinstance(given, np.ndarray) else given


# One value for each level. A single value stands for all levels, and one year's values for all years.
Amounts = Annotated[tuple[Amount, ...], BeforeValidator(_listed)]
Numbers = Annotated[tuple[Number, ...], BeforeValidator(_listed)]
Counts = Annotated[tuple[int, ...], BeforeValidator(_listed)]


class Bank(Section):
    """The new capacitors at one bus. The study's catalogue turns `kvar` into banks and a price."""

    bus: Bus
    fixed_kvar: Amount | None = None  # These two follow from `kvar`; where they are given, they are checked.
    switched_kvar: Amount | None = None
    kvar: Amounts = ()  # by default, `fixed_kvar` at every level


class Dispatch(Section):
    """One generator's output. Vars that it supplies are positive."""

    bus: Bus
    p_kw: Numbers
    q_kvar: Numbers = (0,)
    unit: Name | None = None  # the catalogue's name for a new generator
    size_kw: Positive | None = None  # of a unit of free size; by default, the least that gives this output

    @model_serializer(mode="wrap")
    def _without_an_empty_size(self, dump: SerializerFunctionWrapHandler) -> MutableDocument:
        return {key: value for key, value in dump(self).items() if value or key != "size_kw"}


class Switching(Section):
    """The steps of an installed bank that are on."""

    name: Name
    steps: Counts


class TapSchedule(Section):
    """The positions of a tap changer or line regulator."""

    name: Name
    position: Counts


class NewRegulator(Section):
    """A line regulator to buy, and its positions."""

    branch: Name
    bus: Bus | None = None  # the end where it stands, whose voltage it raises; by default that away from the substation
    unit: Name | None = None  # the catalogue's name, if that has several
    position: Counts = ()


class NewConductor(Section):
    """A line that gets one of the catalogue's conductors."""

    branch: Name
    conductor: Name


class Plan(Section):
    """The decisions of a study. Each entry can be given as a dict with the keys of `result.json`.

    Plans are equal if they buy and schedule the same, so that one written without controllers equals the search's.
    """

    format: Literal[1] = 1
    capacitors: tuple[Bank, ...] = ()
    generators: tuple[Dispatch, ...] = ()
    installed_banks: tuple[Switching, ...] = ()
    taps: tuple[TapSchedule, ...] = ()
    open_branches: tuple[Name, ...] | None = None  # the labels of all that it leaves open; None keeps today's
    regulators: tuple[NewRegulator, ...] = ()
    conductors: tuple[NewConductor, ...] = ()
    controllers: tuple[Controller, ...] = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self._scheduled() == other._scheduled()

    def __hash__(self) -> int:
        return hash(self._scheduled())

    def _scheduled(self) -> tuple[object, ...]:
        return tuple(entries for key, entries in self if key != "controllers")

    def controller(self, device: str, kind: type[Own]) -> Own | None:
        return next((one for one in self.controllers if one.device == device and isinstance(one, kind)), None)
