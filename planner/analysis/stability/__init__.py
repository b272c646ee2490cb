"""How far the load can grow: continuation to voltage collapse, and maximum loadability as an OPF."""
