"""Tap changers and line regulators: a position for each level."""
