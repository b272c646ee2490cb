"""The one judge: prices any plan and checks its limits, by a power flow of each level with the plan installed."""

from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.reading import read_plan

__all__ = ["evaluate_plan", "read_plan"]
