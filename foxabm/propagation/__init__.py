"""The first route: carry a whole population forward exactly, or to a tolerance."""

from foxabm.propagation.distribution import Distribution, propagate

__all__ = ["Distribution", "propagate"]
