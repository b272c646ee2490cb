"""Warnings about a valid study whose numbers look like a mistake."""

from collections.abc import Iterator, Sequence

from network.model import DEMAND, GENERATION, Network
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import on_three_wires
from scenarios.levels import LoadLevel
from scenarios.study.spec import Spec

_LEAP_YEAR_HOURS = 8784


def implausible_inputs(spec: Spec, levels: Sequence[LoadLevel], network: Network) -> Iterator[str]:
    hours, economics = sum(level.hours for level in levels), spec.economics
    key = "profile" if spec.profile else "levels"
    if not 0.95 * _LEAP_YEAR_HOURS <= hours <= _LEAP_YEAR_HOURS + 1e-6:
        yield f"levels: the hours add up to {hours:g}, but a year has 8760"
    if (factor := max(level.load_factor for level in levels)) >= 20:
        yield f"levels: a load_factor of {factor:g} looks like a percentage; 70 % is 0.70"
    if 0 < (price := max(abs(level.price_per_mwh) for level in levels)) < 1:
        yield f"{key}: a price_per_mwh of {price:g} looks like a price per kWh"
    if economics.operation_factor and economics.years and economics.interest_rate is not None:
        annuity = sum(economics.model_copy(update={"operation_factor": None}).present_worth)
        if abs(economics.operation_factor / annuity - 1) > 0.01:
            yield (
                f"economics: operation_factor ({economics.operation_factor:g}) is used,"
                f" not the annuity of years and interest_rate ({annuity:.4g})"
            )
    loads = network.loads
    load_kva = 1e3 * abs(loads.s_power + loads.s_current + loads.s_impedance)[loads.role == DEMAND].sum()
    module, size = (
        spec.capacitors.module_kvar if spec.capacitors else None,
        f"The network's load is {load_kva:,.0f} kVA",
    )
    if module and load_kva and not 1e-4 * load_kva <= module <= 2 * load_kva * factor:
        yield f"capacitors.module_kvar: is {module:g} in kvar? {size}"
    for place, generator in enumerate(spec.generators, start=1):
        if 0 < generator.p_max_kw < 5e-4 * load_kva:
            yield f"generators[{place}].p_max_kw: is {generator.p_max_kw:g} in kW? {size}"
    machines = [*spec.generators, *(spec.new_generators.catalogue if spec.new_generators else ())]
    for kind in ("solar", "wind"):
        is_given = any(getattr(level, f"{kind}_factor") is not None for level in levels)
        if is_given and all(machine.kind != kind for machine in machines):
            yield f'{key}: {kind}_factor has no effect, since no generator has kind = "{kind}"'
    has_generation = len(network.generators) or (loads.role == GENERATION).any()
    if not has_generation and any(level.generation_factor is not None for level in levels):
        yield f"{key}: generation_factor has no effect, since the network itself has no generation"
    in_time = {
        "limits.hours_outside": spec.limits.hours_outside > 0,
        "controls.max_operations_per_day": spec.controls.max_operations_per_day is not None,
        "controls.cost_per_operation": spec.controls.cost_per_operation > 0,
    }
    for name in (name for name, is_set in in_time.items() if is_set and not spec.profile):
        yield f"{name}: has no effect without a [profile], since levels have no order in time"
    by_phase = {
        "limits.max_unbalance_percent": spec.limits.max_unbalance_percent,
        "capacitors.connection": spec.capacitors and spec.capacitors.connection,
        "capacitors.laterals": spec.capacitors and spec.capacitors.laterals,
        "new_generators.laterals": spec.new_generators and spec.new_generators.laterals,
    }
    for name in (name for name, is_set in by_phase.items() if is_set and not isinstance(network, MultiphaseNetwork)):
        yield f"{name}: has no effect, since {network.name} is balanced"
    if isinstance(network, MultiphaseNetwork) and spec.capacitors and spec.capacitors.connection == "wye":
        sites = (bus for bus in spec.capacitors.sites(network) if on_three_wires(network)[network.node_of(bus)])
        if (bus := next(sites, None)) is not None:
            yield f'capacitors.connection: "wye" is grounded, but bus {bus} is on three wires, where banks are in delta'
    if economics.objective == "losses" and any(machine.price_per_mvah or machine.price_per_mwh for machine in machines):
        yield 'economics.objective: with "losses", generators pay their running cost but earn nothing for their energy'
