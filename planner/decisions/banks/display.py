"""Banks in tables, on the map and in the report. Readers want one switching schedule for new and installed ones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from network.model.multiphase import MultiphaseNetwork
from planner.decisions.banks.existing_capacitors import what_is_counted
from planner.decisions.banks.schedule import bank_settings, is_switched
from results.display import Display, Item, Marker, NewSite, Room
from results.page import Picture, Section
from results.records.plan import Plan
from results.table import KVAR, MONEY, POWER, Column, Table, shown
from results.tables.plan.schedule import schedule, untitled
from results.wording import buses, connected, counted

_MOST_ROWS = 60
_MOST_ORDERS = 8  # that the report lists for a bus
_BUS = Column("bus")
_SIZES = Column("fixed_kvar", "fixed kvar", KVAR), Column("switched_kvar", "switched kvar", KVAR)


class BankDisplay(Display):
    @property
    def bought(self) -> str:
        sites = self.evaluation.capacitors
        if not (banks := [bank for site in sites for bank in site.banks]):
            return ""
        size = shown(sum(bank.kvar for bank in banks), KVAR)
        return f"{counted(len(banks), 'capacitor bank')} ({size} kvar) at {buses([site.bus for site in sites])}"

    @property
    def brief(self) -> str:
        return f"new banks at {[site.bus for site in self.evaluation.capacitors]}"

    @property
    def site_note(self) -> str:
        return "Sizes are in kvar, and fixed unless marked." if self.evaluation.capacitors else ""

    def items(self) -> list[Item]:
        study, offer = self.result.study, self.result.study.spec.capacitors
        named = bool(offer and offer.catalogue)
        return [
            Item(
                site.bus,
                bank.name,
                "switched bank" if bank.switched else "fixed bank",
                bank.kvar,
                None,
                bank.cost,
                named,
                _stages(bank.stages_kvar),
                connected(study.network, study.bank_port(site.bus)),
            )
            for site in self.evaluation.capacitors
            for bank in site.banks
        ]

    def new_sites(self) -> list[NewSite]:
        sites = []
        for site in self.evaluation.capacitors:
            parts = ((site.fixed_kvar, ""), (site.switched_kvar, " switched"))
            sizes = " + ".join(f"{kvar:.8g}{part}" for kvar, part in parts if kvar)
            callout = f"{shown(site.fixed_kvar + site.switched_kvar, KVAR)} kvar"
            sites.append(NewSite(site.bus, f"{sizes} at {site.bus}", callout))
        return sites

    def tables(self) -> list[Table]:
        return [self._capacitors(), self._switching()]

    def schedules(self, room: Room) -> list[Table]:
        if not is_switched(self.evaluation):
            return []
        whole = Table("switching", "Switching schedule (kvar on)", [Column("bank"), Column("", form=KVAR)], [])
        return schedule(whole, bank_settings(self.evaluation), self.result, room)

    def details(self) -> list[Table]:
        return [self._power_quality()]

    def markers(self) -> list[Marker]:
        return [Marker("new bank", "s", "hollow", 8, [site.bus for site in self.evaluation.capacitors], new=True)]

    def markers_at(self, level: int) -> list[Marker]:
        return [
            Marker(
                "new bank on", "s", "hollow", 6, [site.bus for site in self.evaluation.capacitors if site.kvar[level]]
            )
        ]

    def plots(self) -> Mapping[str, Callable[..., None]]:
        from planner.decisions.banks.plot import plot_switching

        return {"switching": plot_switching}

    def pictures(self) -> Mapping[str, Picture]:
        from planner.decisions.banks.plot import switching_figure

        figure = switching_figure(self.result)
        return {"switching": Picture(figure, "The darker a cell, the more of the bank is on.")} if figure else {}

    def sections(self, pictures: Mapping[str, Picture], room: Room) -> list[Section]:
        switched = untitled(self.schedules(room), "Kvar that is on")
        fixed = "All new banks are fixed: they stay on at every level." * bool(
            self.evaluation.capacitors and not switched
        )
        quality = replace(self._power_quality(), note=self._quality_note()).head(_MOST_ROWS)
        return [Section("Banks", [fixed, pictures.get("switching"), *switched, quality])]

    @classmethod
    def plan_tables(cls, plan: Plan) -> list[Table]:
        rows = [[bank.bus, bank.fixed_kvar, bank.switched_kvar] for bank in plan.capacitors]
        return [Table("chosen_banks", "Banks of the chosen plan", [_BUS, *_SIZES], rows)]

    def _capacitors(self, most_orders: int | None = None) -> Table:
        figures = [
            _BUS,
            *_SIZES,
            Column("cost", "cost", MONEY),
            Column("short_circuit_mva", "short-circuit MVA", POWER),
            Column("voltage_step_percent", "step %", ".2f"),
        ]
        rows = []
        for site in self.evaluation.capacitors:
            orders = _orders(site.resonance_orders, most_orders)
            rows.append((*(getattr(site, column.key) for column in figures), orders, site.min_short_circuit_mva))
        columns = [
            *figures,
            Column("resonance_orders", "resonant orders", "s"),
            Column("min_short_circuit_mva", "weakest-grid MVA", POWER),
        ]
        return Table("capacitors", "Voltage step and resonance", columns, rows, always=True)

    def _power_quality(self) -> Table:
        keys = "bus", "short_circuit_mva", "min_short_circuit_mva", "voltage_step_percent", "resonance_orders"
        return self._capacitors(_MOST_ORDERS if self._judged_whole else None).only(*keys)

    @property
    def _judged_whole(self) -> bool:
        """False for a stored result whose figures count neither the sizes passed nor the existing capacitors."""
        return all(site.sizes_kvar for site in self.evaluation.capacitors)

    def _quality_note(self) -> str:
        harmonics = ", ".join(f"{order:g}" for order in self.result.study.spec.limits.harmonics)
        avoid = f"Resonant orders should avoid the harmonics {harmonics}."
        if not self._judged_whole:
            return f"The step is that of a bank's largest switch. {avoid}"
        two_grids = any(site.min_short_circuit_mva for site in self.evaluation.capacitors)
        weakest, strongest = (", on the weakest grid", ", on the strongest grid") if two_grids else ("", "")
        return (
            f"The step is that of the largest stage or fixed bank at a bus{weakest}. The orders are those of every size"
            f" that the bank passes{strongest}. {what_is_counted(self.result.study)} {avoid}"
        )

    def _switching(self) -> Table:
        banks = [(f"new bank at {site.bus}", site.bus, site.kvar) for site in self.evaluation.capacitors]
        banks += [(bank.name, bank.bus, bank.kvar) for bank in self.evaluation.installed_banks]
        rows = [
            (state.name, name, bus, on)
            for name, bus, kvar in banks
            for state, on in zip(self.evaluation.levels, kvar, strict=True)
        ]
        return Table(
            "switching", "Switching schedule", [Column("level"), Column("bank"), _BUS, Column("kvar", "", KVAR)], rows
        )


class InstalledBankDisplay(Display):
    @property
    def operates(self) -> bool:
        return bool(self.evaluation.installed_banks)

    def markers(self) -> list[Marker]:
        network, own = self.result.study.network, list[int]()
        if isinstance(network, MultiphaseNetwork):
            own = np.unique(network.shunts.node[network.shunts.y_step.imag > 0]).tolist()
        at = [bank.bus for bank in self.evaluation.installed_banks]
        return [Marker("installed bank", "s", "grey", 7, at, nodes=own)]


def _stages(stages_kvar: Sequence[float]) -> str | None:
    """Such as "2 x 300 + 1 x 600"."""
    return " + ".join(f"{len(list(equal))} x {kvar:.8g}" for kvar, equal in groupby(sorted(stages_kvar))) or None


def _orders(orders: Sequence[float], most: int | None) -> str | None:
    if most is not None and len(orders) > most:
        return f"{len(orders)} from {min(orders):.2f} to {max(orders):.2f}"
    return "; ".join(f"{order:.2f}" for order in sorted(orders, reverse=True)) or None
