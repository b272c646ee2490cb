"""The evaluation's view of generators: which of a plan's entries is which, their price, and their own limits."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from network.errors import suggestion
from planner.decisions.generators.machines import machines_of
from planner.decisions.generators.operation import names_of
from planner.decisions.kind import Assessment
from planner.decisions.normalising import Normaliser
from planner.decisions.siting import siting_violations
from results.records.controllers import InverterController
from results.records.evaluation import PricedGenerator, Violation
from results.records.plan import Dispatch
from scenarios.documents.fields import repeated
from scenarios.equipment.capability import ROUNDING_KVA, power_factor_kvar
from scenarios.equipment.generators import SIZE_STEP_KW, Generator, GeneratorUnit, Machine
from scenarios.study.study import Study

_WHENCE = {"p_max_kw": "that p_max_kw makes available", "curtailable": "available, and curtailable is false"}


class _Check(NamedTuple):
    limit: str
    value: float
    bound: float
    side: int  # 1 if the value must not be above the bound, -1 if not below
    unit: str


def normalised(study: Study, dispatches: Sequence[Dispatch], normaliser: Normaliser) -> list[Dispatch]:
    """The study's own generators in its order, then the new ones."""
    spec, faults = study.spec, normaliser.faults
    units = {unit.name: unit for unit in spec.new_generators.catalogue} if spec.new_generators else {}
    existing: dict[int, Dispatch] = {}
    new = []
    for number, given in enumerate(dispatches, start=1):
        place = f"generators[{number}]"
        values = {key: normaliser.by_level(f"{place}.{key}", getattr(given, key)) for key in ("p_kw", "q_kvar")}
        free = [row for row, own in enumerate(spec.generators) if own.bus == given.bus and row not in existing]
        if given.unit in units:
            new.append(_sized(study, units[given.unit], given.model_copy(update=values), place, normaliser))
        elif given.unit is not None:
            faults.append(f"{place}.unit: the study offers no {given.unit!r}{suggestion(given.unit, list(units))}")
        elif given.size_kw:
            faults.append(f"{place}.size_kw: only a new generator has a size, and it needs its unit")
        elif free:
            existing[free[0]] = given.model_copy(update=values)
        else:
            hint = "; a new one needs its unit" if units else ""
            faults.append(f"{place}: the study has no (further) generator at bus {given.bus}{hint}")
    faults += repeated("generators: a new unit at bus", (dispatch.bus for dispatch in new))
    whole = [existing.get(row) or _omitted(study, own) for row, own in enumerate(spec.generators)] + new
    for row, (name, machine) in enumerate(zip(names_of(whole), machines_of(study, whole), strict=True)):
        is_dispatched, is_omitted = machine.kind == "dispatchable", row < len(spec.generators) and row not in existing
        if not is_dispatched and (controller := normaliser.controller(name, InverterController)):
            normaliser.refuse_controller(name, _controller_faults(machine, controller))
            normaliser.unscheduled += [name] * is_omitted
        elif is_omitted:
            word = "least" if is_dispatched else "available"
            normaliser.notes.append(
                f"the plan omits the generator at bus {whole[row].bus}; it runs at its {word} power"
            )
    return whole


def _sized(study: Study, unit: GeneratorUnit, dispatch: Dispatch, place: str, normaliser: Normaliser) -> Dispatch:
    if kw := dispatch.size_kw:
        if not unit.has_free_size:
            normaliser.faults.append(f"{place}.size_kw: {unit.name!r} has a fixed size, since it has no cost_per_kw")
        elif kw > unit.p_max_kw:
            largest = f"the largest size of {unit.name!r} (p_max_kw = {unit.p_max_kw:g})"
            normaliser.faults.append(f"{place}.size_kw: {kw:.10g} is above {largest}")
    elif unit.has_free_size:
        kw = _least_size_kw(study, unit, dispatch)
        normaliser.notes.append(
            f"the plan gives no size_kw for {unit.name} at bus {dispatch.bus}; "
            f"it is priced at {kw:,.2f} kW, the size on offer that best fits its output"
        )
    return dispatch.model_copy(update={"size_kw": kw})


def _least_size_kw(study: Study, unit: GeneratorUnit, dispatch: Dispatch) -> float:
    """That can give this output; or the largest, if none can."""
    share = 0.0
    for level, p, q in zip(study.levels, dispatch.p_kw, dispatch.q_kvar, strict=False):  # Lengths may be faults.
        share = max(share, math.hypot(p, q) / unit.rating_kva, p / (unit.available_kw(level.stated) or math.inf))
    steps = math.ceil(round(min(share, 1) * unit.p_max_kw / SIZE_STEP_KW, 6))
    return min(round(max(steps, 1) * SIZE_STEP_KW, 6), unit.p_max_kw)


def _controller_faults(machine: Machine, controller: InverterController) -> Iterator[str]:
    if (limit := controller.p_limit_kw) is not None and not machine.curtailable:
        yield "p_limit_kw: the study says that this generator is not curtailable"
    elif limit is not None and limit < machine.p_min_kw:
        yield f"p_limit_kw: {limit:g} is below the generator's p_min_kw ({machine.p_min_kw:g})"
    key = "pf_inject" if controller.vars == "supply" else "pf_absorb"
    if (factor := controller.power_factor or 1) < getattr(machine, key):
        yield f"power_factor: {factor:g} is below the generator's {key} ({getattr(machine, key):g})"


def _omitted(study: Study, generator: Generator) -> Dispatch:
    least, available = zip(*(generator.p_range_kw(level.stated) for level in study.levels), strict=True)
    p_kw = least if generator.kind == "dispatchable" else available
    return Dispatch(bus=generator.bus, p_kw=p_kw, q_kvar=(0,) * len(study.levels))


def assess(study: Study, dispatches: Sequence[Dispatch]) -> Assessment:
    pairs = list(zip(machines_of(study, dispatches), dispatches, strict=True))
    priced = [
        PricedGenerator(
            **dict(dispatch),
            kind=machine.kind,
            cost=machine.cost if isinstance(machine, GeneratorUnit) else 0,
            available_kw=[machine.available_kw(level.stated) for level in study.levels],
        )
        for machine, dispatch in pairs
    ]
    violations = [violation for machine, dispatch in pairs for violation in _violations(study, machine, dispatch)]
    new_buses = [dispatch.bus for dispatch in dispatches if dispatch.unit]
    violations += siting_violations(study.network, "new_generators", study.spec.new_generators, "max_units", new_buses)
    return Assessment(priced, [generator.cost for generator in priced], violations)


def _violations(study: Study, machine: Machine, dispatch: Dispatch) -> Iterator[Violation]:
    tan_absorbing, tan_supplying = machine.tan_limits
    for level, p, q in zip(study.levels, dispatch.p_kw, dispatch.q_kvar, strict=True):
        least, most = machine.p_range_kw(level.stated)
        factor_key, tan_phi = ("pf_inject", tan_supplying) if q > 0 else ("pf_absorb", tan_absorbing)
        for check in (
            _Check("p_min_kw" if machine.curtailable else "curtailable", p, least, -1, "kW"),
            _Check("p_max_kw", p, most, 1, "kW"),
            _Check("s_max_kva", math.hypot(p, q), machine.rating_kva, 1, "kVA"),
            _Check(factor_key, abs(q), float(power_factor_kvar(p, tan_phi)), 1, "kvar"),
        ):
            if (over := check.side * (check.value - check.bound)) > ROUNDING_KVA:
                beyond = f"{over:.2f} {'above' if check.side > 0 else 'below'} the {check.bound:.2f}"
                whence = _WHENCE.get(check.limit, f"that {check.limit} allows")
                where, says = f"generator at bus {dispatch.bus}", f"{check.value:.2f} {check.unit} is {beyond} {whence}"
                yield Violation.of(check.limit, where, check.value, check.bound, says, level.name)
