"""`result.json`."""

import json
import os
from pathlib import Path
from typing import TypeVar

from network.errors import InputError
from results.files.atomic import write_text
from results.records.evaluation import DECISIONS
from results.records.result import FORMAT, ResultRecord
from scenarios.documents.document import MutableDocument, check_format, read_document, validated
from scenarios.study.storage import KEYS, study_document, study_from

Stored = TypeVar("Stored", bound=ResultRecord)
NAME = "result.json"
MAX_BYTES = 2_000_000_000
_FIRST = ("feasible", "total_cost", "investment", "seed", "search_seconds", *DECISIONS)
_DERIVED = ("format", "name", "appraisal", *KEYS)


def result_document(result: ResultRecord) -> MutableDocument:
    fields, study, appraisal = result.model_dump(mode="json"), result.study, result.appraisal
    return {
        "format": FORMAT,
        "name": study.name,
        **{key: fields.get(key, getattr(result, key)) for key in _FIRST},  # even those that are sparse
        "appraisal": appraisal and appraisal.model_dump(),
        **fields,
        **study_document(study),
    }


def result_text(result: ResultRecord) -> str:
    return json_text(result_document(result)) + "\n"


def write_result(result: ResultRecord, path: Path) -> None:
    write_text(path, result_text(result))


def read_result(source: str | os.PathLike[str], kind: type[Stored]) -> Stored:
    """Given its folder or its `result.json`."""
    path = Path(source, NAME) if os.path.isdir(source) else Path(source)  # noqa: PTH112
    document = read_document(path, MAX_BYTES)
    check_format(document, path, FORMAT)
    if not all(isinstance(document.get(key), dict) for key in ("study", "network")):
        raise InputError(f"{path}: is not the result of a plan: it has no study or no network")
    study = study_from(document, path, path.parent)
    fields = {key: value for key, value in document.items() if key not in _DERIVED}
    return validated(kind, {**fields, "study": study}, path)


def json_text(value: object, indent: str = "") -> str:
    """JSON with a line for each key, and lists of plain values on one line."""
    inner = indent + " "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {json_text(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + json_text(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)
