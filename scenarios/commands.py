"""Which command a file is for. No file says so, so its keys have to."""

from contextlib import suppress
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from network.errors import InputError
from scenarios import bundled
from scenarios.cases.dispatch.case import DispatchCase
from scenarios.cases.loadability import LoadabilityCase
from scenarios.cases.opf.case import OpfCase
from scenarios.documents.document import read_document
from scenarios.study.spec import Spec
from scenarios.sweeps.spec import SweepSpec


def _keys_of(model: type[BaseModel]) -> set[str]:
    """Those at the top, and as `table.key` those one below."""
    keys = set(model.model_fields)
    for name, field in model.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys.update(f"{name}.{key}" for key in kind.model_fields)
    return keys


_KEYS = {
    "plan": _keys_of(Spec),
    "sweep": _keys_of(SweepSpec),
    "opf": _keys_of(OpfCase),
    "dispatch": _keys_of(DispatchCase),
    "loadability": _keys_of(LoadabilityCase),
}


def commands_for(source: str) -> list[str]:
    """The commands that know the most keys of a file or bundled example, the main one first.

    A file that has nothing that a study could not have is a study, however little it has: a network and voltage limits
    would also make a case, but far more often they are a study that is not finished.
    """
    command, path = bundled.locate_any(source)
    if command:
        return [command]
    keys = _keys(path, seen=())
    tops = {key for key in keys if "." not in key}
    known = {command: (len(tops & own), len(keys & own)) for command, own in _KEYS.items()}
    if known["plan"] == max(known.values()):
        return ["plan"]
    most = max(count for count, _ in known.values())
    return [command for command, (count, _) in known.items() if count == most and command != "plan"]


def _keys(path: Path, seen: tuple[Path, ...]) -> set[str]:
    """With those of the files that it is based on. What cannot be read is left for the command's loader to report."""
    keys: set[str] = set()
    with suppress(InputError):
        document = read_document(path)
        keys.update(document)
        keys.update(f"{name}.{key}" for name, table in document.items() if isinstance(table, dict) for key in table)
        if isinstance(base := document.get("based_on"), str) and path.resolve() not in seen:
            command, based_on = bundled.locate_any(base, path.parent)
            keys |= _KEYS[command] if command else _keys(based_on, (*seen, path.resolve()))
    return keys
