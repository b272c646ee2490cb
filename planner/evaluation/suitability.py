"""Refusing a study whose network cannot be planned on, before any work is done on it."""

from network.model.multiphase import MultiphaseNetwork
from network.model.phases import needs_balanced
from network.powerflow.cases import CaseBatch
from network.powerflow.solvers import UnsuitableNetwork, check_suitable
from planner.decisions.registry import controlled, kinds_of
from planner.evaluation.replay.timeline import Timeline
from results.wording import listed
from scenarios.study.study import Study

_MOST_SLOW_STEPS = 100  # Tuning controllers solves each step hundreds of times, so more would take hours.


def check_network(study: Study) -> None:
    """With the study's taps, since transformers in parallel form a loop once their ratios can differ."""
    check_suitable(study.network, controlled(study).branch_ends, f"{study.origin}: network")


def why_not_modelled(study: Study, method: str) -> str | None:
    """For a method that writes the network and its limits as equations."""
    limits = study.spec.limits
    if limits.differ_by_place and not isinstance(study.network, MultiphaseNetwork):
        return f"{method} does not model " + (
            "limits.by_voltage" if limits.by_voltage else 'limits.existing = "no-worse"'
        )
    unknown = [kind.noun for kind in kinds_of(study) if kind.alters_branches and kind.offered]
    return needs_balanced(study.network, method) or (f"{method} does not model {listed(unknown)}" if unknown else None)


def check_searchable(study: Study) -> None:
    """All that a search refuses of a study that has loaded."""
    check_network(study)
    # The fast solver seldom fails without generators that hold their voltage, so other networks are spared the test.
    if study.profile is None or study.spec.controls.rule != "local" or not len(study.network.generators):
        return
    timeline = Timeline(study, local=False)
    level, blend = timeline.loads(timeline.year(timeline.years - 1))
    if (slow := timeline.solver.slow_cases(CaseBatch(level, blend=blend))) > _MOST_SLOW_STEPS:
        raise UnsuitableNetwork(
            f"{study.origin}: profile: the backward-forward power flow cannot solve {study.network.name} at about "
            f"{slow:,} of the {timeline.steps:,} steps. Newton's method can, but is too slow to tune controllers over "
            'so many; set controls.rule = "nearest-level", or plan on [[levels]]'
        )
