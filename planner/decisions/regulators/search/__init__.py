"""New regulators in the search."""
