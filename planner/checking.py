"""Validating any file that a command takes, with that command's own loader."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from network.errors import InputError
from network.model import Network
from planner.decisions.registry import kinds_of
from planner.evaluation.suitability import check_searchable
from results.table import Table
from results.tables.understood import understood
from scenarios.cases.dispatch.question import load_dispatch
from scenarios.cases.loadability import load_loadability
from scenarios.cases.opf.question import load_opf
from scenarios.commands import commands_for
from scenarios.study.study import load_study
from scenarios.sweeps.resolve import load_sweep


class Checked(NamedTuple):
    command: str
    name: str
    counts: dict[str, int]
    notes: Sequence[str]
    read: Table | None = None


def check(source: str, overrides: Mapping[str, object]) -> Checked:
    """Where the keys suit several commands, the first that accepts the file counts, or else the nearest to it."""
    commands = commands_for(source)
    if overrides:
        if "plan" in commands:
            return _study(source, overrides)
        if "sweep" in commands:
            return _sweep(source, overrides)
        raise InputError(f"{source}: --set: changes a study, but this is for planner {commands[0]}")
    refusals = []
    for command in commands:
        try:
            return _CHECKS[command](source)
        except InputError as error:
            refusals.append(error)
    raise min(refusals, key=lambda error: len(error.faults))


def _size(network: Network) -> dict[str, int]:
    return {"buses": len(network.buses), "branches": len(network.branches), "substations": len(network.sources)}


def _study(source: str, overrides: Mapping[str, object] | None = None) -> Checked:
    study = load_study(source, overrides)
    check_searchable(study)
    counts = {"levels": len(study.levels)}
    read = understood(study.network_as_read, study.profile.series if study.profile else None)
    for kind in kinds_of(study):
        counts |= kind.counts()
    return Checked("plan", study.name, _size(study.network) | counts, study.notes, read)


def _sweep(source: str, overrides: Mapping[str, object] | None = None) -> Checked:
    sweep = load_sweep(source, overrides)
    combinations, seeds = len(sweep.combinations), len(sweep.spec.seeds)
    counts = {"combinations": combinations, "seeds": seeds, "runs": combinations * seeds}
    return Checked("sweep", sweep.name, counts, sweep.notes)


def _opf(source: str) -> Checked:
    question = load_opf(source)
    network = question.fleet.network
    counts = _size(network) | {"generators": len(network.generators)}
    return Checked("opf", question.name, counts, question.notes, understood(network))


def _dispatch(source: str) -> Checked:
    question = load_dispatch(source)
    size = _size(question.fleet.network) if question.fleet else {}
    counts = {"units": len(question.units.label), "demands": len(question.demands_mw)}
    return Checked("dispatch", question.name, size | counts, question.notes)


def _loadability(source: str) -> Checked:
    from planner.analysis.stability.solve import check_loadability

    case, network, _ = question = load_loadability(source)
    check_loadability(question)
    counts = {"generators": len(network.generators), "plants": len(case.plants)}
    return Checked(
        "loadability", case.name or network.name, _size(network) | counts, network.notes, understood(network)
    )


_CHECKS: dict[str, Callable[[str], Checked]] = {
    "plan": _study,
    "sweep": _sweep,
    "opf": _opf,
    "dispatch": _dispatch,
    "loadability": _loadability,
}
