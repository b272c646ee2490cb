"""What kinds share in fitting a user's plan to its study."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

from scenarios.documents.fields import repeated
from scenarios.study.study import Study

Value = TypeVar("Value")


class Positions(NamedTuple):
    """Of a device that is set in whole steps."""

    lowest: int
    highest: int
    resting: int  # where a plan that omits it leaves it


class Normaliser:
    """Gathers every fault of a plan, as `place: cause`, and `notes` on what was filled in."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.faults: list[str] = []
        self.notes: list[str] = []

    def by_level(self, place: str, values: tuple[Value, ...]) -> tuple[Value, ...]:
        """A single value stands for all levels, and one year's values for all years."""
        count, years = len(self._study.levels), len(self._study.spec.economics.present_worth)
        if len(values) in (1, count, count // years):
            return values * (count // len(values))
        in_years = f" ({count // years} in each of {years} years)" if years > 1 else ""
        levels = f"{count} level{'s' * (count > 1)}{in_years}"
        self.faults.append(f"{place}: has {len(values)} values, but the study has {levels}")
        return values

    def schedules(
        self, key: str, field: str, given: Sequence[tuple[str, tuple[int, ...]]], known: Mapping[str, Positions]
    ) -> dict[str, tuple[int, ...]]:
        """The position at each level of each `known` device, from the names and the `field` of the entries of `key`."""
        self.faults += repeated(f"{key}:", (name for name, _ in given))
        chosen = {}
        for number, (name, values) in enumerate(given, start=1):
            if name not in known:
                self.faults.append(f"{key}[{number}].name: the study has no {name!r} (it has {list(known) or 'none'})")
                continue
            lowest, highest = known[name].lowest, known[name].highest
            chosen[name] = self.by_level(place := f"{key}[{number}].{field}", values)
            if outside := [value for value in values if not lowest <= value <= highest]:
                self.faults.append(f"{place}: {name} goes from {lowest} to {highest}, not to {outside[0]}")
        for name, positions in known.items():
            if name not in chosen:
                self.notes.append(f"the plan omits {name}; it stays at {positions.resting}")
                chosen[name] = (positions.resting,) * len(self._study.levels)
        return {name: chosen[name] for name in known}
