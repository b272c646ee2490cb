"""A sweep: which studies to plan, and with which seeds."""
