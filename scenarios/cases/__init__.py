"""The case files of `planner opf`, `dispatch` and `loadability`."""
