"""Least-cost capacitor banks and generator dispatch for electric distribution networks."""
