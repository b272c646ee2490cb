"""The files of a comparison."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from results.display import Display
from results.files.comparison_file import NAME, chosen_plan_files, comparison_text, load_comparison
from results.files.outputs import Output, missing, write_derived, write_run
from results.files.report import csv_files, figure_files, page_file, workbook_file
from results.records.comparison import ComparisonRecord
from results.table import Table
from results.tables import comparison as tables


def save(
    comparison: ComparisonRecord, kinds: Sequence[type[Display]], folder: Path, *, report: bool = True
) -> list[Path]:
    """Write into a claimed folder, in place of the run before. `comparison.json` comes first."""
    derived = chain(_data(comparison), _drawn(comparison, kinds, "png", report=report))
    return write_run(folder, NAME, comparison_text(comparison), derived)


def report_again(kinds: Sequence[type[Display]], folder: Path, figures: str | None) -> list[Path]:
    """The report, the workbook and whatever else the folder lacks; with `figures`, also each figure as a file."""
    comparison = load_comparison(folder)
    drawn = _drawn(comparison, kinds, figures or "png", report=True)
    wanted = (one for one in drawn if figures or not one.name.endswith(".png") or not (folder / one.name).exists())
    return write_derived(folder, NAME, chain(missing(folder, _data(comparison)), wanted))


def _stored_tables(comparison: ComparisonRecord) -> list[Table]:
    return [table for table in (tables.methods_table(comparison), tables.curves_table(comparison)) if table.rows]


def _data(comparison: ComparisonRecord) -> Iterator[Output]:
    yield from chosen_plan_files(comparison)
    yield from csv_files(_stored_tables(comparison))


def _drawn(
    comparison: ComparisonRecord, kinds: Sequence[type[Display]], figures: str, *, report: bool
) -> Iterator[Output]:
    if report:
        yield workbook_file(_stored_tables(comparison))
    # Only figures may depend on matplotlib, or wait for it.
    from results.plots.comparison import comparison_figures
    from results.report.comparison import comparison_page

    yield from figure_files(drawn := comparison_figures(comparison), figures)
    if report:
        yield page_file(lambda: comparison_page(comparison, kinds, drawn))
