"""Beliefs held as log-odds of the bad world, and the axes that tables of beliefs lie on.

Certainty is a huge finite number, not infinity, so no arithmetic on beliefs can give NaN.
The three magnitudes are ordered: impossible evidence cannot move a certain prior.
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

IMPOSSIBLE = -1e100  # the log chance of an occupant that a world rules out
CERTAIN = 1e200  # the log-odds of a belief of 1
NEVER = -1e300  # the log chance of a switch that does not happen

TIE = 1e-9  # a belief this near 0.5 is undecided
CLASSES = ("believe_good", "undecided", "believe_bad")
CLASS_EDGES = np.array([0.5 - TIE, 0.5 + TIE])

# Edges between beliefs are nudged off round numbers, on which a lattice's atoms may sit.
NUDGE = 1e-7 / math.pi
FINE_EDGES = (np.arange(1000) + 0.5) / 1000 + NUDGE
BAR_EDGES = FINE_EDGES[10::20]  # for figures: 51 bars, one of them around 0.5


def clip(values: Value, low: float, high: float | Value) -> Value:
    """What `np.clip` gives, in half its time on the short arrays of a sweep's cell."""
    return np.minimum(np.maximum(values, low), high)


def logit(belief: Value) -> Value:
    return clip(special.logit(belief), -CERTAIN, CERTAIN)


def log_chance(chance: float, zero: float = IMPOSSIBLE) -> float:
    return math.log(chance) if chance > 0 else zero


class BeliefAxis(Protocol):
    """The nodes of a table of beliefs, from one certainty to the other."""

    @property
    def nodes(self) -> Array: ...

    def position(self, log_odds: Value) -> Value:
        """The fractional index of a belief among the nodes."""


@dataclass(frozen=True)
class Axis:
    """Nodes that cover all log-odds, closest within `scale` of `centre`.

    The end nodes are the two certainties, and the middle one is `centre`.
    """

    centre: float
    scale: float
    half: int  # the number of nodes on each side of the centre

    def position(self, log_odds: Value) -> Value:
        offset = log_odds - self.centre
        return self.half * (1.0 + offset / (self.scale + abs(offset)))

    @cached_property
    def nodes(self) -> Array:
        inner = np.arange(1 - self.half, self.half) / self.half
        return np.r_[-CERTAIN, self.centre + self.scale * inner / (1 - abs(inner)), CERTAIN]
