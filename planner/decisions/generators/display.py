"""Generators in tables, on the map and in the report."""

import math
from collections.abc import Callable, Mapping

from network.model.phases import port_at
from planner.decisions.generators.naming import Named, named
from results.display import Display, Item, Marker, NewSite, Room
from results.page import Picture, Section
from results.table import POWER, Column, Table
from results.tables.plan.schedule import Setting, schedule
from results.wording import buses, connected, counted


class GeneratorDisplay(Display):
    @property
    def bought(self) -> str:
        sites = [site.bus for site in self.new_sites()]
        return f"{counted(len(sites), 'generator')} at {buses(sites)}" if sites else ""

    @property
    def operates(self) -> bool:
        return bool(self.evaluation.generators)

    def items(self) -> list[Item]:
        network = self.result.study.network
        return [
            Item(
                unit.bus,
                unit.unit,
                f"{unit.kind} generator",
                None,
                machine.p_max_kw,
                unit.cost,
                connection=connected(network, port_at(network, unit.bus)),
            )
            for _, unit, machine in self._named()
            if unit.unit
        ]

    def new_sites(self) -> list[NewSite]:
        bought = (
            (one.bus, f"{one.unit} of {one.size_kw:,.0f} kW" if one.size_kw else one.unit)
            for one in self.evaluation.generators
        )
        return [NewSite(bus, f"{what} at {bus}", what) for bus, what in bought if what]

    def tables(self) -> list[Table]:
        rows = [
            (state.name, name, unit.bus, p, q, abs(p) / math.hypot(p, q) if p or q else None, available)
            for name, unit, _ in self._named()
            for state, p, q, available in zip(
                self.evaluation.levels, unit.p_kw, unit.q_kvar, unit.available_kw, strict=True
            )
        ]
        values = [Column("p_kw", "kW", POWER), Column("q_kvar", "kvar", POWER), Column("power_factor", "pf", ".3f")]
        columns = [*map(Column, ("level", "generator", "bus")), *values, Column("available_kw", "available kW", POWER)]
        return [Table("dispatch", "Dispatch", columns, rows)]

    def schedules(self, room: Room) -> list[Table]:
        settings = [
            Setting(f"{name}, {measure}", values)
            for name, unit, _ in self._named()
            for measure, values in (("kW", unit.p_kw), ("kvar", unit.q_kvar))
        ]
        whole = Table("dispatch", "Dispatch", [Column("output"), Column("", form=POWER)], [])
        return schedule(whole, settings, self.result, room)

    def markers(self) -> list[Marker]:
        own = [one.bus for one in self.evaluation.generators if not one.unit]
        listed = self.result.study.network.generators.node.tolist()
        return [
            Marker("generator", "^", "hollow", 10, own, nodes=listed),
            Marker("new generator", "^", "solid", 10, [site.bus for site in self.new_sites()], new=True),
        ]

    def plots(self) -> Mapping[str, Callable[..., None]]:
        from planner.decisions.generators.plot import plot_capability

        return {"capability": plot_capability}

    def pictures(self) -> Mapping[str, Picture]:
        from planner.decisions.generators.plot import capability_figure

        caption = "The dispatch at each level, inside the limits of power, rating and power factor."
        return {"capability": Picture(capability_figure(self.result), caption)} if self.result.generators else {}

    def sections(self, pictures: Mapping[str, Picture], room: Room) -> list[Section]:
        return [Section("Generators", [pictures.get("capability"), *self.schedules(room)])]

    def _named(self) -> list[Named]:
        return named(self.result.study, self.evaluation.generators)
