"""Pricing a plan's equipment, and checking the limits that need no power flow."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from network.errors import InputError
from planner.evaluation import quality
from results.records.evaluation import BoughtBank, PricedBank, PricedGenerator, Violation
from results.records.plan import Bank, Dispatch
from scenarios.equipment.catalogue import Modules
from scenarios.equipment.generators import GeneratorUnit, Machine
from scenarios.study.limits import WARNING_RESONANCE_MARGIN, WARNING_STEP_PERCENT
from scenarios.study.study import Study

ROUNDING_KVA = 0.01  # Dispatches are often typed to two decimals.
_WHENCE = {"p_max_kw": "that p_max_kw makes available", "curtailable": "available, and curtailable is false"}


def price_banks(study: Study, banks: Sequence[Bank], origin: str) -> list[PricedBank]:
    priced, faults = [], []
    for bank in banks:
        try:
            priced.append(_price(study, bank))
        except ValueError as error:
            faults.append(f"{origin}: capacitors: bus {bank.bus}: {error}")
    if faults:
        raise InputError(*faults)
    return sorted(priced, key=lambda bank: study.network.bus_row(bank.bus))


def _price(study: Study, bank: Bank) -> PricedBank:
    if study.catalogue is None:
        raise ValueError("the study has no [capacitors] to price it by")
    node = study.network.node_of(bank.bus)
    z, per_kvar = quality.impedances(study.network)[node], quality.step_percent_per_kvar(study.network)[node]
    limit = study.spec.limits.max_voltage_step_percent
    bought = study.catalogue.purchase(bank.kvar, limit / per_kvar if limit and per_kvar else math.inf)
    for key in ("fixed_kvar", "switched_kvar"):
        stated, due = getattr(bank, key), getattr(bought, key)
        if stated is not None and not math.isclose(stated, due, abs_tol=1e-3):
            raise ValueError(f"{key} is {stated:g}, but its kvar by level make it {due:g}; correct it or leave it out")
    orders = quality.resonance_order(per_kvar, sorted(set(bank.kvar)))
    return PricedBank(
        bus=bank.bus,
        fixed_kvar=bought.fixed_kvar,
        switched_kvar=bought.switched_kvar,
        kvar=list(bank.kvar),
        cost=bought.cost,
        banks=[BoughtBank(name=one.name, kvar=one.kvar, switched=one.switched, cost=one.cost) for one in bought.items],
        short_circuit_mva=1 / abs(z) if z else None,
        voltage_step_percent=bought.block_kvar * per_kvar,
        resonance_orders=orders[np.isfinite(orders)].tolist(),
    )


def price_generator(study: Study, machine: Machine, dispatch: Dispatch) -> PricedGenerator:
    return PricedGenerator(
        **dict(dispatch),
        kind=machine.kind,
        cost=machine.cost if isinstance(machine, GeneratorUnit) else 0,
        available_kw=[machine.p_range_kw(level.stated)[1] for level in study.levels],
    )


def _breach(
    limit: str, where: str, value: float | None, bound: float | None, says: str, level: str | None = None
) -> Violation:
    message = f"{where}{f' at {level}' if level else ''}: {says}"
    return Violation(limit=limit, where=where, level=level, value=value, bound=bound, message=message)


def siting_violations(study: Study, banks: list[PricedBank], generators: list[PricedGenerator]) -> Iterator[Violation]:
    spec, new = study.spec, [generator for generator in generators if generator.unit]
    for key, section, placed in (("capacitors", spec.capacitors, banks), ("new_generators", spec.new_generators, new)):
        if section is None or not placed:
            continue
        allowed = set(section.allowed(study.network))
        for bus in (one.bus for one in placed if one.bus not in allowed):
            yield _breach(f"{key}.buses", f"bus {bus}", None, None, f"it is not a candidate for {key}")
        limit = "max_sites" if key == "capacitors" else "max_units"
        if (most := getattr(section, limit)) is not None and len(placed) > most:
            yield _breach(limit, key, len(placed), most, f"{len(placed)} buses are used, but {limit} is {most}")
    most_kvar = _most_kvar(study)
    for bank in banks:
        if (kvar := bank.fixed_kvar + bank.switched_kvar) > most_kvar + 1e-6:
            says = f"{kvar:g} kvar is {kvar - most_kvar:g} above max_kvar_per_bus ({most_kvar:g})"
            yield _breach("max_kvar_per_bus", f"bus {bank.bus}", kvar, most_kvar, says)


def _most_kvar(study: Study) -> float:
    """A fixed and a switched bank can each have a price, and still pass the default limit together."""
    if study.spec.capacitors and study.spec.capacitors.max_kvar_per_bus is not None:
        return study.spec.capacitors.max_kvar_per_bus
    return study.catalogue.sizes_kvar[-1] if isinstance(study.catalogue, Modules) else math.inf


def budget_violations(study: Study, investment: float) -> Iterator[Violation]:
    if (budget := study.spec.economics.budget) is not None and investment > budget * (1 + 1e-9):
        says = f"{investment:,.2f} is {investment - budget:,.2f} above the budget ({budget:,.2f})"
        yield _breach("budget", "investment", investment, budget, says)


def dispatch_violations(study: Study, machine: Machine, dispatch: Dispatch) -> Iterator[Violation]:
    where = f"generator at bus {dispatch.bus}"
    floor = "p_min_kw" if machine.curtailable else "curtailable"
    for level, p, q in zip(study.levels, dispatch.p_kw, dispatch.q_kvar, strict=True):
        least, most = machine.p_range_kw(level.stated)
        tan = machine.tan_limits[q > 0]
        checks = [(floor, p, least, -1, "kW"), ("p_max_kw", p, most, 1, "kW")]
        checks.append(("s_max_kva", math.hypot(p, q), machine.rating_kva, 1, "kVA"))
        if tan < math.inf:
            checks.append(("pf_inject" if q > 0 else "pf_absorb", abs(q), max(p, 0) * tan, 1, "kvar"))
        for limit, value, bound, side, unit in checks:
            if (over := side * (value - bound)) > ROUNDING_KVA:
                beyond = f"{over:.2f} {'above' if side > 0 else 'below'} the {bound:.2f}"
                says = f"{value:.2f} {unit} is {beyond} {_WHENCE.get(limit, f'that {limit} allows')}"
                yield _breach(limit, where, value, bound, says, level.name)


def quality_findings(study: Study, banks: list[PricedBank]) -> tuple[list[Violation], list[str]]:
    """Breaches of the study's limits on voltage step and resonance; where it sets none, warnings."""
    limits, violations, warnings = study.spec.limits, [], []
    most, margin = (
        limits.max_voltage_step_percent or WARNING_STEP_PERCENT,
        limits.resonance_margin or WARNING_RESONANCE_MARGIN,
    )
    for bank in banks:
        found, where = [], f"bank at bus {bank.bus}"
        if (step := bank.voltage_step_percent) > most * (1 + 1e-9):
            says = f"switching it steps the voltage by {step:.2f} %, which is above {most:g} %"
            found.append(_breach("max_voltage_step_percent", where, step, most, says))
        if bank.resonance_orders:
            distance, order, harmonic = min((abs(o - h), o, h) for o in bank.resonance_orders for h in limits.harmonics)
            if distance < margin * (1 - 1e-9):
                says = f"it resonates at order {order:.2f}, within {margin:g} of harmonic {harmonic:g}"
                found.append(_breach("resonance_margin", where, distance, margin, says))
        for breach in found:
            if getattr(limits, breach.limit) is None:
                warnings.append(f"{breach.message} (limits.{breach.limit} would forbid this)")
            else:
                violations.append(breach)
    return violations, warnings
