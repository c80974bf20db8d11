"""Beliefs as log-odds, and the grids and bins on which beliefs are tabulated.

A belief q is the probability that the world is bad, and its log-odds are ln(q / (1 - q)). In
log-odds, Bayes' rule is an addition.

Infinite logarithms are replaced by huge finite numbers, so that arithmetic on beliefs never gives
NaN, as infinity minus infinity would. The three replacements differ greatly in size, which decides
what happens when they conflict. `CERTAIN` outweighs `IMPOSSIBLE`, so no evidence moves a prior of
exactly 0 or 1. `NEVER` outweighs `CERTAIN`, so a switch of probability 0 has no effect on any
belief.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[Any]
Value = TypeVar("Value", float, Array)

IMPOSSIBLE = -1e100  # the log probability of an occupant that a world rules out
CERTAIN = 1e200  # the log-odds of a belief of 1
NEVER = -1e300  # the log probability of a switch of worlds that cannot happen

TIE = 1e-9  # a belief within this distance of 0.5 is undecided
CLASSES = ("believe_good", "undecided", "believe_bad")
CLASS_EDGES = np.array([0.5 - TIE, 0.5 + TIE])

# The edges of the bins in which beliefs are counted. Without cues, many foxes may share one belief
# that is a round number. The edges are shifted by a tiny irrational amount, so that rounding error
# does not decide the bin of such a belief.
EDGE_SHIFT = 1e-7 / math.pi
FINE_EDGES = (np.arange(1000) + 0.5) / 1000 + EDGE_SHIFT  # bins centred on 0, 0.001, ... 1
BAR_EDGES = FINE_EDGES[10::20]  # for figures: 51 bars, one of them centred on 0.5


def clip(values: Value, low: float, high: float | Value) -> Value:
    """Return the same as `np.clip`. This is twice as fast on short arrays, as in a sweep."""
    return np.minimum(np.maximum(values, low), high)


def logit(belief: Value) -> Value:
    """Return ln(belief / (1 - belief)), with -CERTAIN at a belief of 0 and CERTAIN at 1."""
    return clip(special.logit(belief), -CERTAIN, CERTAIN)


def log_chance(chance: float, zero: float = IMPOSSIBLE) -> float:
    """Return the natural logarithm of a probability, or `zero` if the probability is 0."""
    return math.log(chance) if chance > 0 else zero


class BeliefAxis(Protocol):
    """The interface of a grid of beliefs, which runs from a belief of 0 to a belief of 1."""

    @property
    def nodes(self) -> Array:
        """The log-odds of the grid's points, in rising order."""

    def position(self, log_odds: Value) -> Value:
        """Return the fractional index of these log-odds among the nodes."""


@dataclass(frozen=True)
class Axis:
    """A grid that covers all log-odds with a finite number of nodes.

    The nodes are evenly spaced in u = d / (scale + |d|), where d = log_odds - centre, and u runs
    from -1 to 1. Half of them therefore lie within `scale` of `centre`. The middle node is
    `centre`, and the two end nodes are the beliefs 0 and 1.
    """

    centre: float
    scale: float
    half: int  # the number of nodes on each side of the centre

    def position(self, log_odds: Value) -> Value:
        """Return the fractional index of these log-odds among the nodes: half * (1 + u)."""
        offset = log_odds - self.centre
        return self.half * (1.0 + offset / (self.scale + abs(offset)))

    @cached_property
    def nodes(self) -> Array:
        """The log-odds of the 2 * half + 1 nodes, in rising order."""
        inner = np.arange(1 - self.half, self.half) / self.half
        return np.concatenate(
            [[-CERTAIN], self.centre + self.scale * inner / (1 - abs(inner)), [CERTAIN]]
        )
