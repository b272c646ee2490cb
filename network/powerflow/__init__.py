"""Power flows: one interface, and the solvers behind it."""
