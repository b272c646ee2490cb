"""Reading a case file, which may take its tables from another."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from pydantic import StrictStr

from network.errors import InputError
from network.formats.load import BUNDLED
from scenarios.bundled import examples, locate
from scenarios.documents.document import (
    Document,
    MutableDocument,
    Section,
    check_format,
    encoding_notes,
    read_document,
    validated,
)
from scenarios.documents.overrides import plain

CaseSource = str | os.PathLike[str] | Document
_MOST_BASES = 10
_DICT = Path("case")  # stands for the file of a case that is a dict, whose paths start from the working folder
_NETWORK_FILES = (".m", ".mat", ".json", ".xlsx", ".xls", ".csv", ".dss", ".p", ".pkl", ".pickle")


class CaseSpec(Section):
    """The keys that every case file has."""

    format: int
    name: StrictStr = ""
    based_on: StrictStr | None = None
    """A case file or bundled example, which gives each top-level table or key that this file leaves out."""


Kind = TypeVar("Kind", bound=CaseSpec)


class CaseFile(NamedTuple, Generic[Kind]):
    case: Kind
    path: Path
    network_path: Path  # the file that holds `[network]`, to which its source is relative
    notes: tuple[str, ...]


def read_case(
    kind: type[Kind], command: str, source: CaseSource, base_kv: float | None = None, **changes: object
) -> CaseFile[Kind]:
    """A network, as a file or a bundled name, stands for the case that names it and leaves all else to the defaults.

    `base_kv` is the voltage of such a network. `changes` replace top-level keys.
    """
    if isinstance(source, Mapping):
        if base_kv is not None:
            raise InputError("base_kv: is for a feeder table; a case states network.base_kv")
        given, network_path, inherited_notes = _inherited(kind, command, _DICT, _MOST_BASES, plain(dict(source)))
        return CaseFile(validated(kind, given | changes, _DICT), _DICT, network_path, inherited_notes)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a case is a dict, a file or a bundled example's name, not a {type(source).__name__}")
    bundled = str(source) in BUNDLED.keys() - examples(command).keys() and not Path(source).is_file()
    path = network_path = Path(source) if bundled else locate(command, source)
    notes: tuple[str, ...] = ()
    if bundled or path.suffix.lower() in _NETWORK_FILES:
        document: MutableDocument = {"format": 1, "network": {"source": path.name, "base_kv": base_kv}}
    elif base_kv is not None:
        raise InputError(f"{path}: --base-kv: is for a feeder table; a case file states network.base_kv")
    else:
        document, network_path, notes = _inherited(kind, command, path, _MOST_BASES)
    return CaseFile(validated(kind, document | changes, path), path, network_path, notes)


def _inherited(
    kind: type[CaseSpec], command: str, path: Path, depth: int, given: MutableDocument | None = None
) -> tuple[MutableDocument, Path, tuple[str, ...]]:
    document, notes = (
        (read_document(path), encoding_notes(path, path)) if given is None else ({"format": 1} | given, ())
    )
    check_format(document, path)
    if not isinstance(base := document.get("based_on"), str):
        return document, path, notes
    if depth == 0:
        raise InputError(f"{path}: based_on: these files are based on one another in a circle, or too deeply")
    try:
        base_path = locate(command, base, path.parent)
    except InputError as error:
        raise InputError(f"{path}: based_on: {error}") from None
    inherited, network_path, base_notes = _inherited(kind, command, base_path, depth - 1)
    validated(kind, inherited, base_path)  # so that its faults carry its own name
    return inherited | {"name": ""} | document, path if "network" in document else network_path, notes + base_notes
