"""The report of a sweep."""

from collections.abc import Sequence
from dataclasses import replace

from results.page import Block, Code, KeyFigure, Notice, Page, Picture, Section
from results.plots import sweep as plots
from results.plots.sweep import Plot
from results.plots.sweep_methods import method_plots
from results.report.render import render
from results.table import MONEY, shown
from results.tables.plan.inputs import toml_text
from results.tables.sweep import digest
from results.tables.sweep.result import SweepResult
from results.wording import counted, listed
from scenarios.sweeps.spec import SEARCH

_MOST_ROWS, _MOST_IN_A_CARD = 100, 15
_SUMMARY = (
    "Costs are those of the feasible runs. A run is at the best when it is within one millionth of the least cost"
    " that any seed, method or search setting found for the same problem."
)
_RANKS = (
    "Two-sided Mann-Whitney tests on the total cost, with infeasible runs ranked last and Holm's correction for each"
    " problem. A corrected p below 0.05 is evidence that two settings differ."
)
_METHODS = (
    "A point is one set of the parameters' values. There, the winner is the method whose runs are feasible most often"
    " and then cost least on average; costs within one millionth tie. A gap is what a method's plan costs more than the"
    " winner's. The saving is over buying nothing. Every plan is priced alike."
    " No method starts from another's plan."
)
_AGREED = "At each point, all feasible runs of the search found the same cost, whatever their seed."
_REPEAT = (
    "To repeat a run, save this study beside the files that it names, and give it to planner plan with the run's seed"
    " and a --set for each of its parameters in runs.csv. For another method than ga, give them to planner compare."
)


def sweep_plots(result: SweepResult) -> dict[str, list[Plot]]:
    """By the section that shows them."""
    drawn = {
        "methods": list(method_plots(result)),
        "parameters": list(plots.parameter_plots(result.of_winners())),
        "seeds": [],
        "buses": [],
    }
    if len(result.index.seeds) > 1 and (spread := plots.seed_spread(result)):
        caption = "A dot is a feasible run, and a box spans the quartiles. Of the combinations whose runs differ most."
        drawn["seeds"].append(Plot("seed_spread", spread, caption))
    if result.tables.buses.rows:
        drawn["buses"].append(Plot("buses", plots.bus_shares(result), "The buses that most often get new equipment."))
    return drawn


def sweep_page(result: SweepResult, drawn: dict[str, list[Plot]]) -> Page:
    pictures = {name: [Picture(plot.figure, plot.caption) for plot in group] for name, group in drawn.items()}
    ranks, total = result.tables.rank_tests, result.counts.total()
    index = result.index
    currency = index.settings.get("economics", {}).get("currency")
    money = f" Money is in {currency}." if currency else ""
    releases = listed(result.releases)
    agreed = _AGREED if result.feasible_runs and len(index.seeds) > 1 and SEARCH in index.methods else None
    spread: Sequence[Block] = pictures["seeds"] or [agreed]
    return Page(
        "Sweep",
        index.name,
        digest.headline(result),
        "good" if result.feasible_runs == total else "caution" if result.feasible_runs else "bad",
        figures=_key_figures(result),
        opening=_opening(result),
        sections=[
            Section(
                "Methods",
                [_METHODS, digest.side_by_side(result).head(_MOST_ROWS), *pictures["methods"]] if result.points else [],
            ),
            Section("The winner's saving" if result.points else "Parameters", pictures["parameters"]),
            Section("Costs", [digest.total_costs(result).head(_MOST_ROWS), _SUMMARY]),
            Section("Seeds", [*spread, ranks.head(_MOST_ROWS), _RANKS if ranks.rows else None]),
            Section("Plans", [digest.plans(result).head(_MOST_ROWS)]),
            Section("Buses", [*pictures["buses"], result.tables.buses.head(_MOST_ROWS)]),
            Section("Inputs", [_REPEAT, Code(toml_text(index.settings), "The study")]),
        ],
        footer=f"Study: {index.study}.{money} Planned by feeder-planner {releases}. runs.csv has each run.",
    )


def sweep_card(result: SweepResult) -> str:
    """For a notebook."""
    page = sweep_page(result, {name: [] for name in ("methods", "parameters", "seeds", "buses")})
    return render(replace(page, opening=[*page.opening, digest.costs(result).head(_MOST_IN_A_CARD)]), "card.html")


def _opening(result: SweepResult) -> list[Block]:
    return [
        Notice("Failed runs", digest.causes(result), "bad"),
        Notice("Warnings", [*result.warnings, *digest.run_warnings(result)]),
        result.tables.methods,
    ]


def _key_figures(result: SweepResult) -> list[KeyFigure]:
    rows = [row for group in result.rows for row in group]
    costs = [row.total_cost for row in rows if row.feasible and row.total_cost is not None]
    seconds = sum(row.search_seconds or 0 for row in rows)
    least, most = (shown(end(costs, default=None), MONEY) for end in (min, max))
    savings = [row.npv for row in rows if row.npv is not None]
    smallest, largest = (shown(end(savings, default=None), MONEY) for end in (min, max))
    saved = [KeyFigure("max_npv", "Largest saving", largest, f"the smallest is {smallest}")] if savings else []
    return [
        KeyFigure("runs", "Runs", f"{len(rows):,}", f"{counted(len(result.index.seeds), 'seed')} a combination"),
        KeyFigure("min_cost", "Least total cost", least, f"the highest is {most}" if costs else "no feasible plan"),
        *saved,
        KeyFigure("search_seconds", "Search time", f"{seconds:,.1f} s", "of all runs together"),
    ]
