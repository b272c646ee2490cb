"""A plan as it was evaluated: its price, the network's state at each level, and the limits that it breaks."""

from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer

from network.arrays import Floats
from network.model import BusId
from network.model.phases import Connection
from results.records.controllers import Controller
from results.records.plan import Bank, Dispatch, NewConductor, NewRegulator, Plan, Switching, TapSchedule
from scenarios.documents.document import Document, MutableDocument


class Record(BaseModel):
    """Part of a stored result. What cannot be computed is `None`, never NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class SparseRecord(Record):
    """Its `sparse` keys apply to few studies, and are written only where they hold something."""

    sparse: ClassVar[tuple[str, ...]]

    @model_serializer(mode="wrap")
    def _without_empty_keys(self, dump: SerializerFunctionWrapHandler) -> MutableDocument:
        return {key: value for key, value in dump(self).items() if self._is_written(key, value)}

    def _is_written(self, key: str, value: object) -> bool:
        return bool(value) or key not in self.sparse


def stored(values: Floats, digits: int) -> list[float | None]:
    """Rounded, and with `None` for NaN."""
    rounded = values.round(digits).tolist()
    return [None if value != value else value for value in rounded] if np.isnan(values).any() else rounded


class BoughtBank(Record):
    name: str
    kvar: float
    switched: bool
    cost: float
    stages_kvar: list[float] = []  # what each switch of a switched bank connects


class PricedBank(SparseRecord):
    """The new capacitors at one bus."""

    sparse = ("phases", "connection")

    bus: BusId
    fixed_kvar: float
    switched_kvar: float
    kvar: list[float]  # rated kvar that is on, at each level
    cost: float
    banks: list[BoughtBank]
    short_circuit_mva: float | None  # on the strongest grid; None at a source of unknown strength
    voltage_step_percent: float  # on switching its largest block, on the weakest grid
    resonance_orders: list[float]  # in which it takes part at each of `sizes_kvar`, the smallest kvar first
    sizes_kvar: list[float] = []  # each that it passes; empty in results that judged only `kvar`, and the bank alone
    min_short_circuit_mva: float | None = None  # on the weakest grid, if the network gives one
    phases: list[int] = []  # these two are for an unbalanced network; the kvar are split equally over the legs
    connection: Connection | None = None


class PricedGenerator(SparseRecord):
    sparse = ("size_kw",)

    bus: BusId
    p_kw: list[float]
    q_kvar: list[float]
    unit: str | None  # the catalogue's name, if it is new
    size_kw: float | None = None  # of a unit of free size
    kind: str
    cost: float  # of buying it
    available_kw: list[float]


class SwitchedBank(Record):
    """A bank that was already installed."""

    name: str
    bus: BusId
    steps: list[int]
    kvar: list[float]


class SetTap(Record):
    name: str
    position: list[int]
    ratio: list[float]  # of the node's voltage to what it would be at the network's own position


class SwitchingOrder(Record):
    """One step from today's topology to the plan's. Only where a loop is opened or closed is one of the two None."""

    close: str | None  # first
    open: str | None
    cost: float


class PricedRegulator(Record):
    """A new line regulator."""

    name: str  # of the device, for its controller
    branch: str
    bus: BusId
    unit: str
    max_i_a: float | None
    cost: float
    position: list[int]
    ratio: list[float]


class PricedConductor(Record):
    """One line's new conductor."""

    branch: str
    conductor: str
    stretch: int  # from 1; lines that are strung in one job share it
    length_km: float
    cost: float  # The first line of a stretch bears the price of the job.


class PhaseState(Record):
    """What an unbalanced network adds to a level's state. A phase is "2", or "1-2" between two phases."""

    vm_min_phase: str
    vm_max_phase: str
    max_unbalance_percent: float | None  # None where no bus has three phases
    max_unbalance_bus: BusId | None
    own_taps: dict[str, float]  # the positions at which the feeder's own controls come to rest
    own_banks: dict[str, int]  # and the steps that they leave on
    settled: bool  # False where they hunt
    vm_pu: list[float]  # for each gauge of the network


class LevelState(SparseRecord):
    """The network at one level. If its flow did not converge, only the first three fields are set."""

    sparse = ("by_phase",)

    name: str
    hours: float
    converged: bool
    loss_kw: float | None = None
    substation_kw: float | None = None
    substation_kvar: float | None = None
    vm_min_pu: float | None = None
    vm_min_bus: BusId | None = None
    vm_max_pu: float | None = None
    vm_max_bus: BusId | None = None
    max_loading_percent: float | None = None  # None where no branch has a rating
    max_loading_branch: str | None = None
    tan_phi: float | None = None  # of the loads, less the banks' output
    energy_cost: float | None = None  # these two are for one year
    generation_cost: float | None = None
    vm_pu: list[float | None] = []  # for each bus, the lowest of its phases; None where it is unsupplied
    loading_percent: list[float | None] = []  # for each branch; None without a rating, empty if none has one
    by_phase: PhaseState | None = None

    def in_brief(self) -> Self:
        """Without the lists of voltages and loadings."""
        by_phase = self.by_phase and self.by_phase.model_copy(update={"vm_pu": []})
        return self.model_copy(update={"vm_pu": [], "loading_percent": [], "by_phase": by_phase})


class Violation(Record):
    """The worst breach of one limit at one level."""

    limit: str  # the study's key, or "convergence"
    where: str
    level: str | None
    value: float | None
    bound: float | None
    message: str

    @classmethod
    def of(
        cls, limit: str, where: str, value: float | None, bound: float | None, says: str, level: str | None = None
    ) -> Self:
        message = f"{where}{f' at {level}' if level else ''}: {says}"
        return cls(limit=limit, where=where, level=level, value=value, bound=bound, message=message)


class Costs(Record):
    """Present costs. With the investment, they add up to the total."""

    energy: float
    generation: float
    demand_charge: float
    maintenance: float
    operations: float = 0  # of taps and switched banks
    yearly: list[float]  # their undiscounted sum: one for each year where the load grows, else one for all years


class Evaluation(SparseRecord):
    """With a profile, `feasible`, `violations`, the costs and the losses are those of the replay."""

    sparse: ClassVar[tuple[str, ...]] = ("existing_violations", "switching_orders", "regulators", "conductors")

    feasible: bool
    total_cost: float | None  # None if a flow did not converge
    investment: float
    costs: Costs | None
    yearly_loss_mwh: float | None  # where the load grows, these two are means over the years
    mean_tan_phi: float | None
    capacitors: list[PricedBank]
    generators: list[PricedGenerator]  # the study's own, in its order, then the new ones
    installed_banks: list[SwitchedBank]
    taps: list[SetTap]
    open_branches: list[str] | None = None  # None as today; but a result always has its own
    switching_orders: list[SwitchingOrder] = []
    regulators: list[PricedRegulator] = []
    conductors: list[PricedConductor] = []
    controllers: list[Controller] = []
    levels: list[LevelState]
    violations: list[Violation]
    existing_violations: list[Violation] = []  # those that limits.existing = "no-worse" lets stand
    warnings: list[str]

    def _is_written(self, key: str, value: object) -> bool:
        """A topology that stays as it is today is no decision."""
        return bool(self.switching_orders) if key == "open_branches" else super()._is_written(key, value)

    @property
    def plan(self) -> Plan:
        """The decisions alone."""
        return Plan.model_validate(decisions_in(self.model_dump(include=set(Plan.model_fields))))


class DecisionSchema(NamedTuple):
    """How one kind of decision is stored."""

    decided: type[BaseModel]  # an entry of a plan
    evaluated: type[Record]  # the same in an evaluation
    by_level: tuple[str, ...]  # the fields of that which have a value for each level
    tables: tuple[str, ...] = ()  # the names of the files that it adds to a run's folder
    figures: tuple[str, ...] = ()


DECISIONS = {
    "capacitors": DecisionSchema(Bank, PricedBank, ("kvar",), ("capacitors", "switching"), ("switching",)),
    "generators": DecisionSchema(
        Dispatch, PricedGenerator, ("p_kw", "q_kvar", "available_kw"), ("dispatch",), ("capability",)
    ),
    "installed_banks": DecisionSchema(Switching, SwitchedBank, ("steps", "kvar")),
    "taps": DecisionSchema(TapSchedule, SetTap, ("position", "ratio"), ("taps",)),
    "open_branches": DecisionSchema(Record, Record, (), ("switching_orders",)),  # Its entries are mere labels.
    "regulators": DecisionSchema(NewRegulator, PricedRegulator, ("position", "ratio"), ("regulators",)),
    "conductors": DecisionSchema(NewConductor, PricedConductor, (), ("conductors",)),
}


def decisions_in(document: Document) -> MutableDocument:
    """A plan's document without what evaluating adds, so that a result, or parts of one, can serve as a plan."""
    whole_result = {"total_cost", "capacitors"} <= document.keys()
    kept = {key: value for key, value in document.items() if key in Plan.model_fields or not whole_result}
    network = document.get("network")
    if whole_result and type(network) is dict and kept.get("open_branches") == network.get("open_branches", []):
        del kept["open_branches"]  # It switches nothing, on whichever network it is evaluated.
    for key, schema in DECISIONS.items():
        added = schema.evaluated.model_fields.keys() - schema.decided.model_fields.keys()
        if isinstance(kept.get(key), list | tuple):
            entries = (dict(entry) if isinstance(entry, BaseModel) else entry for entry in kept[key])
            kept[key] = [
                {name: value for name, value in entry.items() if name not in added} if type(entry) is dict else entry
                for entry in entries
            ]
    return kept
