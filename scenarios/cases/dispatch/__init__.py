"""The case file of `planner dispatch`, and the question that it asks."""
