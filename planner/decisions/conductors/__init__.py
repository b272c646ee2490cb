"""Reconductoring: which stretches of line get which conductor."""
