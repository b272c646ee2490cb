"""Figures. They use no pyplot and change no setting of matplotlib."""
