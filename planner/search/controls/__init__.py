"""Choosing the dispatch, the taps and the installed steps for given equipment."""
