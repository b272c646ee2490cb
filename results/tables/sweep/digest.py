"""A sweep in a few lines and narrow tables, for the terminal and the report."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from results.records.sweep_run import BRANCH_COLUMNS, SITE_COLUMNS, Row
from results.table import MONEY, Column, Table, shown
from results.tables.sweep.methods import FINE_SHARE, Standing, leader, winners
from results.tables.sweep.result import SweepResult
from results.tables.sweep.tables import label
from results.wording import counted, listed
from scenarios.sweeps.spec import SEARCH

_MOST_LINES = 4


def headline(result: SweepResult) -> str:
    return " ".join(filter(None, [_verdict(result), _tally(result)]))


def _verdict(result: SweepResult) -> str:
    """Which method wins, and how often."""
    if not (judged := [won for point in result.points if (won := winners(point))]):
        return ""
    wins, points = Counter(method for won in judged for method in won), counted(len(judged), "point")
    if all(len(won) == len(result.index.methods) for won in judged):
        return f"The methods tie at {'every point' if len(judged) == len(result.points) else points}."
    first, *others = sorted(result.index.methods, key=lambda method: -wins[method])
    rest = [f"{method} at {wins[method] or 'none'}" for method in others]
    ties = "; a tie is a win for each" * any(len(won) > 1 for won in judged)
    return listed([f"The method {first} wins at {wins[first]:,} of {points}", *rest], 6) + f"{ties}."


def _tally(result: SweepResult) -> str:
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
    """The one table that says most: of the methods' gaps if there are several, else of the total costs."""
    return side_by_side(result) if result.points else total_costs(result)


def side_by_side(result: SweepResult) -> Table:
    index = result.index
    heads = _narrow(result)
    columns = [*heads.columns[1:-1], Column("npv", "winner's saving", MONEY)]
    columns += [Column(method, form="s") for method in index.methods]
    lines = []
    for point in result.points:
        best = leader(point)
        cells = [_gap_in_words(one, result.rows[one.place]) for one in point.values()]
        lines.append((*heads.rows[best.place][1:-1], best.npv if best.wins else None, *cells))
    note = "How much more each method's plan costs than the winner's, and what share of the winner's saving that is."
    return Table("gaps", "The methods at each point", columns, lines, note)


def _gap_in_words(one: Standing, runs: Sequence[Row]) -> str:
    if one.wins:
        return "wins"
    if any(row.status == "missing" for row in runs):
        return "not run yet"
    if one.cost is None:
        return "failed" if all(row.status == "failed" for row in runs) else "not feasible"
    if one.feasible_share < 1:
        return f"{sum(row.feasible for row in runs)} of {len(runs)} feasible"
    if one.gap is None:
        return "-"
    return f"+{one.gap:,.{0 if one.gap >= 10 else 2}f}" + f" ({shown(one.gap_share, FINE_SHARE)})" * (
        one.gap_share is not None
    )


def total_costs(result: SweepResult) -> Table:
    keys = ["min_cost"]
    if len(result.index.seeds) > 1:
        keys += ["max_cost", "mean_cost", "std_cost", "share_at_best"]
    if result.feasible_runs < result.counts.total():
        keys.insert(0, "feasible_runs")
    if result.counts["done"] < result.counts.total():
        keys.insert(0, "runs")
    return _narrow(result, *keys, "mean_seconds")


def plans(result: SweepResult) -> Table:
    table = _narrow(result, "npv", "investment", "yearly_loss_mwh", *SITE_COLUMNS, *BRANCH_COLUMNS)
    if result.points:
        rows = [table.rows[one.place] for one in map(leader, result.points) if one.wins]
        return replace(table, title="The winner's plan at each point", rows=rows)
    return replace(table, title="Best plan of each combination", rows=table.rows if result.feasible_runs else [])


def _narrow(result: SweepResult, *keys: str) -> Table:
    summary, index = result.tables.summary, result.index
    table = summary.only(
        "combination",
        *["case"] * bool(index.combinations[0].case),
        *index.axes,
        *["method"] * (index.methods != [SEARCH]),
        *keys,
    )
    short = index.short_names
    return replace(table, columns=[one._replace(label=short.get(one.key, one.label)) for one in table.columns])
