"""Which command a file is for. No file says so, so its keys have to."""

from contextlib import suppress
from pathlib import Path

from network.errors import InputError
from scenarios import bundled
from scenarios.cases.dispatch.case import DispatchCase
from scenarios.cases.loadability import LoadabilityCase
from scenarios.cases.opf.case import OpfCase
from scenarios.documents.document import read_document
from scenarios.study.spec import Spec
from scenarios.sweeps.spec import SweepSpec

_KEYS = {
    "plan": set(Spec.model_fields),
    "sweep": set(SweepSpec.model_fields),
    "opf": set(OpfCase.model_fields),
    "dispatch": set(DispatchCase.model_fields),
    "loadability": set(LoadabilityCase.model_fields),
}


def commands_for(source: str) -> list[str]:
    """The commands that know the most keys of a file or bundled example, the main one first."""
    command, path = bundled.locate_any(source)
    if command:
        return [command]
    keys = _keys(path, seen=())
    known = {command: len(keys & own) for command, own in _KEYS.items()}
    return [command for command, count in known.items() if count == max(known.values())] if keys else ["plan"]


def _keys(path: Path, seen: tuple[Path, ...]) -> set[str]:
    """With those of the files that it is based on. What cannot be read is left for the command's loader to report."""
    keys: set[str] = set()
    with suppress(InputError):
        document = read_document(path)
        keys.update(document)
        if isinstance(base := document.get("based_on"), str) and path.resolve() not in seen:
            command, based_on = bundled.locate_any(base, path.parent)
            keys |= _KEYS[command] if command else _keys(based_on, (*seen, path.resolve()))
    return keys
