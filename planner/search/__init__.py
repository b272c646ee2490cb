"""The study as an integer search problem, and the search for its best plan."""
