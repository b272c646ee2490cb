"""Simulated annealing of the new banks, on a quadratic model of the losses."""
