"""What an optimal power flow found. Costs are for one hour."""

from dataclasses import asdict, dataclass

from network.model import BusId
from scenarios.documents.document import MutableDocument


@dataclass(frozen=True)
class OpfMachine:
    label: str
    bus: BusId | None  # None inside an element, such as an extended ward
    p_mw: float
    q_mvar: float
    cost: float | None  # None without a cost curve


@dataclass(frozen=True)
class OpfBus:
    bus: BusId
    vm_pu: float
    va_degree: float
    price_per_mwh: float  # the rise in the objective for one more MW of load
    price_per_mvarh: float


@dataclass(frozen=True)
class OpfBranch:
    label: str
    p_from_mw: float
    q_from_mvar: float
    p_to_mw: float
    q_to_mvar: float
    loading_percent: float | None  # None without a rating


@dataclass(frozen=True)
class BindingLimit:
    element: str
    limit: str  # "vm_max_pu", "p_min_mw", "max_mva" and so on
    value: float
    sensitivity: float  # the fall in the objective for each unit of `value` by which the limit is eased
    sensitivity_per_kv: float | None = None  # of a voltage limit


@dataclass(frozen=True)
class SoftViolation:
    """A soft limit that is exceeded."""

    element: str
    limit: str
    value: float
    actual: float

    def __str__(self) -> str:
        return f"{self.element} is at {self.actual:.4f} against {self.limit} = {self.value:g}"


@dataclass(frozen=True)
class ShedLoad:
    label: str
    bus: BusId | None
    factor: float  # what is left of it
    shed_mw: float


@dataclass(frozen=True)
class SeriesCapacitor:
    label: str
    factor: float  # what is left of the branch's reactance
    ohm: float


@dataclass(frozen=True)
class NewShunt:
    bus: BusId | None
    mvar: float  # at 1 pu; negative for a reactor


@dataclass(frozen=True)
class OpfResult:
    name: str
    objective: float
    terms: dict[str, float]  # they add up to the objective
    fuel_cost: float | None  # whether or not it was minimised; None without costs
    loss_mw: float
    loss_mvar: float  # in series reactances
    generators: tuple[OpfMachine, ...]
    buses: tuple[OpfBus, ...]  # the supplied ones
    branches: tuple[OpfBranch, ...]
    binding: tuple[BindingLimit, ...]
    violations: tuple[SoftViolation, ...]
    load_shedding: tuple[ShedLoad, ...]
    series_compensation: tuple[SeriesCapacitor, ...]
    shunts: tuple[NewShunt, ...]
    iterations: int
    notes: tuple[str, ...]

    def document(self) -> MutableDocument:
        return {"format": 1, **asdict(self)}
