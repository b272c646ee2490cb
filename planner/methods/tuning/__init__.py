"""Finding the settings of a plan's local controllers."""
