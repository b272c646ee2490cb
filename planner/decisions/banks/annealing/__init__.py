"""Simulated annealing of banks and taps, on the surrogate."""
