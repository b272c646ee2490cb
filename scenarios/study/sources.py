"""Opening the files that a study names, even if the rest of it is faulty, so that all faults show at once."""

import os
from collections.abc import Mapping
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from network.errors import InputError
from network.formats.load import BUNDLED, load_network
from network.formats.tables.sheets import IN_MEMORY, is_frame
from network.model import Network
from scenarios.documents.document import MutableDocument
from scenarios.levels import LoadGroup
from scenarios.profile.profile import Known
from scenarios.profile.reading import read_series
from scenarios.profile.section import ProfileSection
from scenarios.study.spec import NETWORK_READING_KEYS, NetworkSection

_GROUPS = TypeAdapter(tuple[LoadGroup, ...])


def network_of(document: MutableDocument, origin: str, folder: Path, loaded: Network | None) -> Network | None:
    """Load the network, and leave its name as the document's `source`. `Spec` reports a faulty section."""
    if document.get("network") is None:
        return None
    if type(document["network"]) is not dict:
        document["network"] = {"source": document["network"]}
    section = document["network"]
    for key in ("source", "loads"):
        if isinstance(section.get(key), os.PathLike):
            section[key] = os.fspath(section[key])
    source, frames = section.get("source"), {"loads": section["loads"]} if is_frame(section.get("loads")) else {}
    in_memory = (
        isinstance(source, Network) or is_frame(source) or (isinstance(source, Mapping) and type(source) is not dict)
    )
    section |= {"source": "network in memory"} if in_memory else {}
    section |= dict.fromkeys(frames, IN_MEMORY)
    try:
        checked = NetworkSection.model_validate({key: section[key] for key in NETWORK_READING_KEYS if key in section})
    except ValidationError:
        return None
    if loaded is not None:
        return loaded
    if not in_memory and (source not in BUNDLED or os.path.isfile(folder / source)):  # noqa: PTH113
        source = folder / source
    try:
        network = load_network(source, base_kv=checked.base_kv, **checked.table_options(folder) | frames)
    except InputError as error:
        raise InputError(*(f"{origin}: network: {fault}" for fault in error.faults)) from None
    if in_memory:
        section["source"] = network.name
    return network


def series_of(document: MutableDocument, origin: str, folder: Path, known: Known | None) -> Known | None:
    """Read the profile, unless the `known` one will do. `Spec` reports a faulty section."""
    if document.get("profile") is None:
        return None
    if type(document["profile"]) is not dict:
        document["profile"] = {"source": document["profile"]}
    section = document["profile"]
    frame = section["source"] if is_frame(section.get("source")) else None
    if frame is not None or isinstance(section.get("source"), os.PathLike):
        section["source"] = os.fspath(section["source"]) if frame is None else IN_MEMORY
    try:
        checked = ProfileSection.model_validate({k: v for k, v in section.items() if k in ProfileSection.model_fields})
        groups = [group.name for group in _GROUPS.validate_python(document.get("load_groups", ()))]
    except ValidationError:
        return None
    if known and frame is None and known.request in (None, checked.request(groups)):
        return known
    try:
        return Known(read_series(checked, groups, folder, frame))
    except InputError as error:
        raise InputError(*(f"{origin}: profile: {fault}" for fault in error.faults)) from None
