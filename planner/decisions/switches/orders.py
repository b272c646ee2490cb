"""The steps from today's topology to a plan's, in which no bus ever loses its supply."""

from functools import lru_cache
from itertools import product

import numpy as np

from network.model import Network
from network.model.changes import Changes, rebuilt
from results.records.evaluation import SwitchingOrder


@lru_cache(maxsize=8)  # A network never changes, so its identity is its key.
def switching_orders(today: Network, planned: Network, cost_per_change: float) -> tuple[SwitchingOrder, ...]:
    """Each closes a switch, and then opens another in the loop which that makes.

    Between two radial topologies such a pair always exists, as spanning trees can exchange edges one by one.
    Where the network has a loop today, that is opened first; where the plan leaves one, it is closed last.
    """
    labels, opened, orders = today.switches.label, _open_rows(today), []
    while opened != (wanted := _open_rows(planned)):
        to_close, to_open = sorted(opened - wanted), sorted(wanted - opened)
        steps = [*product([None], to_open), *product(to_close, to_open), *product(to_close, [None])]
        step = next(step for step in steps if _is_supplied(today, opened.symmetric_difference(_rows(step))))
        opened = opened.symmetric_difference(_rows(step))
        close, then_open = (None if row is None else labels[row] for row in step)
        orders.append(SwitchingOrder(close=close, open=then_open, cost=cost_per_change * len(_rows(step))))
    return tuple(orders)


def _rows(step: tuple[int | None, int | None]) -> list[int]:
    return [row for row in step if row is not None]


def _open_rows(network: Network) -> set[int]:
    return set(np.flatnonzero(network.switches.closed == 0).tolist())


def _is_supplied(network: Network, opened: set[int]) -> bool:
    try:
        rebuilt(network, Changes(tuple(sorted(opened))))
    except LookupError:
        return False
    return True
