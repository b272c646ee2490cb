"""What a sweep found: its stored runs, tables, plots and report."""
