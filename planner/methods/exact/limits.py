"""Which models suit a study of some size, and why stating or solving one can stop short."""

from scenarios.study.study import Study

MAX_VARIABLES = 300_000  # about 1 GB
MANY_SWITCHES = 500  # sizes times sites times levels
MANY_SIZES = 50


def stages(study: Study) -> list[bool]:
    """For each model to solve in turn, whether it is coarse.

    With many switches the coarse model reaches a good bound far sooner. With a fine catalogue too, the full model
    would take a gigabyte and reach none.
    """
    sizes = len(study.catalogue.sizes_kvar) - 1 if study.catalogue else 0
    switches = sizes * len(study.bank_sites) * len(study.levels)
    if switches <= MANY_SWITCHES:
        return [False]
    return [True] if sizes > MANY_SIZES and switches > 10 * MANY_SWITCHES else [True, False]


class TooLarge(Exception):
    """The program has more than `MAX_VARIABLES`."""


class OutOfTime(Exception):
    """The deadline came before the program was solved."""


class SolverFailed(Exception):
    """SCIP gave up, so nothing that it had reached can be trusted."""
