"""The evaluation's price of new banks, and their limits that need no power flow."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from network.errors import InputError
from planner.decisions.banks import quality
from planner.decisions.kind import Assessment
from planner.decisions.siting import siting_violations
from results.records.evaluation import BoughtBank, PricedBank, Violation
from results.records.plan import Bank
from scenarios.equipment.catalogue import Modules
from scenarios.study.limits import ROUNDING, WARNING_RESONANCE_MARGIN, WARNING_STEP_PERCENT
from scenarios.study.study import Study

_ROUNDING_KVAR = 1e-6
_TYPED_KVAR = 1e-3  # how far a size that a user typed may be from the one that follows from the schedule


def assess(study: Study, banks: Sequence[Bank], origin: str) -> Assessment:
    priced = _priced(study, banks, origin)
    breaches, warnings = _quality_findings(study, priced)
    violations = [
        *siting_violations(
            study.network, "capacitors", study.spec.capacitors, "max_sites", [bank.bus for bank in priced]
        ),
        *_size_violations(study, priced),
        *breaches,
    ]
    return Assessment(priced, [bank.cost for bank in priced], violations, warnings)


def _priced(study: Study, banks: Sequence[Bank], origin: str) -> list[PricedBank]:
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
    (z,) = quality.short_circuit_impedance(study.network, [bank.bus])
    (per_kvar,) = quality.step_percent_per_kvar(study.network, [bank.bus])
    limit = study.spec.limits.max_voltage_step_percent
    bought = study.catalogue.purchase(bank.kvar, limit / per_kvar if limit and per_kvar else math.inf)
    for key in ("fixed_kvar", "switched_kvar"):
        stated, due = getattr(bank, key), getattr(bought, key)
        if stated is not None and not math.isclose(stated, due, abs_tol=_TYPED_KVAR):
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


def _size_violations(study: Study, banks: list[PricedBank]) -> Iterator[Violation]:
    most_kvar = _most_kvar(study)
    for bank in banks:
        if (kvar := bank.fixed_kvar + bank.switched_kvar) > most_kvar + _ROUNDING_KVAR:
            says = f"{kvar:g} kvar is {kvar - most_kvar:g} above max_kvar_per_bus ({most_kvar:g})"
            yield Violation.of("max_kvar_per_bus", f"bus {bank.bus}", kvar, most_kvar, says)


def _most_kvar(study: Study) -> float:
    """A fixed and a switched bank can each have a price, and still pass the default limit together."""
    if study.spec.capacitors and study.spec.capacitors.max_kvar_per_bus is not None:
        return study.spec.capacitors.max_kvar_per_bus
    return study.catalogue.sizes_kvar[-1] if isinstance(study.catalogue, Modules) else math.inf


def _quality_findings(study: Study, banks: list[PricedBank]) -> tuple[list[Violation], list[str]]:
    """Breaches of the study's limits on voltage step and resonance; where it sets none, warnings."""
    limits, violations, warnings = study.spec.limits, [], []
    most, margin = (
        limits.max_voltage_step_percent or WARNING_STEP_PERCENT,
        limits.resonance_margin or WARNING_RESONANCE_MARGIN,
    )
    for bank in banks:
        found, where = [], f"bank at bus {bank.bus}"
        if (step := bank.voltage_step_percent) > most * (1 + ROUNDING):
            says = f"switching it steps the voltage by {step:.2f} %, which is above {most:g} %"
            found.append(Violation.of("max_voltage_step_percent", where, step, most, says))
        if bank.resonance_orders:
            distance, order, harmonic = min((abs(o - h), o, h) for o in bank.resonance_orders for h in limits.harmonics)
            if distance < margin * (1 - ROUNDING):
                says = f"it resonates at order {order:.2f}, within {margin:g} of harmonic {harmonic:g}"
                found.append(Violation.of("resonance_margin", where, distance, margin, says))
        for breach in found:
            if getattr(limits, breach.limit) is None:
                warnings.append(f"{breach.message} (limits.{breach.limit} would forbid this)")
            else:
                violations.append(breach)
    return violations, warnings
