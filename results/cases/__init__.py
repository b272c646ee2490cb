"""The results of `planner opf`, `dispatch` and `loadability`, with their tables and plots."""
