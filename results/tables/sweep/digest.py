"""A sweep in a few lines and narrow tables, for the terminal and the report."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from results.records.sweep_run import SITE_COLUMNS, Row
from results.table import Table
from results.tables.sweep.result import SweepResult
from results.tables.sweep.tables import label
from results.wording import counted

_MOST_LINES = 4


def headline(result: SweepResult) -> str:
    total, done = result.counts.total(), result.counts["done"]
    parts = {
        "found no feasible plan": done - result.feasible_runs,
        "failed": result.counts["failed"],
        "missing": result.counts["missing"],
    }
    rest = ", ".join(f"{count:,} {what}" for what, count in parts.items() if count)
    runs, combinations = counted(total, "run"), counted(len(result.rows), "combination")
    if not rest:
        return f"{runs} of {combinations}; each found a feasible plan."
    return f"{runs} of {combinations}: {result.feasible_runs:,} feasible, {rest}."


def causes(result: SweepResult) -> list[str]:
    """Why runs failed."""
    return _commonest(result, lambda row: [row.error] if row.error else [], " failed", "cause")


def run_warnings(result: SweepResult) -> list[str]:
    return _commonest(result, lambda row: row.warnings, "", "warning")


def _commonest(result: SweepResult, said: Callable[[Row], Sequence[str]], verb: str, noun: str) -> list[str]:
    """What runs have to say, the commonest first, each with one run that shows it."""
    counts, example = Counter[str](), dict[str, tuple[int, int]]()
    for place, (entry, group) in enumerate(zip(result.index.combinations, result.rows, strict=True)):
        for (_, seed), row in zip(result.index.runs_of(entry), group, strict=True):
            for text in said(row):
                counts[text] += 1
                example.setdefault(text, (place, seed))
    lines = []
    for text, count in counts.most_common(_MOST_LINES):
        place, seed = example[text]
        which = f"{label(result.index, place)}, seed {seed}{' and others' * (count > 1)}"
        lines.append(f"{counted(count, 'run')}{verb} ({which}): {text}")
    rest = len(counts) - len(lines)
    return lines + [f"runs.csv has {counted(rest, f'more {noun}')}"] * bool(rest)


def costs(result: SweepResult) -> Table:
    keys = ["min_cost"]
    if len(result.index.seeds) > 1:
        keys += ["max_cost", "mean_cost", "std_cost", "share_at_best"]
    if result.feasible_runs < result.counts.total():
        keys.insert(0, "feasible_runs")
    if result.counts["done"] < result.counts.total():
        keys.insert(0, "runs")
    return _narrow(result, *keys, "mean_seconds")


def plans(result: SweepResult) -> Table:
    table = _narrow(result, "investment", "yearly_loss_mwh", *SITE_COLUMNS)
    return replace(table, title="Best plan of each combination", rows=table.rows if result.feasible_runs else [])


def _narrow(result: SweepResult, *keys: str) -> Table:
    summary, index = result.tables.summary, result.index
    table = summary.only("combination", *["case"] * bool(index.combinations[0].case), *index.axes, *keys)
    short = index.short_names
    return replace(table, columns=[one._replace(label=short.get(one.key, one.label)) for one in table.columns])
