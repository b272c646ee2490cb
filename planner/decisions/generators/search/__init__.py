"""Generators in the search: their genes and moves."""
