"""A study as plain JSON data that needs no other file."""

import json
from pathlib import Path

import numpy as np

from network.errors import InputError
from network.formats.storage import network_document, network_from
from network.model.reading import TableReading
from scenarios.documents.document import Document, MutableDocument
from scenarios.levels import LoadLevel
from scenarios.profile.profile import Known, Profile
from scenarios.profile.series import Measured, Series
from scenarios.study.study import Study

KEYS = ("study", "network_hash", "network", "profile")
_DAMAGE = (KeyError, TypeError, ValueError, OverflowError, AttributeError)


def study_document(study: Study) -> MutableDocument:
    return {
        "study": {**study.spec.model_dump(mode="json", exclude_none=True), "name": study.name},
        "network_hash": study.network_as_read.hash,
        "network": network_document(study.network_as_read),
        **({"profile": _profile_document(study.profile)} if study.profile else {}),
    }


def study_from(document: Document, origin: object, folder: Path = Path()) -> Study:
    """`folder` is where a later change of `network.source` or `profile.source` looks."""
    part = "network"
    try:
        network, part = network_from(document["network"]), "profile"
        known = _known_from(document["profile"]) if document["study"].get("profile") else None
    except _DAMAGE as error:
        raise InputError(f"{origin}: {part}: is damaged ({type(error).__name__}: {error})") from None
    return Study.from_document(document["study"], f"{origin}: study", folder, network, known)


def _profile_document(profile: Profile) -> MutableDocument:
    """The time axis is stored as runs of evenly spaced steps: `[first step, its position, its clock time]`."""
    series = profile.series
    minutes = series.position * series.step_minutes if series.clock is None else series.clock.astype(np.int64)
    breaks = (np.diff(series.position) != 1) | (np.diff(minutes) != series.step_minutes)
    return {
        "hash": series.hash,
        "notes": list(series.notes),
        "levels": [level.model_dump(exclude_none=True) for level in profile.levels],
        **({"reading": json.loads(json.dumps(series.reading))} if series.reading else {}),
        "step_minutes": series.step_minutes,
        "runs": [
            [step, int(series.position[step]), None if series.clock is None else str(series.clock[step])]
            for step in [0, *(np.flatnonzero(breaks) + 1).tolist()]
        ],
        "columns": {
            key: {"title": column.title, "unit": column.unit, "values": column.values.tolist()}
            for key, column in series.columns.items()
        },
    }


def _known_from(stored: Document) -> Known:
    columns = {
        key: Measured(str(column["title"]), str(column["unit"]), np.array(column["values"], float))
        for key, column in stored["columns"].items()
    }
    (count,), step_minutes = {len(column.values) for column in columns.values()}, int(stored["step_minutes"])
    firsts, positions, times = (np.array(part) for part in zip(*stored["runs"], strict=True))
    run = np.searchsorted(firsts, np.arange(count), side="right") - 1
    since = np.arange(count) - firsts[run]
    clock = None if times[0] is None else times.astype("datetime64[m]")[run] + since * step_minutes
    notes = tuple(map(str, stored["notes"]))
    reading = TableReading.from_stored(stored["reading"]) if "reading" in stored else None
    series = Series(step_minutes, positions[run] + since, clock, columns, notes, reading)
    if series.hash != stored["hash"]:
        raise ValueError("its values do not match its hash")
    return Known(series, tuple(LoadLevel.model_validate(level) for level in stored["levels"]))
