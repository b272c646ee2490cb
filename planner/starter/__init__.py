"""A first study for a user's own network."""
