"""Power flows of unbalanced networks, by current injection on a sparse factor of the admittance matrix."""

from network.powerflow.multiphase.single import multiphase_flow, with_taps_at_neutral
from network.powerflow.multiphase.solver import Multiphase

__all__ = ["Multiphase", "multiphase_flow", "with_taps_at_neutral"]
