"""Reconductoring in tables, on the map and in the report."""

from collections import Counter
from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from network.model import BusId
from results.display import Display, Item, Marker, NewSite, Room
from results.page import Picture, Section
from results.records.plan import Plan
from results.table import MONEY, Column, Table
from results.wording import counted
from scenarios.equipment.branches import buses_of, row_of

_MOST_LISTED = 40
_KM = ",.3f"


class _Job(NamedTuple):
    """The lines of one stretch that get one conductor."""

    conductor: str
    rows: list[int]
    start: BusId
    end: BusId
    km: float
    cost: float


class ConductorDisplay(Display):
    in_baseline = False

    @property
    def bought(self) -> str:
        if not (jobs := self._jobs()):
            return ""
        names = {job.conductor for job in jobs}
        what = next(iter(names)) if len(names) == 1 else "new conductors"
        return f"{_km(sum(job.km for job in jobs))} of {what} in {counted(len(jobs), 'stretch', 'stretches')}"

    @property
    def brief(self) -> str:
        return f"{_km(sum(one.length_km for one in own))} strung" if (own := self.evaluation.conductors) else ""

    def items(self) -> list[Item]:
        return [
            Item(job.start, job.conductor, f"conductor, {_km(job.km)} to bus {job.end}", None, None, job.cost)
            for job in self._jobs()
        ]

    def new_sites(self) -> list[NewSite]:
        return [
            NewSite(job.end, f"{job.conductor} from {job.start} to {job.end}", job.conductor) for job in self._jobs()
        ]

    def tables(self) -> list[Table]:
        labels, rows = self.result.study.network.branches.label, []
        for number, job in enumerate(self._jobs(), start=1):
            loadings = [state.loading_percent for state in self.evaluation.levels if state.loading_percent]
            most = max((loading[row] or 0 for loading in loadings for row in job.rows), default=None)
            lines = "; ".join(labels[row] for row in job.rows)
            rows.append((number, job.conductor, job.start, job.end, len(job.rows), job.km, most, job.cost, lines))
        columns = [Column("stretch"), Column("conductor"), Column("from_bus", "from bus"), Column("to_bus", "to bus")]
        columns += [Column("lines", "", ",d"), Column("length_km", "km", _KM)]
        columns += [Column("max_loading_percent", "loading %", ",.1f"), Column("cost", "", MONEY), Column("branches")]
        note = "The loading is the highest at the levels. conductors.csv names each stretch's lines."
        return [Table("conductors", "Stretches to string", columns, rows, note)]

    def schedules(self, room: Room) -> list[Table]:
        return [table.only(*table.keys[:-1]).head(_MOST_LISTED) for table in self.tables() if table.rows]

    def markers(self) -> list[Marker]:
        rows = [row for job in self._jobs() for row in job.rows]
        return [Marker("new conductor", "", "solid", 5, new=True, branches=rows)]

    def sections(self, pictures: Mapping[str, Picture], room: Room) -> list[Section]:
        return [Section("Reconductoring", self.schedules(room))]

    @classmethod
    def plan_tables(cls, plan: Plan) -> list[Table]:
        rows = [[one.branch, one.conductor] for one in plan.conductors]
        return [
            Table("chosen_conductors", "Conductors of the chosen plan", [Column("branch"), Column("conductor")], rows)
        ]

    def _jobs(self) -> list[_Job]:
        network, jobs = self.result.study.network, []
        for _, job in groupby(self.evaluation.conductors, lambda one: one.stretch):
            lines = list(job)
            rows = [row_of(network, one.branch) for one in lines]
            met = Counter(bus for row in rows for bus in buses_of(network, row))
            ends = [bus for bus, count in met.items() if count == 1] or list(met)
            km, cost = sum(one.length_km for one in lines), sum(one.cost for one in lines)
            jobs.append(_Job(lines[0].conductor, rows, ends[0], ends[-1], km, cost))
        return jobs


def _km(length: float) -> str:
    return f"{length:,.{2 if length >= 0.1 else 3}f} km"
