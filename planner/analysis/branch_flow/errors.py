"""Why stating or solving a program can stop short."""

MAX_VARIABLES = 300_000  # about 1 GB


class TooLarge(Exception):
    """The program has more than `MAX_VARIABLES`."""


class DeadlinePassed(Exception):
    """The deadline came before the program was solved."""


class SolverFailed(Exception):
    """SCIP gave up, so nothing that it had reached can be trusted."""
