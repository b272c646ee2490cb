"""Load levels from data: reading a time series, and reducing it to a few weighted levels."""
