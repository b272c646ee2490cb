"""A network's machines with their costs, from whichever kind of file it came."""
