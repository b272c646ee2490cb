"""Taking a plan in whatever form a user has it."""

import os
from collections.abc import Mapping
from pathlib import Path

from network.errors import InputError
from results.files import result_file
from results.records.evaluation import Evaluation, decisions_in
from results.records.plan import Plan
from scenarios.documents.document import check_format, read_document, validated
from scenarios.study.study import Study

PlanLike = Plan | Evaluation | Mapping[str, object] | str | os.PathLike[str]


def read_plan(source: PlanLike, study: Study) -> tuple[Plan, str]:
    """The plan, with its buses checked, and what to call it in messages."""
    origin, document = "plan", source
    if isinstance(source, Plan | Evaluation):
        document = (source.plan if isinstance(source, Evaluation) else source).model_dump()
    elif isinstance(source, str | os.PathLike):
        path = Path(source, result_file.NAME) if os.path.isdir(source) else Path(source)  # noqa: PTH112
        origin, document = str(path), read_document(path, result_file.MAX_BYTES)
        if not document:
            raise InputError(f"{origin}: is empty; a plan that buys nothing still says format = 1")
    if not isinstance(document, Mapping):
        raise InputError(f"a plan is a Plan, a Result, a dict or a file, not a {type(source).__name__}")
    if "format" in document:
        check_format(document, origin)
    return validated(Plan, decisions_in(document), origin, study.network), origin
