"""The text of a first study, which is checked as any study is before it is handed over."""

import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import jinja2

from network.formats.faults import listed
from network.formats.load import BUNDLED, load_network
from network.model import GENERATION, Network
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import PRIMARY_KV
from planner.decisions.kind import Frozen
from planner.decisions.registry import kinds_of
from planner.evaluation.suitability import check_searchable
from planner.starter.banks import BankOffer, bank_offer
from planner.starter.limits import Today, own_band, today
from planner.starter.switches import SwitchOffer, switch_offer
from results.plain import printable
from results.tables.plan.inputs import toml_text
from results.wording import counted
from scenarios.documents.document import Document, MutableDocument
from scenarios.study.assumed import checksums
from scenarios.study.study import Study

_MOST_DEVICES = 16  # Setting n controls takes about n² power flows a level.
_MOST_NAMED = 3
_TAPS = "tap_changers"


class Starter(NamedTuple):
    text: str
    study: Study
    remarks: list[str]  # what the user should know of it
    warnings: list[str]


def starter(source: str, reading: Document, target: Path) -> Starter:
    """`reading` has the keywords of `load_network`, with paths from the working folder. Nothing is written."""
    network = load_network(source, **reading)
    section = {"source": _named_from(target, source), **reading}
    if "loads" in section:
        section["loads"] = _named_from(target, section["loads"])
    banks = bank_offer(network)
    parts: MutableDocument = {
        "name": printable(network.name)[:300],
        "section": section,
        "generates": len(network.generators) > 0 or (network.loads.role == GENERATION).any(),
        "band": own_band(network),
        "banks": banks,
        "several_voltages": len(set(network.vn_kv.tolist())) > 1,
        "unbalanced": isinstance(network, MultiphaseNetwork),
        "today": Today([], []),
        "devices": [],
        "switches": None,
        "left": [],
        "assumed": {},
    }

    def drafted() -> tuple[str, Study]:
        text = _template().render(parts)
        study = Study.from_document(tomllib.loads(text), source, target.parent, network)
        check_searchable(study)
        return text, study

    _, draft = drafted()
    parts["devices"], parts["left"] = _own_devices(draft)
    sets_taps = any(one.section == _TAPS for one in parts["devices"])
    parts["today"] = found = today(draft, banks.module_kvar if banks else 0, sets_taps=sets_taps)
    parts["switches"] = switches = switch_offer(network, ratings_eased=found.max_loading_percent is not None)
    _, draft = drafted()
    parts["assumed"] = _assumed(draft, found)
    text, study = drafted()
    return Starter(text, study, list(_remarks(study, banks, switches, found)), list(_warnings(network, banks, found)))


def _assumed(study: Study, found: Today) -> Document:
    spec = study.spec
    stated = {
        "switches": spec.switches is not None and spec.switches.switchable is None,
        "loading_limit": found.max_loading_percent is None,
        "voltage_limit": found.vm_max_pu is None,
    }
    every = checksums(spec.levels, spec.economics, spec.capacitors, spec.switches, spec.limits)
    return every.model_dump(exclude_none=True, exclude={key for key, is_stated in stated.items() if is_stated})


def _named_from(target: Path, path: str | os.PathLike[str]) -> str:
    """As the study at `target` must name a file, on any system. A full path stays, unless the study is above it."""
    if str(path) in BUNDLED and not os.path.isfile(path):  # noqa: PTH113
        return str(path)
    given = Path(path)
    real, folder = given.parent.resolve() / given.name, target.parent.resolve()
    if real.anchor != folder.anchor or (given.is_absolute() and not real.is_relative_to(folder)):
        return given.absolute().as_posix()
    return Path(os.path.relpath(real, folder)).as_posix()


def _own_devices(study: Study) -> tuple[list[Frozen], list[Frozen]]:
    """Those that the plan sets for each level, and the others.

    A transformer that feeds low voltage has taps that move only off load. A script gives every transformer a range of
    taps, and a control to those that move.
    """
    frozen = sorted((one for kind in kinds_of(study) for one in kind.frozen()), key=lambda one: -one.kv)
    if isinstance(study.network, MultiphaseNetwork):
        frozen = [one for one in frozen if one.section != _TAPS]
    chosen = [one for one in frozen if one.section != _TAPS or one.kv > PRIMARY_KV[0]][:_MOST_DEVICES]
    return chosen, [one for one in frozen if one not in chosen]


def _remarks(study: Study, banks: BankOffer | None, switches: SwitchOffer | None, found: Today) -> Iterator[str]:
    if banks:
        where = f"{len(study.bank_sites):,} of its buses, at {', '.join(f'{kv:g}' for kv in banks.voltage_kv)} kV"
        yield f"It offers banks in modules of {banks.module_kvar:,g} kvar at {where}."
    if own := [one.name for one in study.controls] + [one.name for one in study.switched_shunts]:
        yield f"It sets the network's own {listed(own, _MOST_NAMED)} for each level."
    if switches:
        points = f"the network's {counted(switches.ties, 'open point')}"
        assumed = ", and takes every line to have a switch" * switches.every_line
        yield f"It keeps {points}; see [switches]." if switches.held_back else f"It may move {points}{assumed}."
    if found.breaches:
        yield (
            f"The network breaks a limit today: {'; '.join(found.breaches)}. The study asks only that this gets no"
            ' worse; existing = "fix" asks for a cure.'
        )
    if found.max_loading_percent:
        yield f"Banks would add to an overload, so the study allows {found.max_loading_percent} % on every branch."
    if found.vm_max_pu:
        yield f"Banks would add to a slight overvoltage, so the study allows {found.vm_max_pu:g} pu at every bus."


def _warnings(network: Network, banks: BankOffer | None, found: Today) -> Iterator[str]:
    yield from network.notes
    if found.unsolved:
        yield (
            f"{network.name}: the power flow does not converge at {listed(found.unsolved)} load;"
            " check the units and the voltage with planner flow"
        )
    if banks is None:
        yield f"{network.name}: has no bus for a bank but its substations"
    elif banks.lacks_vars:
        yield (
            f"{network.name}: its loads draw {banks.load_kva.imag:z,.0f} kvar with {banks.load_kva.real:z,.0f} kW,"
            " so banks will hardly pay; check that the file has the reactive load"
        )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    environment.filters["toml"] = lambda value: toml_text({"key": value}).strip().removeprefix("key = ")
    environment.filters["comment"] = lambda text: " ".join(printable(text).split())
    return environment.from_string(Path(__file__).with_name("study.toml.j2").read_text(encoding="utf-8"))
