"""The compiled parts of the search: pricing banks, and annealing them on a quadratic model."""
