"""`result.json`."""

import json
import os
from pathlib import Path
from typing import Any

from network.errors import InputError
from results.files.atomic import write_text
from results.records.result import FORMAT, Result
from scenarios.documents.document import check_format, read_document, validated
from scenarios.study.storage import KEYS, study_document, study_from

NAME = "result.json"
MAX_BYTES = 2_000_000_000
_FIRST = ("feasible", "total_cost", "investment", "seed", "search_seconds", "capacitors", "generators")
_DERIVED = ("format", "name", "appraisal", *KEYS)


def result_document(result: Result) -> dict[str, Any]:
    fields, study, appraisal = result.model_dump(mode="json"), result.study, result.appraisal
    return {
        "format": FORMAT,
        "name": study.name,
        **{key: fields[key] for key in _FIRST},
        "appraisal": appraisal and appraisal.model_dump(),
        **fields,
        **study_document(study),
    }


def write_result(result: Result, path: Path) -> None:
    write_text(path, json_text(result_document(result)) + "\n")


def load_result(source: str | os.PathLike[str]) -> Result:
    """Open a stored result, given its folder or its `result.json`. It needs no other file."""
    path = Path(source, NAME) if os.path.isdir(source) else Path(source)  # noqa: PTH112
    document = read_document(path, MAX_BYTES)
    check_format(document, path, FORMAT)
    if not all(isinstance(document.get(key), dict) for key in ("study", "network")):
        raise InputError(f"{path}: is not the result of a plan: it has no study or no network")
    study = study_from(document, path, path.parent)
    fields = {key: value for key, value in document.items() if key not in _DERIVED}
    return validated(Result, {**fields, "study": study}, path)


def json_text(value: Any, indent: str = "") -> str:
    """JSON with a line for each key, and lists of plain values on one line."""
    inner = indent + " "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {json_text(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + json_text(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)
