"""The first page of a plan's report. It is for a manager, so it names no key, file or command."""
