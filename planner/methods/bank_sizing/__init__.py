"""Sizing new banks by a continuous OPF and rounding them, after Lourenço (2012)."""
