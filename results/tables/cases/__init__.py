"""The tables of `planner opf`, `dispatch` and `loadability`."""
