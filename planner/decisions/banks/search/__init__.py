"""New banks in the search: their genes, prices and moves."""
