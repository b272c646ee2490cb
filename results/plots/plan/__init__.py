"""The figures of a plan's result."""
