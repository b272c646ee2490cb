"""The names of the files that a run may write."""

from results.records.evaluation import DECISIONS

_TABLES = (
    *("summary", "purchases", "levels", "costs", "violations", "warnings", "alternatives", "convergence"),
    *("voltages", "voltages_before", "loading", "loading_before", "inputs", "replay", "controllers", "binding"),
    *("existing_violations", "phase_voltages", "phase_voltages_before", "own_controls"),
    *(name + when for schema in DECISIONS.values() for name in schema.tables for when in ("", "_before")),
)
_FIGURES = (
    *("voltages", "voltage_range", "convergence", "feeder", "loading", "payback", "replay"),
    *(name for schema in DECISIONS.values() for name in schema.figures),
)
MAIN_FILES = ("result.json", "comparison.json", "sweep-index.json")
# A file of such a name stops a run, whoever made it.
RESERVED = (
    *MAIN_FILES,
    *("runs.csv", "buses.csv", "rank_tests.csv", "gaps.csv"),
    *("chosen-plan.json", "methods.csv", "curves.csv", "comparison.png", "curves.png"),
    *("report.html", "report.xlsx"),
    *(f"{name}.csv" for name in _TABLES),
    *(f"{name}.{kind}" for name in _FIGURES for kind in ("png", "svg")),
)
