"""The report of a sweep."""

from collections.abc import Sequence

from results.page import Block, Code, KeyFigure, Notice, Page, Picture, Section
from results.plots import sweep as plots
from results.plots.sweep import Plot
from results.table import MONEY, shown
from results.tables.plan.inputs import toml_text
from results.tables.sweep import digest
from results.tables.sweep.result import SweepResult
from results.wording import counted

_MOST_ROWS = 100
_SUMMARY = (
    "Costs are those of the feasible runs. A run is at the best when it is within one millionth of the least cost"
    " that any seed or search setting found for the same problem."
)
_RANKS = (
    "Two-sided Mann-Whitney tests on the total cost, with infeasible runs ranked last and Holm's correction for each"
    " problem. A corrected p below 0.05 is evidence that two settings differ."
)
_AGREED = "All feasible runs of each problem found the same cost, whatever their seed."
_REPEAT = (
    "To repeat a run, save this study beside the files that it names, and give it to planner plan with the run's seed"
    " and a --set for each of its parameters in runs.csv."
)


def sweep_plots(result: SweepResult) -> dict[str, list[Plot]]:
    """By the section that shows them."""
    drawn = {"parameters": list(plots.parameter_plots(result)), "seeds": [], "buses": []}
    if len(result.index.seeds) > 1 and (spread := plots.seed_spread(result)):
        caption = "A dot is a feasible run, and a box spans the quartiles. Of the combinations whose runs differ most."
        drawn["seeds"].append(Plot("seed_spread", spread, caption))
    if result.tables.buses.rows:
        drawn["buses"].append(Plot("buses", plots.bus_shares(result), "The buses that most often get new equipment."))
    return drawn


def sweep_page(result: SweepResult, drawn: dict[str, list[Plot]]) -> Page:
    pictures = {name: [Picture(plot.figure, plot.caption) for plot in group] for name, group in drawn.items()}
    ranks, total = result.tables.rank_tests, result.counts.total()
    warnings = [*result.warnings, *digest.run_warnings(result)]
    index = result.index
    agreed = _AGREED if result.feasible_runs and len(index.seeds) > 1 else None
    spread: Sequence[Block] = pictures["seeds"] or [agreed]
    return Page(
        "Sweep",
        index.name,
        digest.headline(result),
        "good" if result.feasible_runs == total else "caution" if result.feasible_runs else "bad",
        figures=_key_figures(result),
        opening=[
            Notice("Failed runs", digest.causes(result), "bad"),
            Notice("Warnings", warnings),
        ],
        sections=[
            Section("Costs", [digest.costs(result).head(_MOST_ROWS), _SUMMARY]),
            Section("Parameters", pictures["parameters"]),
            Section("Seeds", [*spread, ranks.head(_MOST_ROWS), _RANKS if ranks.rows else None]),
            Section("Plans", [digest.plans(result).head(_MOST_ROWS)]),
            Section("Buses", [*pictures["buses"], result.tables.buses.head(_MOST_ROWS)]),
            Section("Inputs", [_REPEAT, Code(toml_text(index.settings), "The study")]),
        ],
        footer=f"Study: {index.study}. Planned by feeder-planner {index.release}. Each run is a row of runs.csv.",
    )


def _key_figures(result: SweepResult) -> list[KeyFigure]:
    rows = [row for group in result.rows for row in group]
    costs = [row.total_cost for row in rows if row.feasible and row.total_cost is not None]
    seconds = sum(row.search_seconds or 0 for row in rows)
    least, most = (shown(end(costs, default=None), MONEY) for end in (min, max))
    return [
        KeyFigure("runs", "Runs", f"{len(rows):,}", f"{counted(len(result.index.seeds), 'seed')} a combination"),
        KeyFigure("min_cost", "Least total cost", least, f"the highest is {most}" if costs else "no feasible plan"),
        KeyFigure("search_seconds", "Search time", f"{seconds:,.1f} s", "of all runs together"),
    ]
