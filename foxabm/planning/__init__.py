"""Solve the fox's problem: by closed forms, policy iteration or backward induction."""

from foxabm.planning.solver import solve

__all__ = ["solve"]
