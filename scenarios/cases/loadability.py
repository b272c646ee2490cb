"""The case file of `planner loadability`: a network, how its load grows, the limits, and plants of several units."""

from dataclasses import replace
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, StrictBool, model_validator

from network.model import Network
from scenarios.cases.file import CaseSource, CaseSpec, read_case
from scenarios.cases.network_table import CaseNetwork
from scenarios.cases.rows import Bus, CaseLimits, NonNegative, Number, Positive, SomeBuses, check_order
from scenarios.documents.document import Section

LoadabilityMethod = Literal["continuation", "arctangent", "complementarity"]
Count = Annotated[int, Field(strict=True, ge=1, le=200)]


class Growth(Section):
    factors: Literal["one", "each"] = "one"
    """One factor for all growing loads, or one of at least 1 for each bus."""
    buses: SomeBuses = None
    """Where the demand grows; everywhere by default."""
    generators: Literal["fixed", "free"] = "fixed"
    """Generators keep their active power, or the OPF sets it within their limits."""


class LoadabilityLimits(CaseLimits):
    substations: StrictBool = False
    """Whether substations have their P and Q limits, which a power flow does not apply."""


class Capability(Section):
    """One synchronous machine. Reactances are per unit of its own rating."""

    s_mva: Positive
    power_factor: Annotated[float, Field(strict=True, gt=0, le=1)]
    """At the rated point, which sets the highest field current."""
    xd_pu: Positive
    xq_pu: Positive | None = None
    """By default `xd_pu`: a round rotor."""
    max_angle_degree: Annotated[float, Field(strict=True, gt=0, le=90)] = 70
    """The highest load angle, for stability."""
    min_excitation: Annotated[float, Field(strict=True, ge=0, lt=1)] = 0
    """The lowest field current, as a share of the highest."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_order(self, ("xq_pu", "xd_pu"))
        return self


class Plant(Section):
    """Equal units that stand for the machines at a bus. Powers are those of one unit."""

    bus: Bus
    units: Count
    min_units: Count = 1
    p_min_mw: NonNegative = 0
    p_max_mw: Positive | None = None
    q_min_mvar: Number | None = None
    q_max_mvar: Number | None = None
    capability: Capability | None = None
    step_up_bus: Bus | None = None
    """The far end of the branch that is the units' transformers."""
    step_up_units: Count | None = None
    """How many transformers in parallel that branch's data describe; by default `units`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_order(self, ("min_units", "units"), ("p_min_mw", "p_max_mw"), ("q_min_mvar", "q_max_mvar"))
        fixed = [limit is not None for limit in (self.q_min_mvar, self.q_max_mvar)]
        if any(fixed) if self.capability else not all(fixed):
            raise ValueError("give either q_min_mvar and q_max_mvar, or a capability table")
        if self.step_up_units is not None and self.step_up_bus is None:
            raise ValueError("step_up_units needs step_up_bus")
        return self


class LoadabilityCase(CaseSpec):
    method: LoadabilityMethod = "continuation"
    network: CaseNetwork
    growth: Growth = Growth()
    limits: LoadabilityLimits = LoadabilityLimits()
    plants: tuple[Plant, ...] = ()

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        if self.method != "continuation":
            if any(plant.capability for plant in self.plants):
                raise ValueError('plants: a capability table needs method = "continuation"')
        elif self.growth.factors == "each" or self.growth.generators == "free":
            asked = 'factors = "each"' if self.growth.factors == "each" else 'generators = "free"'
            raise ValueError(f'growth: {asked} needs an OPF: method = "arctangent" or "complementarity"')
        return self


class LoadabilityQuestion(NamedTuple):
    case: LoadabilityCase
    network: Network
    origin: str  # begins each message


def load_loadability(
    source: CaseSource, method: LoadabilityMethod | None = None, base_kv: float | None = None
) -> LoadabilityQuestion:
    """From a case file, a bundled example or a network. `method` replaces the case's own."""
    changes = {"method": method} if method else {}
    case, path, network_path, notes = read_case(LoadabilityCase, "loadability", source, base_kv, **changes)
    network = case.network.build(network_path)
    return LoadabilityQuestion(case, replace(network, notes=notes + network.notes), str(path))
