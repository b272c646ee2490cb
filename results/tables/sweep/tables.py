"""A sweep's runs as tables."""

import json
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean, stdev

import numpy as np

from network.arrays import Floats
from results.records.sweep_index import Index, IndexEntry
from results.records.sweep_run import BRANCH_COLUMNS, MISSING, SITE_COLUMNS, Row, run_file
from results.table import COUNT, MONEY, POWER, Cell, Column, Table
from results.tables.sweep.ranks import SAME_COST, comparisons
from scenarios.sweeps.spec import SEARCH

Rows = Sequence[Sequence[Row]]  # [combination][seed]
SHARE = ".0%"
_PLAN = (
    Column("npv", "saving", MONEY),
    Column("investment", "investment", MONEY),
    Column("yearly_loss_mwh", "losses, MWh a year", POWER),
    *(Column(key, heading) for key, heading in (SITE_COLUMNS | BRANCH_COLUMNS).items()),
)


def runs_table(index: Index, rows: Rows) -> Table:
    columns = [
        *head_columns(index),
        Column("seed", form="d"),
        Column("total_cost", form=MONEY),
        Column("feasible"),
        *_PLAN,
    ]
    columns += [Column("generations", form=COUNT), Column("stopped_by"), Column("search_seconds", form=".2f")]
    columns += map(Column, ("status", "error", "warnings", "file"))
    lines = []
    for place, entry in enumerate(index.combinations):
        head = head_cells(index, place)
        for run, row in zip(index.runs_of(entry), rows[place], strict=True):
            _, seed = run
            file = None if row is MISSING else run_file(run, failed=row.status == "failed")
            search = (row.generations, row.stopped_by, row.search_seconds)
            ending = (row.status, row.error, " | ".join(row.warnings) or None, file)
            lines.append((*head, seed, row.total_cost, row.feasible, *_plan(row), *search, *ending))
    return Table("runs", "Runs", columns, lines)


def summary_table(index: Index, rows: Rows) -> Table:
    columns = [
        *head_columns(index),
        Column("runs", "done", COUNT),
        Column("feasible_runs", "feasible", COUNT),
        Column("failed_runs", "failed", COUNT),
        Column("min_cost", "min", MONEY),
        Column("max_cost", "max", MONEY),
        Column("mean_cost", "mean", MONEY),
        Column("std_cost", "σ", ",.1f"),
        Column("mean_seconds", "time, s", ".2f"),
        Column("share_at_best", "at best", SHARE),
        *_PLAN,
    ]
    lines = []
    for place, (group, least) in enumerate(zip(rows, least_costs(index, rows), strict=True)):
        done = [row for row in group if row.status == "done"]
        costs = [row.total_cost for row in done if row.feasible and row.total_cost is not None]
        best = min((row for row in done if row.feasible), key=lambda row: row.total_cost or 0, default=MISSING)
        counts = (len(done), len(costs), sum(row.status == "failed" for row in group))
        spread = (min(costs), max(costs), fmean(costs)) if costs else (None, None, None)
        at_best = sum(cost <= least + SAME_COST * abs(least) for cost in costs)
        effort = (fmean(row.search_seconds or 0 for row in done), at_best / len(done)) if done else (None, None)
        deviation = stdev(costs) if len(costs) > 1 else None
        lines.append((*head_cells(index, place), *counts, *spread, deviation, *effort, *_plan(best)))
    return Table("summary", "Total cost of each combination", columns, lines)


def buses_table(rows: Rows) -> Table:
    feasible = [row for group in rows for row in group if row.feasible]
    kvar = defaultdict(list)
    for row in feasible:
        for site in dict.fromkeys(row.sites):
            kvar[site.bus, site.equipment].append(site.kvar)
    columns = [Column("bus"), Column("equipment"), Column("runs", "runs", COUNT)]
    columns += [Column("share", "share of feasible runs", SHARE), Column("mean_kvar", "mean kvar", MONEY)]
    lines = [
        (*site, len(kvar[site]), len(kvar[site]) / len(feasible), fmean(kvar[site]) or None)
        for site in sorted(kvar, key=lambda site: -len(kvar[site]))
    ]
    return Table("buses", "How often each bus is chosen", columns, lines)


def rank_table(index: Index, rows: Rows) -> Table:
    problems: dict[int, dict[int, Floats]] = defaultdict(dict)
    for place, entry in enumerate(index.combinations):
        if entry.method == SEARCH:
            problems[entry.problem][place] = costs_of(rows[place])
    columns = [Column("first"), Column("second"), Column("first_better", "first is cheaper", SHARE)]
    columns += [Column("p_value", "p", ".3g"), Column("p_holm", "p, corrected", ".3g")]
    lines = [
        (label(index, first), label(index, second), *figures)
        for problem in problems.values()
        for first, second, *figures in comparisons(problem)
    ]
    return Table("rank_tests", "Rank tests between search settings", columns, lines)


def with_savings(index: Index, rows: Rows) -> list[list[Row]]:
    """The runs of a problem share the best of their baselines, so that their savings differ as their costs do."""
    baselines = defaultdict[int, list[tuple[int, float]]](list)
    for entry, group in zip(index.combinations, rows, strict=True):
        baselines[entry.problem] += [
            (row.baseline.violations, row.baseline.total_cost) for row in group if row.baseline
        ]
    best = {problem: min(found)[1] for problem, found in baselines.items() if found}

    def saving(row: Row, problem: int) -> Row:
        known = row.feasible and row.total_cost is not None and problem in best
        return row._replace(npv=best[problem] - (row.total_cost or 0)) if known else row

    return [[saving(row, one.problem) for row in group] for one, group in zip(index.combinations, rows, strict=True)]


def costs_of(group: Sequence[Row]) -> Floats:
    """Of the finished runs; infinite where the plan is not feasible."""
    return np.array([row.total_cost if row.feasible else np.inf for row in group if row.status == "done"], float)


def least_costs(index: Index, rows: Rows) -> list[float]:
    """For each combination, the least cost that any method or search setting found for its problem."""
    least: dict[int, float] = {}
    for entry, group in zip(index.combinations, rows, strict=True):
        least[entry.problem] = float(costs_of(group).min(initial=least.get(entry.problem, np.inf)))
    return [least[entry.problem] for entry in index.combinations]


def label(index: Index, place: int) -> str:
    entry = index.combinations[place]
    parts = [setting(entry, index.axes), entry.method * (index.methods != [SEARCH])]
    return ", ".join(filter(None, parts)) or index.study


def setting(entry: IndexEntry, keys: Sequence[str]) -> str:
    """The case and these keys' values, in words."""
    values = [f"{key} = {spelled(entry.parameters.get(key))}" for key in keys]
    return ", ".join([entry.case, *values] if entry.case else values)


def spelled(value: object) -> str:
    """A parameter's value as the sweep file has it."""
    return "none" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def head_columns(index: Index) -> list[Column]:
    case = [Column("case")] if index.combinations[0].case else []
    return [Column("combination", "no."), *case, *map(Column, index.parameters), Column("method")]


def head_cells(index: Index, place: int) -> list[Cell]:
    entry = index.combinations[place]
    cells = {
        key: value if isinstance(value, int | float) else spelled(value) for key, value in entry.parameters.items()
    }
    return [
        place + 1,
        *([entry.case] if index.combinations[0].case else []),
        *map(cells.get, index.parameters),
        entry.method,
    ]


def _plan(row: Row) -> tuple[Cell, ...]:
    listed = ("; ".join(site.text for site in row.sites if site.column == key) or None for key in SITE_COLUMNS)
    return row.npv, row.investment, row.yearly_loss_mwh, *listed, *(text or None for text in row.branches)
