"""Refusing a study whose network cannot be planned on, before any work is done on it."""

from network.powerflow.solvers import check_suitable
from planner.decisions.registry import controlled
from scenarios.study.study import Study


def check_network(study: Study) -> None:
    """With the study's taps, since transformers in parallel form a loop once their ratios can differ."""
    check_suitable(study.network, controlled(study).branch_ends, f"{study.origin}: network")
