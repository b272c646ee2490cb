"""Switching in tables, on the map and in the report."""

from collections.abc import Mapping

from network.model.changes import branch_row
from results.display import Action, Display, Item, Marker, NewSite, Room
from results.page import Picture, Section
from results.records.plan import Plan
from results.table import MONEY, Column, Table
from results.wording import counted, listed
from scenarios.equipment.branches import buses_of

_MOST_LISTED = 40
_NOTE = (
    "In each step, close first and then open, so that no bus loses its supply."
    " The flows between the steps, and in the loop while both are closed, are not checked."
)


class SwitchDisplay(Display):
    in_baseline = False

    @property
    def done(self) -> Action | None:
        if not (orders := self.evaluation.switching_orders):
            return None
        if all(order.close and order.open for order in orders):
            return Action("move", counted(len(orders), "open point"))
        return Action("operate", counted(len(self._changed("close") + self._changed("open")), "switch", "switches"))

    @property
    def brief(self) -> str:
        return counted(len(orders), "switching order") if (orders := self.evaluation.switching_orders) else ""

    def items(self) -> list[Item]:
        price = section.cost_per_change if (section := self.result.study.spec.switches) else 0
        return [Item(site.bus, site.text, "switching", None, None, price) for site in self.new_sites() if price]

    def new_sites(self) -> list[NewSite]:
        network = self.result.study.network
        return [
            NewSite(
                buses_of(network, branch_row(network, label))[0],
                f"{action} {label}",
                f"{action} {label.removeprefix('branch ')}",
            )
            for action in ("close", "open")
            for label in self._changed(action)
        ]

    def tables(self) -> list[Table]:
        orders = enumerate(self.evaluation.switching_orders, start=1)
        rows = [
            (step, one.close, self._between(one.close), one.open, self._between(one.open), one.cost)
            for step, one in orders
        ]
        columns = [Column("step"), Column("close"), Column("close_between", "between buses")]
        columns += [Column("open", "then open"), Column("open_between", "between buses"), Column("cost", "", MONEY)]
        return [Table("switching_orders", "Switching orders", columns, rows, _NOTE)]

    def schedules(self, room: Room) -> list[Table]:
        """Without the buses where the labels name them, and without a price where there is none."""
        (table,), changed = self.tables(), self._changed("close") + self._changed("open")
        spare = ["cost"] * (not any(order.cost for order in self.evaluation.switching_orders))
        spare += ["close_between", "open_between"] * all(label.startswith("branch ") for label in changed)
        return [table.only(*(key for key in table.keys if key not in spare)).head(_MOST_LISTED)] if changed else []

    def markers(self) -> list[Marker]:
        if not self.result.study.spec.switches:
            return []
        today, planned = self.result.study.network.switches, self.result.built_network(self.evaluation).switches
        was_open, is_open = today.closed == 0, planned.closed == 0
        return [
            Marker("open", "s", "hollow", 6, midpoints=today.branch[was_open & is_open].tolist()),
            Marker("to close", "P", "solid", 9, new=True, midpoints=today.branch[was_open & ~is_open].tolist()),
            Marker("to open", "s", "solid", 8, new=True, midpoints=today.branch[is_open & ~was_open].tolist()),
        ]

    def sections(self, pictures: Mapping[str, Picture], room: Room) -> list[Section]:
        if not self.evaluation.switching_orders:
            return []
        left = listed(self.evaluation.open_branches or ["none"], _MOST_LISTED)
        return [Section("Switches", [*self.schedules(room), f"The branches that are then open: {left}."])]

    @classmethod
    def plan_tables(cls, plan: Plan) -> list[Table]:
        rows = [[label] for label in plan.open_branches or ()]
        return [Table("chosen_open_branches", "Branches that the chosen plan leaves open", [Column("branch")], rows)]

    def _changed(self, action: str) -> list[str]:
        return [label for order in self.evaluation.switching_orders if (label := getattr(order, action))]

    def _between(self, label: str | None) -> str | None:
        network = self.result.study.network
        return label and " and ".join(map(str, buses_of(network, branch_row(network, label))))
