"""The files of a comparison."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from results.display import Display
from results.files import folder as run_folder
from results.files.comparison_file import load_comparison, write_comparison
from results.files.figures import save_figure
from results.files.report import write_report
from results.files.spreadsheets import write_csv
from results.plots.comparison import comparison_figures
from results.records.comparison import ComparisonRecord
from results.report.comparison import comparison_page
from results.table import Table
from results.tables import comparison as tables


def save(
    comparison: ComparisonRecord, kinds: Sequence[type[Display]], folder: Path, *, report: bool = True
) -> list[Path]:
    """Write into a claimed folder, in place of the run before."""
    written: list[Path] = []
    try:
        written += write_comparison(comparison, folder)
        written += (write_csv(table, folder / f"{table.name}.csv") for table in _stored_tables(comparison))
        written += _drawn(comparison, kinds, folder, "png", report)
    finally:
        if written:
            run_folder.record(folder, written)
        run_folder.release(folder)
    return written


def report_again(kinds: Sequence[type[Display]], folder: Path, figures: str | None) -> list[Path]:
    return list(_drawn(load_comparison(folder), kinds, folder, figures, report=True))


def _stored_tables(comparison: ComparisonRecord) -> list[Table]:
    return [table for table in (tables.methods_table(comparison), tables.curves_table(comparison)) if table.rows]


def _drawn(
    comparison: ComparisonRecord, kinds: Sequence[type[Display]], folder: Path, figures: str | None, report: bool
) -> Iterator[Path]:
    drawn = comparison_figures(comparison)
    yield from (save_figure(figure, folder / f"{name}.{figures}") for name, figure in drawn.items() if figures)
    if report:
        yield from write_report(comparison_page(comparison, kinds, drawn), _stored_tables(comparison), folder)
