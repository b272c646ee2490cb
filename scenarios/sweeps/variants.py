"""Many studies as small changes to a few, so that each network and profile is read, kept and sent once."""

import json
from dataclasses import dataclass
from typing import Any

from network.errors import InputError
from scenarios.documents.document import Document, MutableDocument
from scenarios.documents.overrides import overridden
from scenarios.profile.section import READING_KEYS
from scenarios.study.spec import NETWORK_READING_KEYS
from scenarios.study.study import Study

# `Study.changed` opens no file while these stay as they are.
_FILE_KEYS = {"network": NETWORK_READING_KEYS, "profile": READING_KEYS}


@dataclass(frozen=True)
class Variant:
    """`bases[base].changed(json.loads(changes))` is the study, and that opens no file."""

    base: int
    changes: str
    fingerprint: str
    problem: int  # the same for studies that differ in their search settings alone


class Variants:
    def __init__(self, study: Study) -> None:
        self.bases = [study]
        self._documents = [_document(study)]
        self._base_of = {_files(self._documents[0]): 0}
        self._problems: dict[tuple[int, str], int] = {}

    def of(self, overrides: Document) -> tuple[Study, Variant]:
        """The first study with these keys set. Raises `InputError` if that is not a valid study."""
        first = self.bases[0]
        try:
            json.dumps(overrides)
        except (TypeError, ValueError):
            raise InputError(
                "a varied value must be a number, text, true or false, or lists and tables of them"
            ) from None
        wanted = overridden(self._documents[0], overrides, first.origin)
        files = _files(wanted)
        base = self._base_of.get(files, 0)
        study = self.bases[base].changed(dict.fromkeys(self._documents[base]) | wanted)
        document = _document(study)
        if files not in self._base_of:
            base = self._base_of[files] = len(self.bases)
            self.bases.append(study)
            self._documents.append(document)
        before = self._documents[base]
        changes = {key: document.get(key) for key in before | document if document.get(key) != before.get(key)}
        posed = {key: value for key, value in changes.items() if key not in ("search", "name")}
        problem = self._problems.setdefault((base, json.dumps(posed, sort_keys=True)), len(self._problems))
        return study, Variant(base, json.dumps(changes), study.fingerprint, problem)


def _document(study: Study) -> MutableDocument:
    return study.spec.model_dump(mode="json", exclude_none=True)


def _files(document: Document) -> str:
    parts: list[Any] = []
    for name, keys in _FILE_KEYS.items():
        section = document.get(name)
        parts.append([section.get(key) for key in keys] if isinstance(section, dict) else section)
    groups = document.get("load_groups") if document.get("profile") else None
    if isinstance(groups, list):
        parts.append([group.get("name") if isinstance(group, dict) else group for group in groups])
    return json.dumps(parts, sort_keys=True)
