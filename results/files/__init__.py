"""Writing results to disk, and reading them back."""
