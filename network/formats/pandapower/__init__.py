"""pandapower nets, read and written: in memory, as JSON and as Excel files."""
