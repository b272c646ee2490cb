"""New regulators in tables, on the map and in the report."""

from collections.abc import Mapping

from results.display import Display, Item, Marker, NewSite, Room
from results.page import Picture, Section
from results.records.plan import Plan
from results.table import COUNT, POWER, Column, Table
from results.tables.plan.schedule import Setting, schedule, untitled
from results.wording import buses, counted
from scenarios.equipment.branches import row_of


class RegulatorDisplay(Display):
    in_baseline = False

    @property
    def bought(self) -> str:
        sites = [one.bus for one in self.evaluation.regulators]
        return f"{counted(len(sites), 'line regulator')} at {buses(sites)}" if sites else ""

    @property
    def brief(self) -> str:
        return counted(len(own), "new regulator") if (own := self.evaluation.regulators) else ""

    def items(self) -> list[Item]:
        offer = self.result.study.spec.new_regulators
        named = bool(offer and offer.catalogue)
        return [
            Item(one.bus, one.unit, f"regulator on {one.branch}", None, None, one.cost, named)
            for one in self.evaluation.regulators
        ]

    def new_sites(self) -> list[NewSite]:
        return [NewSite(one.bus, f"{one.unit} on {one.branch}", one.unit) for one in self.evaluation.regulators]

    def tables(self) -> list[Table]:
        rows = []
        for one in self.evaluation.regulators:
            row = row_of(self.result.study.network, one.branch)
            for state, position, ratio in zip(self.evaluation.levels, one.position, one.ratio, strict=True):
                loading = state.loading_percent[row] if state.loading_percent else None
                rows.append((state.name, one.branch, one.bus, one.unit, position, ratio, loading))
        columns = [*map(Column, ("level", "branch", "bus", "unit")), Column("position", "", COUNT)]
        columns += [Column("ratio", "", ".4f"), Column("loading_percent", "loading %", POWER)]
        return [Table("regulators", "New regulators", columns, rows)]

    def schedules(self, room: Room) -> list[Table]:
        whole = Table("regulators", "Positions of the new regulators", [Column("on"), Column("", form=COUNT)], [])
        settings = [Setting(one.branch, one.position) for one in self.evaluation.regulators]
        return schedule(whole, settings, self.result, room)

    def markers(self) -> list[Marker]:
        return [Marker("new regulator", "X", "solid", 10, [one.bus for one in self.evaluation.regulators], new=True)]

    def markers_at(self, level: int) -> list[Marker]:
        return self.markers()

    def sections(self, pictures: Mapping[str, Picture], room: Room) -> list[Section]:
        return [Section("New regulators", untitled(self.schedules(room), "Positions"))]

    @classmethod
    def plan_tables(cls, plan: Plan) -> list[Table]:
        columns = [Column("branch"), Column("bus"), Column("unit")]
        rows = [[one.branch, one.bus, one.unit] for one in plan.regulators]
        return [Table("chosen_regulators", "Regulators of the chosen plan", columns, rows)]
