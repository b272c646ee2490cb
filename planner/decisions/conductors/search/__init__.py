"""Reconductoring in the search."""
