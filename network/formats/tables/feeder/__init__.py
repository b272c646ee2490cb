"""Feeder tables: lines and loads, together or apart, as people keep them."""
