"""The kinds of decision. Code outside a kind's own modules reaches it through here alone."""

from collections.abc import Callable, Sequence

from network.model.devices import Controlled
from planner.decisions.banks.installed import InstalledBanks
from planner.decisions.banks.new import NewBanks
from planner.decisions.conductors.kind import NewConductors
from planner.decisions.generators.kind import DistributedGenerators
from planner.decisions.kind import Entries, Kind, Moments, Operation
from planner.decisions.regulators.kind import NewRegulators
from planner.decisions.switches.kind import OpenBranches
from planner.decisions.taps.kind import TapPositions
from results.records.built import as_built
from results.records.plan import Plan
from scenarios.study.study import Study

# Their order is that of the genes and of the random draws, so a new kind goes last, or seeds would give other plans.
KINDS: Sequence[type[Kind]] = (
    *(NewBanks, DistributedGenerators, InstalledBanks, TapPositions),
    *(OpenBranches, NewRegulators, NewConductors),
)
DISPLAYS = tuple(kind.display for kind in KINDS)


def kinds_of(study: Study) -> list[Kind]:
    """Every kind, also those that the study does not offer."""
    return [kind(study) for kind in KINDS]


def with_entries(study: Study, plan: Plan, entries: Callable[[Kind], Entries]) -> Plan:
    """The plan with each kind's entries replaced."""
    found = {kind.key: entries(kind) for kind in kinds_of(study)}
    return plan.model_copy(update={key: None if own is None else tuple(own) for key, own in found.items()})


def controlled(study: Study) -> Controlled:
    return Controlled.joined([kind.controlled() for kind in kinds_of(study)])


def operation(study: Study, plan: Plan, moments: Moments | None = None) -> Operation:
    """What a normalised plan does, by default at each level. The study must be as that plan builds it."""
    if study is study.today and as_built(study, plan) is not study:
        raise ValueError("the plan changes the network's branches, so its devices belong in the study as built")
    return Operation.joined([kind.operation(plan, moments or Moments.levels_of(study)) for kind in kinds_of(study)])
