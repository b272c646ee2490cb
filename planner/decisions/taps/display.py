"""Taps in tables, on the map and in the report."""

from collections.abc import Mapping

from network.model.multiphase import MultiphaseNetwork
from results.display import Display, Marker, Room
from results.page import Picture, Section
from results.table import COUNT, Column, Table
from results.tables.plan.schedule import Setting, schedule, untitled


class TapDisplay(Display):
    @property
    def operates(self) -> bool:
        return bool(self.evaluation.taps)

    def tables(self) -> list[Table]:
        rows = [
            (state.name, tap.name, position, ratio)
            for tap in self.evaluation.taps
            for state, position, ratio in zip(self.evaluation.levels, tap.position, tap.ratio, strict=True)
        ]
        columns = [Column("level"), Column("control"), Column("position", "", COUNT), Column("ratio", "", ".4f")]
        return [Table("taps", "Tap positions", columns, rows)]

    def schedules(self, room: Room) -> list[Table]:
        whole = Table("taps", "Tap positions", [Column("control"), Column("", form=COUNT)], [])
        return schedule(whole, [Setting(tap.name, tap.position) for tap in self.evaluation.taps], self.result, room)

    def markers(self) -> list[Marker]:
        ends = [(control.branch, control.end) for control in self.result.study.controls]
        if isinstance(network := self.result.study.network, MultiphaseNetwork):
            taps = network.taps
            ends += [(int(taps.branch[own.tap]), int(taps.end[own.tap])) for own in network.circuit.regulators]
        return [Marker("tap changer or regulator", "X", "hollow", 8, branch_ends=ends)]

    def sections(self, pictures: Mapping[str, Picture], room: Room) -> list[Section]:
        return [Section("Taps", untitled(self.schedules(room), "Positions"))]
