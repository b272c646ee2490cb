"""Feeder tables in CSV files and workbooks."""
