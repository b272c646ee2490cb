"""The backward-forward power flow, compiled, for batches of cases."""

from network.powerflow.backward_forward.batch import BackwardForward
from network.powerflow.backward_forward.single import backward_forward_flow
from network.powerflow.backward_forward.topology import TooMeshed

__all__ = ["BackwardForward", "TooMeshed", "backward_forward_flow"]
