"""Reading pandapower nets: in memory, as JSON and as Excel files."""
