"""A quick model of what banks do, fitted to power flows around a plan."""
