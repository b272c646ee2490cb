"""Where equipment connects, in OpenDSS's words."""

from typing import NamedTuple, Protocol

from network.model.devices import Port


class Sensing(NamedTuple):
    """The voltage that a controller at a port reads."""

    nodes: str  # "650.1", or "650.1.2" between phases
    base_volts: float
    between_phases: bool = False


class Places(Protocol):
    def at(self, port: Port) -> dict[str, object]:
        """The properties that connect an element there, with its `kv`."""

    def sensing(self, port: Port) -> Sensing: ...
