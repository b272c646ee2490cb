"""Why stating a program can stop short."""

MAX_VARIABLES = 300_000  # about 1 GB


class TooLarge(Exception):
    """The program has more than `MAX_VARIABLES`."""


class OutOfTime(Exception):
    """The deadline came while the program was being stated."""
