"""Fitting a plan to its study: a value for every level, and an entry for everything that the study lets it set."""

from collections.abc import Sequence
from typing import TypeVar

from network.errors import InputError, suggestion
from results.records.plan import Bank, Dispatch, Plan, Switching, TapSchedule
from scenarios.documents.fields import repeated
from scenarios.equipment.generators import Machine
from scenarios.study.study import Study

Value = TypeVar("Value")


class Fitting:
    """The whole `plan`, the `machines` behind its generators, and `notes` on what was filled in."""

    def __init__(self, study: Study, plan: Plan, origin: str) -> None:
        self._study, self._faults = study, list[str]()
        self.notes: list[str] = []
        self.machines: list[Machine] = []
        shunts = {shunt.name: (0, shunt.steps, shunt.resting) for shunt in study.switched_shunts}
        taps = {control.name: (control.lowest, control.highest, control.resting) for control in study.controls}
        steps = self._settings(
            "installed_banks", "steps", [(one.name, one.steps) for one in plan.installed_banks], shunts
        )
        positions = self._settings("taps", "position", [(one.name, one.position) for one in plan.taps], taps)
        self.plan = Plan.model_construct(
            capacitors=tuple(self._banks(plan.capacitors)),
            generators=tuple(self._generators(plan.generators)),
            installed_banks=tuple(Switching(name=name, steps=values) for name, values in steps.items()),
            taps=tuple(TapSchedule(name=name, position=values) for name, values in positions.items()),
        )
        if self._faults:
            raise InputError(*(f"{origin}: {fault}" for fault in self._faults))

    def _by_level(self, place: str, values: tuple[Value, ...]) -> tuple[Value, ...]:
        count, years = len(self._study.levels), len(self._study.spec.economics.present_worth)
        if len(values) in (1, count, count // years):
            return values * (count // len(values))
        in_years = f" ({count // years} in each of {years} years)" if years > 1 else ""
        levels = f"{count} level{'s' * (count > 1)}{in_years}"
        self._faults.append(f"{place}: has {len(values)} values, but the study has {levels}")
        return values

    def _banks(self, banks: Sequence[Bank]) -> list[Bank]:
        self._faults += repeated("capacitors: bus", (bank.bus for bank in banks))
        whole = []
        for number, bank in enumerate(banks, start=1):
            given = bank.kvar or ((bank.fixed_kvar,) if bank.fixed_kvar is not None and not bank.switched_kvar else ())
            if not given:
                self._faults.append(f"capacitors[{number}].kvar: missing; give one value for each level")
            elif (
                any(kvar := self._by_level(f"capacitors[{number}].kvar", given))
                or bank.fixed_kvar
                or bank.switched_kvar
            ):
                whole.append(bank.model_copy(update={"kvar": kvar}))
        return whole

    def _generators(self, dispatches: Sequence[Dispatch]) -> list[Dispatch]:
        spec, levels = self._study.spec, self._study.levels
        units = {unit.name: unit for unit in spec.new_generators.catalogue} if spec.new_generators else {}
        existing: list[Dispatch | None] = [None] * len(spec.generators)
        new = []
        for number, given in enumerate(dispatches, start=1):
            place = f"generators[{number}]"
            values = {key: self._by_level(f"{place}.{key}", getattr(given, key)) for key in ("p_kw", "q_kvar")}
            free = [row for row, own in enumerate(spec.generators) if own.bus == given.bus and existing[row] is None]
            if given.unit in units:
                new.append(given.model_copy(update=values))
            elif given.unit is not None:
                self._faults.append(f"{place}.unit: the study offers no {given.unit!r}{suggestion(given.unit, units)}")
            elif free:
                existing[free[0]] = given.model_copy(update=values)
            else:
                hint = "; a new one needs its unit" if units else ""
                self._faults.append(f"{place}: the study has no (further) generator at bus {given.bus}{hint}")
        self._faults += repeated("generators: a new unit at bus", (dispatch.bus for dispatch in new))
        whole = []
        for own, found in zip(spec.generators, existing, strict=True):
            if found is None:
                end, word = (0, "least") if own.kind == "dispatchable" else (1, "available")
                self.notes.append(f"the plan omits the generator at bus {own.bus}; it runs at its {word} power")
                p_kw = tuple(own.p_range_kw(level.stated)[end] for level in levels)
                found = Dispatch(bus=own.bus, p_kw=p_kw, q_kvar=(0,) * len(levels))
            whole.append(found)
        self.machines = [*spec.generators, *(units[str(dispatch.unit)] for dispatch in new)]
        return whole + new

    def _settings(
        self, key: str, field: str, given: list[tuple[str, tuple[int, ...]]], known: dict[str, tuple[int, int, int]]
    ) -> dict[str, tuple[int, ...]]:
        self._faults += repeated(f"{key}:", (name for name, _ in given))
        chosen = {}
        for number, (name, values) in enumerate(given, start=1):
            if name not in known:
                self._faults.append(f"{key}[{number}].name: the study has no {name!r} (it has {list(known) or 'none'})")
                continue
            lowest, highest, _ = known[name]
            chosen[name] = self._by_level(place := f"{key}[{number}].{field}", values)
            if outside := [value for value in values if not lowest <= value <= highest]:
                self._faults.append(f"{place}: {name} goes from {lowest} to {highest}, not to {outside[0]}")
        for name, (_, _, resting) in known.items():
            if name not in chosen:
                self.notes.append(f"the plan omits {name}; it stays at {resting}")
                chosen[name] = (resting,) * len(self._study.levels)
        return {name: chosen[name] for name in known}
