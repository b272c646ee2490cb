"""The study file as a whole, and the checks that span its sections."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from network.errors import suggestion
from network.model import Network
from network.model.multiphase import MultiphaseNetwork
from scenarios.documents.document import Section
from scenarios.documents.fields import Name, Positive, refuse, repeated
from scenarios.equipment.capacitors import Capacitors, InstalledBank
from scenarios.equipment.generators import MAX_GENERATORS, Generator, Machine, NewGenerators
from scenarios.equipment.new_regulators import NewRegulators
from scenarios.equipment.reconductoring import Reconductoring
from scenarios.equipment.switches import Reconfiguration
from scenarios.equipment.voltage_control import Regulator, TapChanger
from scenarios.levels import MAX_LEVELS, Factor, LoadGroup, LoadLevel, group_nodes
from scenarios.profile.columns import QUANTITIES
from scenarios.profile.section import ProfileSection
from scenarios.study.assumed import Assumed
from scenarios.study.controls import Controls
from scenarios.study.economics import Economics
from scenarios.study.limits import Limits
from scenarios.study.search_settings import SearchSettings
from scenarios.table_keys import TableKeys

MAX_CONTROLS = 200
NETWORK_READING_KEYS = ("source", "base_kv", *TableKeys.model_fields)  # all that reading its files depends on


class _Source(Section):
    source: Annotated[str, Field(min_length=1)]
    """A bundled name, or a file relative to the study: a feeder table, or an OpenDSS, pandapower or MATPOWER file."""
    base_kv: Positive | None = None
    """Line-to-line voltage. A feeder table needs it."""


class NetworkSection(TableKeys, _Source):
    """The network to plan."""

    slack_vm_pu: Annotated[float, Field(ge=0.5, le=1.5)] | None = None
    """Voltage at every substation. By default the network's own, else 1.0."""
    load_scale: Factor = 1
    """Multiplies every level's loads, for sensitivity studies."""
    scale_generation: bool = False
    """Whether `load_factor` also scales the generation that is already in the network."""
    short_circuit_mva: Positive | None = None
    """Short-circuit power of the grid behind each substation. By default the network's own, else infinite."""

    @field_validator("short_circuit_mva")
    @classmethod
    def _leave_it_to_a_script(cls, mva: float | None, info: ValidationInfo) -> float | None:
        if mva is not None and isinstance(info.context, MultiphaseNetwork):
            raise ValueError("an OpenDSS script has its own source impedance; set MVAsc3 and MVAsc1 there")
        return mva


class Spec(Section):
    """A planning study."""

    format: Literal[1] = 1
    """The version of this file format."""
    name: Name | None = None
    """A title for the results. By default the file's name."""
    network: NetworkSection
    limits: Limits = Limits()
    economics: Economics
    load_groups: Annotated[tuple[LoadGroup, ...], Field(max_length=MAX_CONTROLS)] = ()
    profile: ProfileSection | None = None
    levels: Annotated[tuple[LoadLevel, ...], Field(max_length=MAX_LEVELS, validate_default=True)] = ()
    capacitors: Capacitors | None = None
    installed_banks: Annotated[tuple[InstalledBank, ...], Field(max_length=MAX_CONTROLS)] = ()
    generators: Annotated[tuple[Generator, ...], Field(max_length=MAX_GENERATORS)] = ()
    new_generators: NewGenerators | None = None
    tap_changers: Annotated[tuple[TapChanger, ...], Field(max_length=MAX_CONTROLS)] = ()
    regulators: Annotated[tuple[Regulator, ...], Field(max_length=MAX_CONTROLS)] = ()
    switches: Reconfiguration | None = None
    new_regulators: NewRegulators | None = None
    reconductoring: Reconductoring | None = None
    controls: Controls = Controls()
    search: SearchSettings = SearchSettings()
    assumed: Assumed | None = None

    @property
    def alters_branches(self) -> bool:
        """Whether it has a section by which a plan can change the network's own branches."""
        return bool(self.switches or self.new_regulators or self.reconductoring)

    def machines(self, units: Iterable[str | None]) -> list[Machine]:
        """What stands behind a plan's generators, given each one's `unit`. The study's own come first, with none."""
        offered = {unit.name: unit for unit in self.new_generators.catalogue} if self.new_generators else {}
        return [offered[unit] if unit else self.generators[place] for place, unit in enumerate(units)]

    @field_validator("load_groups")
    @classmethod
    def _keep_groups_apart(cls, groups: tuple[LoadGroup, ...], info: ValidationInfo) -> tuple[LoadGroup, ...]:
        faults = repeated("group", (group.name for group in groups))
        if isinstance(network := info.context, Network):
            owner: dict[int, str] = {}
            for group in groups:
                for node in group_nodes(network, group).tolist():
                    if owner.setdefault(node, group.name) != group.name:
                        bus = network.bus_ids[network.buses.node.tolist().index(node)]
                        faults.append(f"bus {bus}, or one fused with it, is in both {owner[node]} and {group.name}")
        refuse(faults)
        return groups

    @field_validator("profile")
    @classmethod
    def _know_the_columns(cls, profile: ProfileSection | None, info: ValidationInfo) -> ProfileSection | None:
        if profile and "load_groups" in info.data:
            groups = [group.name for group in info.data["load_groups"]]
            known, taken = [*QUANTITIES, *groups], [name for name in groups if name in QUANTITIES]
            faults = [f"a load group cannot be called {name}, since a profile's own column is" for name in taken]
            for key in (key for key in profile.columns if key not in known):
                hint = suggestion(key, known) or f" (known here: {', '.join(known)})"
                faults.append(f"columns: {key} is neither a quantity nor a load group{hint}")
            refuse(faults + repeated("columns: the title", filter(None, profile.columns.values())))
        return profile

    @field_validator("profile")
    @classmethod
    def _have_no_limit_on_unbalance(cls, profile: ProfileSection | None, info: ValidationInfo) -> ProfileSection | None:
        limits = info.data.get("limits")
        if profile and limits and limits.max_unbalance_percent and isinstance(info.context, MultiphaseNetwork):
            raise ValueError("a replay cannot check limits.max_unbalance_percent; remove that, or plan on [[levels]]")
        return profile

    @field_validator("levels")
    @classmethod
    def _know_the_groups(cls, levels: tuple[LoadLevel, ...], info: ValidationInfo) -> tuple[LoadLevel, ...]:
        faults = repeated("the name", (level.name or f"level {place}" for place, level in enumerate(levels, start=1)))
        has_profile = info.data.get("profile", "faulty") is not None
        if not levels and not has_profile:
            faults.append("missing; give one [[levels]] table for each load level, or a [profile]")
        if levels and has_profile:
            faults.append("cannot stand beside [profile], which makes the levels; remove one of the two")
        if "load_groups" in info.data:
            known = [group.name for group in info.data["load_groups"]]
            used = dict.fromkeys(name for level in levels for name in level.group_factors if name not in known)
            faults += [f"group_factors: there is no load group {name!r}{suggestion(name, known)}" for name in used]
        refuse(faults)
        return levels

    @field_validator("generators", "new_generators")
    @classmethod
    def _know_the_weather(cls, section: tuple[Generator, ...] | NewGenerators | None, info: ValidationInfo) -> object:
        machines = section.catalogue if isinstance(section, NewGenerators) else section or ()
        refuse(
            f"a {kind} unit needs {kind}_factor in every level, and levels[{place}] has none"
            for kind in sorted({machine.kind for machine in machines} - {"dispatchable"})
            for place, level in enumerate(info.data.get("levels", ()), start=1)
            if getattr(level, f"{kind}_factor") is None
        )
        return section

    @field_validator("installed_banks")
    @classmethod
    def _switch_each_shunt_once(cls, banks: tuple[InstalledBank, ...]) -> tuple[InstalledBank, ...]:
        refuse(repeated("the", (bank.shunt_label for bank in banks if bank.shunt)))
        return banks

    @field_validator("tap_changers", "regulators")
    @classmethod
    def _control_each_end_once(cls, controls: tuple[TapChanger | Regulator, ...], info: ValidationInfo) -> object:
        if isinstance(network := info.context, Network):
            earlier = info.data.get("tap_changers", ()) if info.field_name == "regulators" else ()
            found = [section.control(network) for section in (*earlier, *controls)]
            ends = [f"{network.branches.label[one.branch]}, {('from', 'to')[one.end]} end," for one in found]
            refuse(repeated("a control on", ends))
        return controls
