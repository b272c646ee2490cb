"""Switches in the search."""
