"""New line regulators: where to buy which, and a position for each level."""
