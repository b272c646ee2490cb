"""Capacitor banks: new ones to site, size and switch, and installed ones to switch."""
