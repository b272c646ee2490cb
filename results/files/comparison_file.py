"""`comparison.json`, and the chosen plan beside it."""

import os
from pathlib import Path

from network.errors import InputError
from results.files.atomic import write_text
from results.files.outputs import Output
from results.files.result_file import MAX_BYTES, json_text
from results.records.comparison import ComparisonRecord
from scenarios.documents.document import check_format, read_document, validated

NAME = "comparison.json"
CHOSEN = "chosen-plan.json"
_FIRST = ("method", "status", "total_cost", "feasible", "seconds", "gap_percent", "note")


def comparison_text(comparison: ComparisonRecord) -> str:
    document = comparison.model_dump(mode="json")
    document["methods"] = [{key: row[key] for key in _FIRST} | row for row in document["methods"]]
    return json_text(document) + "\n"


def chosen_plan_files(comparison: ComparisonRecord) -> list[Output]:
    if comparison.choice.chosen is None:
        return []
    text = json_text(comparison.choice.model_dump(mode="json")["chosen"]["plan"]) + "\n"
    return [Output(CHOSEN, lambda path: write_text(path, text))]


def load_comparison(source: str | os.PathLike[str]) -> ComparisonRecord:
    """Open a stored comparison, given its folder or its `comparison.json`."""
    path = Path(source, NAME) if os.path.isdir(source) else Path(source)  # noqa: PTH112
    document = read_document(path, MAX_BYTES)
    check_format(document, path)
    if "methods" not in document:
        raise InputError(f"{path}: is not a comparison: it has no methods")
    return validated(ComparisonRecord, document, path)
