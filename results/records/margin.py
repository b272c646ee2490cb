"""The loading margin of a network. Demand is counted at rated voltage."""

from typing import Literal

from scenarios.documents.document import Section

BusId = int | str
Collapse = Literal["saddle-node", "limit-induced", "none"]


class Margin(Section):
    """Where a network collapses as its demand grows at constant power factor."""

    factor: float
    """On the growing demand. Below 1, the network is already beyond collapse."""
    margin_mw: float
    """The demand that can be added."""
    kind: Collapse
    """With "none", the loads yield as the voltage falls, and the figures are those at which the search stopped."""
    bus: BusId
    """The bus whose voltage falls fastest there."""
    vm_pu: float
    """That bus's voltage."""

    @property
    def percent(self) -> float:
        return 100 * (self.factor - 1)
