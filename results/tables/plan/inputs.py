"""What is needed to repeat a run."""

import json
import re
from collections.abc import Iterator

from results.records.result import ResultRecord
from results.table import Column, Table
from results.wording import counted
from scenarios.documents.document import Document


def inputs(result: ResultRecord, *, versions: bool = True) -> Table:
    study, network = result.study, result.study.network_as_read
    size = f"{counted(len(network.buses), 'bus', 'buses')}, {counted(len(network.branches), 'branch', 'branches')}"
    rows = [("network", f"{study.spec.network.source}: {size}"), ("network SHA-256", network.hash)]
    if study.profile:
        rows.append(("profile SHA-256", study.profile.series.hash))
    if result.seed is not None:
        rows.append(("seed", str(result.seed)))
    return Table(
        "inputs", "", [Column("input"), Column("value")], [*rows, *result.versions.items()] if versions else rows
    )


def study_toml(result: ResultRecord) -> str:
    """The study as a file that gives the same run, with every `--set` applied."""
    spec = result.study.spec.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    return toml_text({"format": 1, "name": result.study.name, **spec})


def toml_text(document: Document) -> str:
    """`document` is JSON data without nulls."""
    return "\n".join(_lines(document, "")).strip() + "\n"


def _lines(table: Document, path: str) -> Iterator[str]:
    def is_section(value: object) -> bool:
        return isinstance(value, dict) or (isinstance(value, list) and bool(value) and isinstance(value[0], dict))

    yield from (f"{_key(key)} = {_value(value)}" for key, value in table.items() if not is_section(value))
    for key, value in table.items():
        if is_section(value):
            for entry in value if isinstance(value, list) else [value]:
                yield f"\n[[{path}{_key(key)}]]" if isinstance(value, list) else f"\n[{path}{_key(key)}]"
                yield from _lines(entry, f"{path}{_key(key)}.")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: object) -> str:
    """JSON's strings, numbers and lists are also TOML's."""
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    text = json.dumps(value, ensure_ascii=False)
    return "".join(one if one.isprintable() else f"\\U{ord(one):08x}" for one in text)
