"""Newton's method in polar form, for networks of any shape."""

from network.powerflow.newton.batch import NewtonRaphson
from network.powerflow.newton.flow import newton_flow
from network.powerflow.newton.limits import TREATMENTS, Treatment

__all__ = ["TREATMENTS", "NewtonRaphson", "Treatment", "newton_flow"]
