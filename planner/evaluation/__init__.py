"""Pricing any plan and checking its limits, independently of the method that found it."""
