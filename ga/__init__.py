"""Chu-Beasley search over bounded integer vectors. Internal to feeder-planner: import `planner` instead."""
