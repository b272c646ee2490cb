"""Opening the files that a study names, even if the rest of it is faulty, so that all faults show at once."""

import os
from collections.abc import Mapping
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from network.errors import InputError
from network.formats.load import BUNDLED, load_network
from network.formats.tables.sheets import IN_MEMORY, is_frame
from network.model import Network
from scenarios import bundled
from scenarios.documents.document import Document, MutableDocument, read_document
from scenarios.documents.paths import typed
from scenarios.levels import LoadGroup
from scenarios.profile.profile import Known
from scenarios.profile.reading import read_series
from scenarios.profile.section import ProfileSection
from scenarios.study.spec import NETWORK_READING_KEYS, NetworkSection

_GROUPS = TypeAdapter(tuple[LoadGroup, ...])
_NETWORK_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".m", ".mat", ".dss")
_PATH_KEYS = (("network", "source"), ("network", "loads"), ("profile", "source"))


def study_file(source: str | os.PathLike[str]) -> tuple[Path, MutableDocument]:
    """Where a study is, and its keys. A network is refused with the way to a study for it."""
    way_in = f"is not a study; planner init writes one for a network: planner init --network {typed(source)}"
    if str(source) in BUNDLED and str(source) not in bundled.examples("plan") and not os.path.isfile(source):  # noqa: PTH113
        raise InputError(f"{source}: {way_in}")
    path = bundled.locate("plan", source)
    if path.suffix.lower() in _NETWORK_SUFFIXES:
        raise InputError(f"{source}: {way_in}")
    try:
        document = read_document(path)
    except InputError as error:
        if path.suffix.lower() == ".toml":
            raise
        raise InputError(*error.faults, f"{source}: if this is a network, it {way_in}") from None
    if document.get("_class") == "pandapowerNet":
        raise InputError(f"{source}: {way_in}")
    return path, document


def paths_from_here(changed: MutableDocument, before: Document, overrides: Document, folder: Path) -> None:
    """Nobody keeps files in the `folder` of the bundled studies, so a path that is set is from the working folder."""
    for name, key in _PATH_KEYS:
        if key == "source" and isinstance(changed.get(name), str):
            changed[name] = {key: changed[name]}
        section = changed[name] if type(changed.get(name)) is dict else {}
        if not isinstance(path := section.get(key), str | os.PathLike) or not str(path):
            continue
        is_set = f"{name}.{key}" in overrides or path != before.get(name, {}).get(key)
        is_bundled = path in BUNDLED or os.path.isfile(folder / path)  # noqa: PTH113
        if is_set and (os.path.isfile(path) or not is_bundled):  # noqa: PTH113
            section[key] = str(Path(path).absolute())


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
