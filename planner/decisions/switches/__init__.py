"""Reconfiguration: which branches are open, the same at every level."""
