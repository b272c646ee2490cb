"""How large a program may be, and why stating or solving one can stop short."""

from scenarios.study import Study

MAX_VARIABLES = 300_000  # about 1 GB
MANY_SIZES = 50
MANY_SWITCHES = 5000  # sizes times sites times levels


def too_many_sizes(study: Study) -> bool:
    """Whether the solver would spend its time on the switches of a fine catalogue, and reach no bound at all."""
    sizes = len(study.catalogue.sizes_kvar) - 1 if study.catalogue else 0
    return sizes > MANY_SIZES and sizes * len(study.bank_sites) * len(study.levels) > MANY_SWITCHES


class TooLarge(Exception):
    """The program has more than `MAX_VARIABLES`."""


class OutOfTime(Exception):
    """The deadline came while the program was being stated."""


class SolverFailed(Exception):
    """SCIP gave up, so nothing that it had reached can be trusted."""
