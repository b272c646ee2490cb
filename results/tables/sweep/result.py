"""Everything that a sweep found."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from results.records.sweep_index import Index
from results.records.sweep_run import MISSING, Row, RunId
from results.table import Table
from results.tables.sweep import methods, tables
from results.wording import listed

if TYPE_CHECKING:
    from pandas import DataFrame


class Tables(NamedTuple):
    summary: Table
    runs: Table
    buses: Table
    rank_tests: Table
    methods: Table  # These two have rows only where several methods ran.
    gaps: Table

    def stored(self) -> list[Table]:
        return list(self) if self.methods.rows else [self.summary, self.runs, self.buses, self.rank_tests]

    def __call__(self) -> "dict[str, DataFrame]":
        """A DataFrame for each, by name, as `tables()` gives for every kind of result."""
        return {table.name: _frame(table) for table in self}


class SweepResult:
    """Its DataFrames are also the sweep's CSV files."""

    def __init__(self, index: Index, found: Mapping[RunId, Row]) -> None:
        self.index, self.found = index, found
        rows = [[found.get(run, MISSING) for run in index.runs_of(entry)] for entry in index.combinations]
        self.rows = tables.with_savings(index, rows)
        self.points = methods.points_of(index, self.rows) if len(index.methods) > 1 else []
        self.counts = Counter[str](row.status for group in self.rows for row in group)
        self.feasible_runs = sum(row.feasible for group in self.rows for row in group)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count in self.counts.items())
        return f"<SweepResult {self.index.name!r}: {len(self.rows):,} combinations; runs: {counts}>"

    @property
    def releases(self) -> list[str]:
        """Those that planned its runs."""
        return sorted({row.release for group in self.rows for row in group if row.release}) or [self.index.release]

    @property
    def warnings(self) -> list[str]:
        """About the sweep file and its studies. Those of a single run are in the column `warnings` of `runs`."""
        return [*self.index.warnings, *self.release_warnings]

    @property
    def release_warnings(self) -> list[str]:
        if len(releases := self.releases) == 1:
            return []
        mixed = f"the runs are from feeder-planner {listed(releases)}, which may search differently"
        return [f"{mixed}; use a new folder to plan them all alike"]

    @cached_property
    def tables(self) -> Tables:
        both = self.index, self.rows
        return Tables(
            tables.summary_table(*both),
            tables.runs_table(*both),
            tables.buses_table(self.rows),
            tables.rank_table(*both),
            methods.methods_table(self.index, self.points),
            methods.gaps_table(self.index, self.points),
        )

    def of_winners(self) -> "SweepResult":
        """With only the winning method at each point, or else the first."""
        if not self.points:
            return self
        places = [methods.leader(point).place for point in self.points]
        entries = [self.index.combinations[place].model_copy(update={"method": "the winner"}) for place in places]
        best = SweepResult(self.index.model_copy(update={"combinations": entries}), self.found)
        best.rows = [self.rows[place] for place in places]  # with the savings over all methods' baselines
        return best

    @cached_property
    def runs(self) -> "DataFrame":
        """A row for each run."""
        return _frame(self.tables.runs)

    @cached_property
    def summary(self) -> "DataFrame":
        """A row for each combination. Costs are those of its feasible runs, and the plan is that of its best."""
        return _frame(self.tables.summary)

    @cached_property
    def buses(self) -> "DataFrame":
        """How often each bus gets new equipment, among all feasible runs."""
        return _frame(self.tables.buses)

    @cached_property
    def rank_tests(self) -> "DataFrame":
        """Mann-Whitney tests between the combinations that differ in their search settings alone."""
        return _frame(self.tables.rank_tests)

    @cached_property
    def methods(self) -> "DataFrame":
        """A row for each method, if there are several: its wins, its gaps to the winners, and its time."""
        return _frame(self.tables.methods)

    @cached_property
    def gaps(self) -> "DataFrame":
        """A row for each method at each point, if there are several."""
        return _frame(self.tables.gaps)


def _frame(table: Table) -> "DataFrame":
    """A column of numbers stays one when it has no value at all."""
    frame = table.frame()
    return frame.astype({one.key: float for one in table.columns if one.form and frame[one.key].dtype == object})
