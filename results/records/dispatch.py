"""What an economic dispatch found. Costs are for one hour."""

from dataclasses import asdict, dataclass, field

from network.model import BusId
from scenarios.documents.document import MutableDocument

OPF = "opf"


@dataclass(frozen=True)
class UnitOutput:
    label: str
    p_mw: float
    incremental_cost: float
    penalty_factor: float | None  # None where all further output would be lost
    limit: str | None  # "min", "max" or "fixed"
    bus: BusId | None = None  # these three need a network
    q_mvar: float | None = None
    vm_pu: float | None = None


@dataclass(frozen=True)
class DispatchSchedule:
    """One method's answer at one demand. On a network it is the state of a power flow."""

    cost: float
    price_per_mwh: float
    loss_mw: float
    units: tuple[UnitOutput, ...]
    iterations: int | None = None
    exceeded: tuple[str, ...] = ()  # limits of the network that the method does not enforce
    losses: MutableDocument | None = None  # a derived B matrix, as a case file's `[losses]` table takes it


@dataclass(frozen=True)
class DemandResult:
    demand_mw: float
    schedules: dict[str, DispatchSchedule]  # by method, with `OPF` for the AC OPF
    missing: dict[str, str] = field(default_factory=dict)  # why a method has no schedule


@dataclass(frozen=True)
class DispatchResult:
    name: str
    method: str  # the chosen one, which has a schedule at every demand
    demands: tuple[DemandResult, ...]
    notes: tuple[str, ...] = ()

    @property
    def chosen(self) -> list[DispatchSchedule]:
        return [demand.schedules[self.method] for demand in self.demands]

    @property
    def objective(self) -> float:
        """The cost of one hour at each demand."""
        return sum(schedule.cost for schedule in self.chosen)

    def document(self) -> MutableDocument:
        dispatches = [
            {
                "demand_mw": demand.demand_mw,
                **asdict(demand.schedules[self.method]),
                "others": {name: asdict(other) for name, other in demand.schedules.items() if name != self.method},
                "missing": demand.missing,
            }
            for demand in self.demands
        ]
        head = {"format": 1, "name": self.name, "method": self.method, "objective": self.objective}
        return head | {"dispatches": dispatches, "notes": self.notes}
