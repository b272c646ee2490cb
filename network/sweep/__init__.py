"""The batched backward-forward sweep."""

from network.sweep.batch import Sweep
from network.sweep.single import sweep_flow
from network.sweep.topology import TooMeshed

__all__ = ["Sweep", "TooMeshed", "sweep_flow"]
