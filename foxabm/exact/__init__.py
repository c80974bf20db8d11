"""The first route: solve the fox's problem, and carry a whole population forward exactly."""

from foxabm.exact.distribution import Distribution, propagate
from foxabm.exact.solver import solve

__all__ = ["Distribution", "propagate", "solve"]
