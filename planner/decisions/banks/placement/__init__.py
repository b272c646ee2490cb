"""Placing new banks one bus at a time, for the greedy and the OPF-based methods."""
