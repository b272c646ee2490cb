"""The case file of `planner opf`, and the question that it asks."""
