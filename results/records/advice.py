"""What a planner should know beside the plan. All is worked out at the study's levels."""

from results.records.evaluation import Record, SparseRecord


class FreeMeasures(Record):
    """What is gained by setting devices of the network that the study leaves frozen."""

    devices: list[str]
    untried: int = 0  # how many more are frozen, at lower voltages or later in the network's lists
    toml: str  # the lines that free `devices`
    total_cost: float | None = None  # of the best feasible plan found with them free; None if none was found
    investment: float | None = None  # that plan's: it buys this result's equipment, or nothing
    saving: float | None = None  # at least, on the best feasible plan known with them frozen
    makes_feasible: bool = False  # No feasible plan is known with them frozen.
    nothing_bought_cost: float | None = None  # with them free; None unless that keeps the limits


class NeutralStart(Record):
    """The same plans if the feeder's own regulators start each level from neutral, and so may rest elsewhere."""

    total_cost: float
    baseline_total_cost: float
    breaks_a_limit: bool  # at the levels, where the plan keeps them from the script's taps
    saving: float
    saving_as_given: float  # at the levels, from the taps that the script leaves


class Place(Record):
    where: str
    level: str | None = None


class Binding(SparseRecord):
    """A limit or a bound that the plan reaches, or that alone forbids a cheaper plan near it."""

    sparse = ("as_today",)

    limit: str  # the study's key, or "tap range"
    bound: float | None
    reached: bool
    places: list[Place]  # where the plan reaches it, or else where the cheaper plan breaks it
    saving: float | None = None  # of that cheaper plan; None if none was found
    value: float | None = None  # that plan's worst, in the unit of `bound`
    as_today: bool = False  # The bound is a place's value today, under "no-worse".
