"""The generators' best P and Q for given equipment, as real numbers."""
