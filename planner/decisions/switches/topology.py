"""Checking the branches that a plan leaves open."""

from collections.abc import Collection, Iterator, Sequence

from network.model import Network
from network.model.changes import Changes, branch_row, rebuilt
from planner.decisions.normalising import Normaliser
from results.records.evaluation import Violation
from results.wording import listed
from scenarios.documents.fields import repeated
from scenarios.equipment.switches import loops_closed_by
from scenarios.study.study import Study

_KEY = "open_branches"


def open_labels(network: Network, rows: Collection[int]) -> tuple[str, ...] | None:
    """A plan's `open_branches`, given the rows of today's `switches` that it leaves open. None if that is as today."""
    switches = network.switches
    if set(rows) == {row for row, closed in enumerate(switches.closed) if not closed}:
        return None
    return (*_for_good(network), *(switches.label[row] for row in sorted(rows)))


def checked(study: Study, given: Sequence[str], normaliser: Normaliser) -> tuple[str, ...] | None:
    """A user's list, as `open_labels` would give it."""
    network, faults, labels = study.network, list[str](), list[str]()
    today = network.open_branches or ()
    for name in given:
        try:
            labels.append(_label(network, name))
        except LookupError as error:
            faults.append(f"{_KEY}: {error}")
    faults += repeated(f"{_KEY}:", labels)
    switches = network.switches.label if study.spec.switches else ()
    remedy = "list it under switches.switchable" if study.spec.switches else "the study has no [switches]"
    stuck = (label for label in labels if label not in switches and label not in today)
    faults += [f"{_KEY}: {label} cannot be opened; {remedy}" for label in stuck]
    if omitted := [label for label in today if label not in labels and label not in switches]:
        they = "it stays" if len(omitted) == 1 else "they stay"
        normaliser.notes.append(f"{_KEY} omits {listed(omitted)}, which the study cannot close; {they} open")
    rows = tuple(row for row, label in enumerate(switches) if label in labels)
    if switches and not faults:
        try:
            rebuilt(network, Changes(rows))
        except LookupError as error:
            faults.append(f"{_KEY}: {error}")
    normaliser.refuse_works(faults)
    return open_labels(network, rows) if switches and not faults else None


def loop_violations(network: Network) -> Iterator[Violation]:
    if labels := [network.switches.label[row] for row in loops_closed_by(network)]:
        each = "closes" if len(labels) == 1 else "each close"
        says = f"it is not radial: {listed(labels)} {each} a loop, or a path between substations"
        yield Violation.of("radial", "network", len(labels), 0, says)


def _for_good(network: Network) -> list[str]:
    return [label for label in network.open_branches or () if label not in network.switches.label]


def _label(network: Network, name: str) -> str:
    """Those that are open for good may have no row."""
    for label in _for_good(network):
        if name.casefold() in (label.casefold(), label.removeprefix("branch ")):
            return label
    return network.branches.label[branch_row(network, name)]
