"""The evaluation's price of new banks, and their limits that need no power flow."""

import math
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType

import numpy as np

from network.errors import InputError
from network.model import BusId
from network.model.multiphase import MultiphaseNetwork
from planner.decisions.banks import quality
from planner.decisions.banks.existing_capacitors import existing_capacitors
from planner.decisions.banks.findings import quality_findings
from planner.decisions.banks.resonance import Circuit, Resonances, resonant_sizes
from planner.decisions.kind import Assessment
from planner.decisions.siting import siting_violations
from results.records.evaluation import BoughtBank, PricedBank, Violation
from results.records.plan import Bank
from scenarios.equipment.catalogue import Catalogue, Item, Modules
from scenarios.study.study import Study

_ROUNDING_KVAR = 1e-6
_TYPED_KVAR = 1e-3  # how far a size that a user typed may be from the one that follows from the schedule


def assess(
    study: Study, banks: Sequence[Bank], origin: str, passes: Mapping[BusId, Sequence[float]] = MappingProxyType({})
) -> Assessment:
    """`passes` has further sizes that the bank at a bus must be able to give, such as those of its controller."""
    judged = _priced(study, banks, origin, passes)
    priced = [bank for bank, _ in judged]
    breaches, warnings = quality_findings(study, priced, [resonances for _, resonances in judged])
    violations = [
        *siting_violations(
            study.network, "capacitors", study.spec.capacitors, "max_sites", [bank.bus for bank in priced]
        ),
        *_size_violations(study, priced),
        *breaches,
    ]
    return Assessment(priced, [bank.cost for bank in priced], violations, warnings)


def sizes_passed(study: Study, bus: BusId, kvar: Sequence[float]) -> list[float]:
    """The catalogue's `sizes_passed`, for the banks that the study's limits choose at this bus."""
    return _catalogue(study).sizes_passed(kvar, *_limits_at(study, bus, kvar))


def _catalogue(study: Study) -> Catalogue:
    if study.catalogue is None:
        raise ValueError("the study has no [capacitors] to price it by")
    return study.catalogue


def _limits_at(study: Study, bus: BusId, kvar: Sequence[float]) -> tuple[float, list[float]]:
    """The most kvar that a switch may connect, and the resonant sizes between the least of `kvar` and the most."""
    least, most = min(kvar) - _ROUNDING_KVAR, max(kvar) + _ROUNDING_KVAR
    sizes = [size for size in _catalogue(study).sizes_kvar if least <= size <= most]
    (most_block,), (resonant,) = quality.most_block_kvar(study, [bus]), resonant_sizes(study, [bus], sizes)
    return most_block, np.array(sizes)[resonant].tolist()


def _priced(
    study: Study, banks: Sequence[Bank], origin: str, passes: Mapping[BusId, Sequence[float]]
) -> list[tuple[PricedBank, Resonances]]:
    priced, faults = [], []
    for bank in banks:
        try:
            priced.append(_price(study, bank, [*bank.kvar, *passes.get(bank.bus, ())]))
        except ValueError as error:
            faults.append(f"{origin}: capacitors: bus {bank.bus}: {error}")
    if faults:
        raise InputError(*faults)
    return sorted(priced, key=lambda pair: study.network.bus_row(pair[0].bus))


def _price(study: Study, bank: Bank, kvar: Sequence[float]) -> tuple[PricedBank, Resonances]:
    catalogue, network, limits = _catalogue(study), study.network, _limits_at(study, bank.bus, kvar)
    bought, sizes = catalogue.purchase(kvar, *limits), catalogue.sizes_passed(kvar, *limits)
    for key in ("fixed_kvar", "switched_kvar"):
        stated, due = getattr(bank, key), getattr(bought, key)
        if stated is not None and not math.isclose(stated, due, abs_tol=_TYPED_KVAR):
            cause = "its kvar by level" + " and its controller" * (len(kvar) > len(bank.kvar))
            raise ValueError(f"{key} is {stated:g}, but {cause} make it {due:g}; correct it or leave it out")
    port, by_phase = study.bank_port(bank.bus), isinstance(network, MultiphaseNetwork)
    (z,) = quality.short_circuit_impedance(network, [bank.bus], connection=port.connection)
    (z_weakest,) = quality.short_circuit_impedance(network, [bank.bus], weakest=True, connection=port.connection)
    (per_kvar,) = quality.step_percent_per_kvar(network, [bank.bus], port.connection)
    resonances = Resonances(Circuit(study, [bank.bus], existing_capacitors(study)), np.array(sizes)[:, None])
    priced = PricedBank(
        bus=bank.bus,
        fixed_kvar=bought.fixed_kvar,
        switched_kvar=bought.switched_kvar,
        kvar=list(bank.kvar),
        cost=bought.cost,
        banks=[_bought(item) for item in bought.items],
        short_circuit_mva=1 / abs(z) if z else None,
        voltage_step_percent=bought.block_kvar * per_kvar,
        resonance_orders=resonances.orders,
        sizes_kvar=sizes,
        min_short_circuit_mva=1 / abs(z_weakest) if z_weakest != z else None,
        phases=list(port.phases) if by_phase else [],
        connection=port.connection if by_phase else None,
    )
    return priced, resonances


def _bought(item: Item) -> BoughtBank:
    stages = list(item.stages_kvar)
    return BoughtBank(name=item.name, kvar=item.kvar, switched=item.switched, cost=item.cost, stages_kvar=stages)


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
