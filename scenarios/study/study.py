"""A study, checked and resolved against its network."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from network.arrays import Floats
from network.errors import InputError
from network.formats.load import NetworkSource
from network.model import BusId, Network
from network.model.changes import Changes, changes_digest, rebuilt
from network.model.devices import Port
from network.model.phases import Connection, port_at
from scenarios import bundled
from scenarios.documents.document import Document, MutableDocument, check_format, drop_nones, encoding_notes, validated
from scenarios.documents.overrides import overridden, plain
from scenarios.equipment.catalogue import Catalogue, Modules, NamedBanks
from scenarios.equipment.installed import SwitchedShunt, switched_shunts
from scenarios.equipment.new_regulators import RegulatorUnit, SitedRegulator, rated_for
from scenarios.equipment.parallel_taps import Gang, TapControls, tap_controls
from scenarios.equipment.reconductoring import OfferedConductor
from scenarios.equipment.stretches import Stretch
from scenarios.equipment.voltage_control import VoltageControl
from scenarios.levels import MAX_LEVELS, Level, LoadLevel, loading_of, scales
from scenarios.profile.profile import Followers, Known, Profile
from scenarios.study.assumed import checksums
from scenarios.study.branch_notes import branch_notes
from scenarios.study.economics import over_the_horizon
from scenarios.study.limits import Limits
from scenarios.study.plausibility import implausible_inputs
from scenarios.study.sources import network_of, paths_from_here, series_of, study_file
from scenarios.study.spec import NETWORK_READING_KEYS, Spec

_MAX_LOAD_ENTRIES = 50_000_000  # levels times buses
_PLAIN = (str, float, int, list, dict, type(None))  # A net or a DataFrame cannot be compared.
_GRID_R_OVER_X = 0.1  # IEC 60909's figure for a feeding grid of unknown resistance


class Study:
    """A planning study. Each keyword is a section of the study file, as a dict or a list of dicts.

    `network` can also be a pandapower net, a loaded network, a path or a bundled name, alone or as its `source`.
    A feeder table, its `loads` and a profile's `source` can also be pandas DataFrames.
    Raises `InputError` with every fault at once. A study never changes; `changed` makes another.
    """

    spec: Spec
    network: Network  # with the study's switches, substation voltage and short-circuit power, and the ratings it keeps
    levels: tuple[Level, ...]
    profile: Profile | None
    notes: tuple[str, ...]
    new_controls: tuple[VoltageControl, ...] = ()  # the last of `controls`, in a study that a plan has `built`
    _unbuilt: "Study | None" = None

    def __init__(
        self,
        *,
        network: NetworkSource,
        economics: Document,
        levels: Sequence[Document] | None = None,
        limits: Document | None = None,
        capacitors: Document | None = None,
        generators: Sequence[Document] | None = None,
        new_generators: Document | None = None,
        installed_banks: Sequence[Document] | None = None,
        tap_changers: Sequence[Document] | None = None,
        regulators: Sequence[Document] | None = None,
        switches: Document | None = None,
        new_regulators: Document | None = None,
        reconductoring: Document | None = None,
        load_groups: Sequence[Document] | None = None,
        profile: Document | None = None,
        controls: Document | None = None,
        search: Document | None = None,
        assumed: Document | None = None,
        name: str | None = None,
        format: int = 1,
    ) -> None:
        given = {key: value for key, value in locals().items() if key in Spec.model_fields and value is not None}
        self._resolve(given, "study", Path.cwd())

    @classmethod
    def from_document(
        cls, document: Document, origin: str, folder: Path, loaded: Network | None = None, known: Known | None = None
    ) -> Self:
        """Resolve a parsed study file. A `loaded` network stands in for its file, and so can a `known` profile."""
        study = cls.__new__(cls)
        study._resolve(document, origin, folder, loaded, known)
        return study

    def changed(self, overrides: Document) -> Self:
        """The study with these keys set, as by `--set`: `study.changed({"economics.years": 10})`."""
        before = self.spec.model_dump(exclude_none=True)
        after = _with(before, overrides, self.origin, self._folder)
        section = after.get("network")
        same = type(section) is dict and all(
            type(value := section.get(key)) in _PLAIN and value == plain(before["network"].get(key))
            for key in NETWORK_READING_KEYS
        )
        loaded, known = self.network_as_read if same else None, self.profile.known if self.profile else None
        return self.from_document(after, self.origin, self._folder, loaded, known)

    def at_levels(self, levels: Sequence[LoadLevel], limits: Limits) -> Self:
        """With these levels in place of its profile or its own, and these limits."""
        spec = self.spec.model_copy(update={"profile": None, "levels": tuple(levels), "limits": limits})
        return self.from_document(spec.model_dump(exclude_none=True), self.origin, self._folder, self.network_as_read)

    @property
    def today(self) -> "Study":
        """Before any plan has `built` on it."""
        return self._unbuilt or self

    def built(self, changes: Changes, regulators: Sequence[SitedRegulator]) -> "Study":
        """Today's study on the network as a plan leaves it, whose buses and branches keep their rows.

        Raises `LookupError`, with a cause that users can read, if a bus would lose its supply.
        """
        today, other = self.today, copy(self.today)
        network = rebuilt(today.network, changes)
        for regulator in regulators:
            network = rated_for(network, regulator)
        other._unbuilt, other.new_controls = today, tuple(regulator.control for regulator in regulators)
        other.network = network if self.spec.limits.ratings else network.with_ratings_scaled(np.inf)
        vars(other)["_taps"] = today._taps.beside(other.new_controls)
        return other

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.network.buses)} buses, {len(self.levels)} levels>"

    def _resolve(
        self, given: Document, origin: str, folder: Path, loaded: Network | None = None, known: Known | None = None
    ) -> None:
        self.origin, self._folder = origin, folder.absolute()
        document, faults = plain(dict(given)), list[str]()
        drop_nones(Spec, document)
        try:
            loaded = network_of(document, origin, folder, loaded)
        except InputError as error:
            faults += error.faults
        try:
            known = series_of(document, origin, folder, known)
        except InputError as error:
            faults += error.faults
        try:
            self.spec = spec = validated(Spec, document, origin, loaded)
        except InputError as error:
            faults += error.faults
        if faults or loaded is None:
            raise InputError(*faults)
        self.network_as_read, self.network = loaded, _adjusted(_switchable(loaded, spec, origin), spec)
        if faults := [*self._regulator_sites[1], *self._stretches[1]]:
            raise InputError(*(f"{origin}: {fault}" for fault in faults))
        self.profile = None
        if spec.profile and known:
            place = f"{origin}: profile: {spec.profile.source}"
            self.profile = Profile(spec.profile, _followers(spec), loaded, known, place)
        stated = self.profile.levels if self.profile else spec.levels
        count = len(stated) * len(spec.economics.present_worth)
        most = min(MAX_LEVELS, _MAX_LOAD_ENTRIES // loaded.node_count)
        if count > most:
            raise InputError(f"{origin}: levels: {count} levels over the horizon are too many; the most is {most}")
        self.levels = over_the_horizon(stated, spec.economics, spec.network.load_scale)
        self.catalogue = _catalogue(spec, origin)
        read = (*self.network.notes, *(self.profile.notes if self.profile else ()))
        own = (*implausible_inputs(spec, stated, loaded), *branch_notes(spec, self.network))
        current = checksums(stated, spec.economics, spec.capacitors, spec.switches, spec.limits)
        assumed = spec.assumed.notes(current) if spec.assumed else ()
        self.notes = (*assumed, *read, *(f"{origin}: {note}" for note in own))

    @property
    def name(self) -> str:
        return self.spec.name or Path(self.origin).stem

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of all that decides a result: the settings and the data, but no path and no title."""
        paths = {
            "network": {"source", "loads", "sheet", "load_sheet", "columns", "load_columns"},
            "profile": {"source", "sheet", "columns"},
        }
        settings = self.spec.model_dump(
            mode="json", exclude={"name": True, "assumed": True, **paths}, exclude_none=True
        )
        # Keys that change nothing are left out, so that a sweep made before they existed still finds its runs.
        if not self.profile:
            del settings["controls"], settings["limits"]["hours_outside"]
        for key in ("by_voltage", "ratings", "existing"):
            if getattr(self.spec.limits, key) == Limits.model_fields[key].default:
                del settings["limits"][key]
        content = [settings, self.network_as_read.full_hash, self.profile and self.profile.series.hash]
        if self.spec.alters_branches:
            content.append(changes_digest(self.network_as_read))
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    @property
    def constant_power_banks(self) -> bool:
        return self.spec.capacitors is not None and self.spec.capacitors.model == "constant-power"

    @property
    def bank_connection(self) -> Connection | None:
        return self.spec.capacitors.connection if self.spec.capacitors else None

    def bank_port(self, bus: BusId) -> Port:
        """Of a new bank."""
        return port_at(self.network, bus, self.bank_connection)

    @cached_property
    def bank_sites(self) -> tuple[BusId, ...]:
        return self.spec.capacitors.sites(self.network) if self.spec.capacitors else ()

    @cached_property
    def generator_sites(self) -> tuple[BusId, ...]:
        return self.spec.new_generators.sites(self.network) if self.spec.new_generators else ()

    @property
    def regulator_sites(self) -> tuple[int, ...]:
        """The rows of the branches that may get a new regulator."""
        return self._regulator_sites[0]

    @cached_property
    def _regulator_sites(self) -> tuple[tuple[int, ...], list[str]]:
        offer, today, faults = self.spec.new_regulators, self.today, list[str]()
        return offer.sites(today.network, today.controls, faults) if offer else (), faults

    @property
    def regulator_catalogue(self) -> tuple[RegulatorUnit, ...]:
        return self.spec.new_regulators.units if self.spec.new_regulators else ()

    @property
    def stretches(self) -> tuple[Stretch, ...]:
        """The runs of branches that may each get another conductor."""
        return self._stretches[0]

    @cached_property
    def _stretches(self) -> tuple[tuple[Stretch, ...], list[str]]:
        offer, faults = self.spec.reconductoring, list[str]()
        return offer.offered(self.today.network, faults) if offer else (), faults

    @property
    def conductor_catalogue(self) -> tuple[OfferedConductor, ...]:
        return self.spec.reconductoring.catalogue if self.spec.reconductoring else ()

    @property
    def controls(self) -> tuple[VoltageControl, ...]:
        return self._taps.controls

    @property
    def gangs(self) -> tuple[Gang, ...]:
        """Which of the `controls` move together."""
        return self._taps.gangs

    @cached_property
    def _taps(self) -> TapControls:
        return tap_controls(self.network, self.spec.tap_changers, self.spec.regulators)

    @cached_property
    def switched_shunts(self) -> tuple[SwitchedShunt, ...]:
        return switched_shunts(
            self.spec.installed_banks,
            self.network,
            constant_power=self.constant_power_banks,
            connection=self.bank_connection,
        )

    def scales(self, levels: Sequence[Level]) -> tuple[Floats, Floats]:
        """The factors on each `[level, load row]` and `[level, voltage-controlled generator]`."""
        groups, scale_generation = self.spec.load_groups, self.spec.network.scale_generation
        return scales(self.network, loading_of(levels, groups, scale_generation=scale_generation), groups)


StudyLike = Study | Document | str | os.PathLike[str]


def load_study(source: StudyLike, overrides: Document | None = None) -> Study:
    """Read a study from a TOML file or a bundled example's name. `overrides` sets keys as `--set` does."""
    if isinstance(source, Study):
        return source.changed(overrides) if overrides else source
    if isinstance(source, Mapping):
        return Study.from_document(overridden(source, overrides or {}, "study"), "study", Path.cwd())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is a Study, a file or a bundled example's name, not a {type(source).__name__}")
    origin, path, document = str(source), *study_file(source)
    try:
        check_format(document, origin)
    except InputError as wrong_format:
        if "format" in document:
            raise
        try:
            Study.from_document(document, origin, path.parent)
        except InputError as others:
            raise InputError(*wrong_format.faults, *others.faults) from None
        raise
    study = Study.from_document(_with(document, overrides or {}, origin, path.parent), origin, path.parent)
    study.notes += encoding_notes(path, origin)
    return study


def _with(document: Document, overrides: Document, origin: str, folder: Path) -> MutableDocument:
    changed = overridden(document, overrides, origin)
    if bundled.is_folder(folder):
        paths_from_here(changed, document, overrides, folder)
    return changed


def _switchable(network: Network, spec: Spec, origin: str) -> Network:
    if spec.switches is None:
        return network
    try:
        return spec.switches.of(network, tap_controls(network, spec.tap_changers, spec.regulators).controls)
    except LookupError as error:
        raise InputError(f"{origin}: switches.switchable: {error}") from None


def _adjusted(network: Network, spec: Spec) -> Network:
    section = spec.network
    if not spec.limits.ratings:
        network = network.with_ratings_scaled(np.inf)
    if section.slack_vm_pu is not None:
        network = network.with_source_voltage(section.slack_vm_pu)
    if section.short_circuit_mva is not None:
        z = complex(_GRID_R_OVER_X, 1) / abs(complex(_GRID_R_OVER_X, 1)) / section.short_circuit_mva
        both = np.full(len(network.sources), z)
        network = replace(network, sources=replace(network.sources, z_short_circuit=both, z_weakest=0 * both))
    return network


def _followers(spec: Spec) -> Followers:
    offered = spec.new_generators.largest_of_each_kind() if spec.new_generators else []
    machines = [*offered, *spec.generators]
    return Followers(spec.load_groups, spec.network.load_scale, spec.network.scale_generation, machines)


def _catalogue(spec: Spec, origin: str) -> Catalogue | None:
    if spec.capacitors is None:
        return None
    if not spec.capacitors.catalogue:
        return Modules(spec.capacitors)
    try:
        by_block, by_reach = (
            limit is not None for limit in (spec.limits.max_voltage_step_percent, spec.limits.resonance_margin)
        )
        return NamedBanks(spec.capacitors, by_block=by_block, by_reach=by_reach)
    except ValueError as error:
        raise InputError(f"{origin}: capacitors.catalogue: {error}") from None
