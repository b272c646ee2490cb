"""The kinds of decision. Code outside a kind's own modules reaches it through here alone."""

from collections.abc import Sequence

from network.model.devices import Controlled
from planner.decisions.banks.installed import InstalledBanks
from planner.decisions.banks.new import NewBanks
from planner.decisions.generators.kind import DistributedGenerators
from planner.decisions.kind import Kind, Moments, Operation
from planner.decisions.taps.kind import TapPositions
from results.records.plan import Plan
from scenarios.study.study import Study

# Their order is that of the genes and of the random draws, so a new kind goes last, or seeds would give other plans.
KINDS: Sequence[type[Kind]] = (NewBanks, DistributedGenerators, InstalledBanks, TapPositions)
DISPLAYS = tuple(kind.display for kind in KINDS)


def kinds_of(study: Study) -> list[Kind]:
    """Every kind, also those that the study does not offer."""
    return [kind(study) for kind in KINDS]


def controlled(study: Study) -> Controlled:
    return Controlled.joined([kind.controlled() for kind in kinds_of(study)])


def operation(study: Study, plan: Plan, moments: Moments | None = None) -> Operation:
    """What a normalised plan does, by default at each level."""
    return Operation.joined([kind.operation(plan, moments or Moments.levels_of(study)) for kind in kinds_of(study)])
