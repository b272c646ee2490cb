"""The tables of a plan's result."""
