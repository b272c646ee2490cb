"""What the evaluation says of new banks' voltage steps and resonances: breaches of the study's limits, and warnings."""

from collections.abc import Iterator, Sequence

import numpy as np

from planner.decisions.banks.existing_capacitors import existing_capacitors
from planner.decisions.banks.resonance import Circuit, Resonance, Resonances
from results.records.evaluation import PricedBank, Violation
from scenarios.study.limits import ROUNDING, WARNING_RESONANCE_MARGIN, WARNING_STEP_PERCENT
from scenarios.study.study import Study


def quality_findings(
    study: Study, banks: Sequence[PricedBank], resonances: Sequence[Resonances]
) -> tuple[list[Violation], list[str]]:
    """Where the study sets no limit, a breach of the usual one is a warning."""
    limits, violations, warnings = study.spec.limits, [], []
    most = limits.max_voltage_step_percent or WARNING_STEP_PERCENT
    margin = limits.resonance_margin or WARNING_RESONANCE_MARGIN
    for bank, own in zip(banks, resonances, strict=True):
        found, where = [], f"bank at bus {bank.bus}"
        if (step := bank.voltage_step_percent) > most * (1 + ROUNDING):
            grid = " on the weakest grid" if bank.min_short_circuit_mva else ""
            says = f"switching it steps the voltage by {step:.2f} %{grid}, which is above {most:g} %"
            found.append(Violation.of("max_voltage_step_percent", where, step, most, says))
        if near := own.nearest(margin):
            says = _resonates(bank, near, margin)
            found.append(Violation.of("resonance_margin", where, near.distance, margin, says))
        elif near := own.nearest(margin, inherited=True):
            already = "the network resonates near that harmonic without it too, so this breaks no limit"
            warnings.append(f"{where}: {_resonates(bank, near, margin)}; {already}")
        for breach in found:
            if getattr(limits, breach.limit) is None:
                warnings.append(f"{breach.message} (limits.{breach.limit} would forbid this)")
            else:
                violations.append(breach)
    if limits.resonance_margin and not any(breach.limit == "resonance_margin" for breach in violations):
        warnings += _beyond_the_limit(study, banks, margin)
    return violations, warnings


def _beyond_the_limit(study: Study, banks: Sequence[PricedBank], margin: float) -> Iterator[str]:
    """Resonances that `resonance_margin` does not cover, of which whoever sets it would want to know."""
    existing = existing_capacitors(study)
    for bank in banks if study.network.sources.z_weakest.any() else ():
        circuit = Circuit(study, [bank.bus], existing, weakest=True)
        if near := Resonances(circuit, np.array(bank.sizes_kvar)[:, None]).nearest(margin):
            yield (
                f"bank at bus {bank.bus}: on the weakest grid {_resonates(bank, near, margin)}"
                " (limits.resonance_margin holds for the strongest grid)"
            )
    if len(banks) > 1:
        circuit = Circuit(study, [bank.bus for bank in banks], existing)
        for level, kvar in zip(study.levels, np.transpose([bank.kvar for bank in banks]), strict=True):
            if near := Resonances(circuit, kvar[None]).nearest(margin):
                yield (
                    f"level {level.name}: the new banks together resonate {_at(near, margin)}"
                    " (limits.resonance_margin holds for each without the other new ones)"
                )
                break


def _resonates(bank: PricedBank, near: Resonance, margin: float) -> str:
    on = bank.sizes_kvar[near.case]
    passing = "" if np.isclose(on, bank.kvar).any() else " (a size that it passes)"
    beside = " and ".join(f"{kvar:,.6g} kvar at bus {bus}" for bus, kvar in near.beside.items())
    size = f"{on:,.8g} kvar on{passing}"
    return f"it resonates {_at(near, margin)}, with {size}" + (f", beside the existing {beside}" if beside else "")


def _at(near: Resonance, margin: float) -> str:
    return f"at order {near.order:.2f}, within {margin:g} of harmonic {near.harmonic:g}"
