"""Running local controllers through a series of power flows, on any solver."""
