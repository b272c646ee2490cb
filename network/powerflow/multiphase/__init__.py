"""Power flows of unbalanced networks."""
