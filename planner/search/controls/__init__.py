"""Choosing each level's controls for given equipment."""
