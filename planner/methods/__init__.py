"""The ways to find a plan, and their comparison."""
