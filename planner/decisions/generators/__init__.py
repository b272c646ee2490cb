"""Generators: the dispatch of those that are there, and new ones to site and size."""
