"""The one judge: prices any plan and checks its limits, by a power flow of each level with the plan installed."""

from planner.judge.reading import read_plan
from planner.judge.verdict import judge

__all__ = ["judge", "read_plan"]
