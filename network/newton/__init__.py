"""Newton's method in polar form, for networks of any shape."""

from network.newton.flow import newton_flow
from network.newton.limits import TREATMENTS, Treatment

__all__ = ["TREATMENTS", "Treatment", "newton_flow"]
