"""The compiled convex model of a dispatch."""
