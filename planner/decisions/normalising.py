"""What kinds share in fitting a user's plan to its study."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from results.records.controllers import Controller, Own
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

    def __init__(self, study: Study, controllers: Sequence[Controller] = ()) -> None:
        self._study, self._controllable = study, list[str]()
        self._controllers = {one.device: (number, one) for number, one in enumerate(controllers, start=1)}
        self.faults = repeated("controllers:", (one.device for one in controllers))
        self.notes: list[str] = []
        self.buildable = True  # whether it is clear what the plan makes of the network's branches
        self.unscheduled: list[str] = []  # the devices that have a controller in place of a schedule

    def refuse_works(self, faults: Sequence[str]) -> None:
        """Faults in what the plan does to the network's branches, beyond which nothing can be checked."""
        self.faults += faults
        self.buildable &= not faults

    def controller(self, device: str, kind: type[Own]) -> Own | None:
        """The plan's controller for a device that can have one."""
        self._controllable.append(device)
        _, found = self._controllers.get(device, (0, None))
        if found is None or isinstance(found, kind):
            return found
        self.refuse_controller(device, [f"kind: that of {device} must be {kind.model_fields['kind'].default!r}"])
        return None

    def refuse_controller(self, device: str, causes: Iterable[str]) -> None:
        number, _ = self._controllers[device]
        self.faults += [f"controllers[{number}].{cause}" for cause in causes]

    def refuse_other_controllers(self) -> None:
        """Once every kind has asked for its own."""
        known = f"those that can have one: {', '.join(self._controllable[:12]) or 'none'}"
        for device in (device for device in self._controllers if device not in self._controllable):
            self.refuse_controller(device, [f"device: no {device!r} can have a controller in this plan ({known})"])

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
        self,
        key: str,
        field: str,
        given: Sequence[tuple[str, tuple[int, ...]]],
        known: Mapping[str, Positions],
        controlled: Collection[str] = (),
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
                if name in controlled:
                    self.unscheduled.append(name)
                else:
                    self.notes.append(f"the plan omits {name}; it stays at {positions.resting}")
                chosen[name] = (positions.resting,) * len(self._study.levels)
        return {name: chosen[name] for name in known}
