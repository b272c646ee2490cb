"""What the tables, plots and reports ask of a kind of decision. They name no kind themselves."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Literal, NamedTuple

from network.model import BranchEnd, BusId
from results.page import Picture, Section
from results.records.evaluation import Evaluation
from results.records.plan import Plan
from results.records.result import ResultRecord
from results.table import Table


class Room(NamedTuple):
    """For a table of settings."""

    levels: int
    width: int  # in characters


class Item(NamedTuple):
    """A row of the purchase list."""

    bus: BusId
    name: str
    kind: str
    kvar: float | None
    p_max_kw: float | None
    cost: float
    named: bool = True  # False if its name only repeats its kind and size.
    stages: str | None = None  # of a switched bank, in kvar: "3 x 300"
    connection: str | None = None  # on an unbalanced network: "wye", "delta", "phase 2 to ground"


class Action(NamedTuple):
    """Such as "move" and "3 open points". The verb takes a plain s in the third person."""

    verb: str
    what: str


class NewSite(NamedTuple):
    """What is bought at one bus."""

    bus: BusId
    text: str  # to tell two plans apart: "300 + 600 switched at 12"
    callout: str  # for the map: "900 kvar"


class Marker(NamedTuple):
    """One symbol of a plot, and where it stands."""

    label: str
    symbol: str  # one of matplotlib's
    fill: Literal["solid", "grey", "hollow"]
    size: float  # in points
    buses: Sequence[BusId] = ()
    branch_ends: Sequence[BranchEnd] = ()
    nodes: Sequence[int] = ()  # for what the network itself lists
    new: bool = False  # It is drawn over what is already there.
    # These two are rows of the network's branches. A switch lies between the nodes that `network.switches` gives it.
    branches: Sequence[int] = ()  # drawn along their length, in place of a symbol
    midpoints: Sequence[int] = ()  # with the symbol halfway along


class Display:
    """One kind's share of an evaluation: the result's own, its baseline or an alternative. By default it has none."""

    in_baseline: ClassVar[bool] = True  # False for a kind of which nothing is there if nothing is bought

    def __init__(self, result: ResultRecord, evaluation: Evaluation) -> None:
        self.result, self.evaluation = result, evaluation

    @property
    def bought(self) -> str:
        """In a phrase, such as "2 generators at buses 7 and 9"."""
        return ""

    @property
    def done(self) -> Action | None:
        """What it does to the network without buying anything."""
        return None

    @property
    def brief(self) -> str:
        """For the result's `repr`."""
        return ""

    @property
    def operates(self) -> bool:
        """Whether it sets equipment that is there even if nothing is bought."""
        return False

    @property
    def site_note(self) -> str:
        """How to read the text of its `new_sites`."""
        return ""

    def items(self) -> list[Item]:
        return []

    def new_sites(self) -> list[NewSite]:
        return []

    def tables(self) -> list[Table]:
        """For the CSV files and the workbook. All are listed, even without rows."""
        return []

    def schedules(self, room: Room) -> list[Table]:
        """Its settings by level, for readers."""
        return []

    def details(self) -> list[Table]:
        """What the terminal shows after the levels."""
        return []

    def markers(self) -> list[Marker]:
        """For the map."""
        return []

    def markers_at(self, level: int) -> list[Marker]:
        """For the voltage profile of one level."""
        return []

    def plots(self) -> Mapping[str, Callable[..., None]]:
        """For `Result.plot`, by name. Each takes the result and the axes, and then its own keywords."""
        return {}

    def pictures(self) -> Mapping[str, Picture]:
        """Those figures that have something to show, by name."""
        return {}

    def sections(self, pictures: Mapping[str, Picture], room: Room) -> list[Section]:
        """Of the report."""
        return []

    @classmethod
    def plan_tables(cls, plan: Plan) -> list[Table]:
        """What a comparison shows of its chosen plan, of which it keeps the decisions alone."""
        return []


class DisplayedResult(ResultRecord):
    """`planner`, which knows the kinds of decision, makes a subclass that lists their displays."""

    _display_types: ClassVar[Sequence[type[Display]]]


def displays(result: DisplayedResult, evaluation: Evaluation | None = None) -> list[Display]:
    return [display(result, evaluation or result) for display in result._display_types]
