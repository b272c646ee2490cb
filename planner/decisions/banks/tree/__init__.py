"""Dynamic programming over the tree of the sites, on the surrogate."""
