"""`report.html`: one file without scripts that works offline and prints well."""
