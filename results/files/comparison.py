"""The files of a comparison, with its page."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from results.files import folder as run_folder
from results.files.comparison_file import load_comparison, write_comparison
from results.files.spreadsheets import write_csv, write_workbook
from results.plots.comparison import comparison_figures
from results.plots.saving import save_figure
from results.records.comparison import Comparison
from results.report.page import NAME, WORKBOOK, Block, Code, KeyFigure, Notice, Page, Picture, Section, write_page
from results.table import Table
from results.tables import comparison as tables
from results.tables.plan.inputs import toml_text
from results.wording import money


def save(comparison: Comparison, folder: Path, *, report: bool = True) -> list[Path]:
    """Write into a claimed folder, in place of the run before."""
    written: list[Path] = []
    try:
        written += write_comparison(comparison, folder)
        written += (write_csv(table, folder / f"{table.name}.csv") for table in _stored_tables(comparison))
        written += _drawn(comparison, folder, "png", report)
    finally:
        if written:
            run_folder.record(folder, written)
        run_folder.release(folder)
    return written


def report_again(folder: Path, figures: str | None) -> list[Path]:
    return list(_drawn(load_comparison(folder), folder, figures, report=True))


def _stored_tables(comparison: Comparison) -> list[Table]:
    return [table for table in (tables.methods_table(comparison), tables.curves_table(comparison)) if table.rows]


def _drawn(comparison: Comparison, folder: Path, figures: str | None, report: bool) -> Iterator[Path]:
    drawn = comparison_figures(comparison)
    yield from (save_figure(figure, folder / f"{name}.{figures}") for name, figure in drawn.items() if figures)
    if report:
        yield write_page(comparison_page(comparison, drawn), folder / NAME)
        yield write_workbook(_stored_tables(comparison), folder / WORKBOOK)


def comparison_page(comparison: Comparison, drawn: dict[str, Figure]) -> Page:
    best, bound, baseline = comparison.best, comparison.lower_bound, comparison.baseline
    known = ("not known", "") if bound is None else (money(bound), "no feasible plan costs less")
    figures = [KeyFigure("lower_bound", "Lower bound", *known)]
    if best:
        gap = "" if best.gap_percent is None else f"{best.gap_percent:z.4f} % above the bound"
        figures[:0] = [
            KeyFigure("total_cost", "Least total cost", money(best.total_cost), gap),
            KeyFigure("investment", "Its investment", money(best.investment)),
            KeyFigure("npv", "Its NPV", money(best.npv), "over buying nothing"),
        ]
    curves: list[Block] = (
        [
            Picture(drawn["curves"], _CURVES_CAPTION),
            "Buying nothing breaks a limit, so a plan can be needed and still have a negative NPV."
            * (not baseline.feasible),
            tables.curves_table(comparison).head(200),
        ]
        if "curves" in drawn
        else []
    )
    versions = ", ".join(f"{name} {version}" for name, version in comparison.versions.items())
    return Page(
        "Comparison of methods",
        comparison.name,
        tables.headline(comparison),
        "good" if best else "bad",
        figures,
        [
            Notice("Warnings", comparison.warnings),
            tables.decision(comparison.choice),
            tables.chosen_banks_table(comparison),
        ],
        [
            Section(
                "Methods",
                [
                    "One judge prices every plan, by a power flow of each level. The gap is down to the lower bound.",
                    replace(tables.brief_methods_table(comparison), title=""),
                    *tables.remarks(comparison),
                    Picture(drawn["comparison"], f"Each method had up to {comparison.time_limit:g} s."),
                ],
            ),
            Section("Gain against investment", curves),
            Section("Inputs", [Code(toml_text(comparison.study), "The study")]),
        ],
        f"Seed {comparison.seed}. {versions}.",
    )


_CURVES_CAPTION = (
    "Each point of an approach is one compensation price; approach II has a curve for each reference level. The search"
    " (ga) was run again with some of their investments as its budget. Points far beyond the best plan are left out."
)
