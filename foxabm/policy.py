"""The table that foxes follow.

A region is a list of edges in falling order. A point lies in the region if an odd number of edges
are above it, so one edge means "dig below this", and -inf is padding.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import floor
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from foxabm.logodds import Array, Axis, PaperAxis, logit
from foxabm.scenario import Scenario

METHODS = ("auto", "paper")

# A fox this near an edge, in log-odds, gains nothing by digging. It passes, however its belief
# was rounded.
INDIFFERENT = 1e-9


def intervals(edges: Sequence[float] | Array) -> list[tuple[float, float]]:
    """A region as (low, high) pairs, in rising order."""
    padded = [*map(float, edges), -math.inf]
    pairs = zip(padded[1::2], padded[::2], strict=False)
    return sorted((low, high) for low, high in pairs if low < high)


@dataclass(frozen=True)
class BeliefRule:
    """Without cues: the region of log-odds in which the fox digs."""

    edges: tuple[float, ...]

    @property
    def strict_edges(self) -> list[float]:
        return [edge - INDIFFERENT * (-1) ** k for k, edge in enumerate(self.edges)]

    def cue_edges(self, log_odds: Array) -> Array:
        inside = (np.array(self.strict_edges) > log_odds[:, None]).sum(axis=1, keepdims=True) % 2
        return np.where(inside, np.inf, -np.inf)

    def reader(self) -> Callable[[float, float], bool]:
        edges = self.strict_edges

        def digs(log_odds: float, cue: float) -> bool:
            inside = False
            for edge in edges:
                inside ^= log_odds < edge
            return inside

        return digs


@dataclass(frozen=True, eq=False)
class CueRule:
    """With cues: for each belief on an axis, the region of cues at which the fox digs.

    A belief between nodes takes the nearest row, with each edge moved along its slope.
    """

    axis: Axis | PaperAxis
    edges: Array  # (node, edge)
    slopes: Array  # (node, edge): the change in an edge from one node to the next

    def cue_edges(self, log_odds: Array) -> Array:
        position = self.axis.position(log_odds)
        row = (position + 0.5).astype(int)
        return -np.sort(-(self.edges[row] + (position - row)[:, None] * self.slopes[row]))

    def reader(self) -> Callable[[float, float], bool]:
        """The same look-up for one fox, on plain lists: NumPy is slow on single numbers."""
        axis, rows = self.axis, np.dstack([self.edges, self.slopes]).tolist()
        if isinstance(axis, PaperAxis):
            return lambda log_odds, cue: cue < rows[round(axis.position(log_odds))][0][0]
        centre, scale, half = axis.centre, axis.scale, float(axis.half)
        table = [
            tuple((edge, slope, float(k)) for edge, slope in row) for k, row in enumerate(rows)
        ]
        # Most cues are beyond every edge, where the belief makes no difference.
        quiet, loud, odd = float(self.edges.min()), float(self.edges.max()), len(rows[0]) % 2 == 1

        def digs(log_odds: float, cue: float) -> bool:
            if cue < quiet:
                return odd
            if cue > loud:
                return False
            offset = log_odds - centre
            position = half * (1.0 + offset / (scale + (offset if offset > 0.0 else -offset)))
            inside = False
            for edge, slope, row in table[floor(position + 0.5)]:
                if cue < edge + (position - row) * slope:
                    inside = not inside
            return inside

        return digs


Rule = BeliefRule | CueRule


@dataclass(frozen=True, eq=False)
class ValueCurve:
    """Expected lifetime payoff against belief, as the fox reckons it, on a grid."""

    beliefs: Array
    values: Array

    def __call__(self, belief: Array | float) -> Any:
        return np.interp(belief, self.beliefs, self.values)


@dataclass(frozen=True, eq=False)
class Policy:
    """How the fox of a scenario decides, with any myopia or optimism already in the rule."""

    scenario: Scenario
    method: str  # "lattice", "grid" or "paper"
    rule: Rule
    value: float  # the expected lifetime payoff of this rule at the prior, as the fox reckons it
    value_error: float
    curve: ValueCurve
    converged: bool = True
    coarser: "Policy | None" = None  # the same solution on half the grid, to estimate errors
    paper_cues: Array | None = None  # the only cues that exist on the paper's grid

    @cached_property
    def digs(self) -> Callable[[float, float], bool]:
        """`digs(log_odds, cue)`: whether the rule says to dig."""
        return self.rule.reader()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "digs"}

    def dig_cues(self, belief: float) -> list[tuple[float, float]]:
        """The intervals of cues at which a fox with this belief digs."""
        return intervals(self.rule.cue_edges(logit(np.array([belief], float)))[0])

    @property
    def explores(self) -> bool:
        """Whether a newborn fox may dig."""
        return bool(self.dig_cues(self.scenario.prior))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each interval of cues dug at each belief. Where none is, both ends are NaN."""
        beliefs = np.arange(1001) / 1000
        rows = [
            (belief, value, *interval)
            for belief, value, edges in zip(
                beliefs, self.curve(beliefs), self.rule.cue_edges(logit(beliefs)), strict=True
            )
            for interval in intervals(edges) or [(np.nan, np.nan)]
        ]
        return pd.DataFrame(rows, columns=["belief", "value", "low_cue", "high_cue"])

    @property
    def habit(self) -> str:
        """Whether it digs "always", "never" or "sometimes", over all beliefs and cues."""
        low, high = self.table.low_cue, self.table.high_cue
        if low.isna().all() and not self.explores:
            return "never"
        return "always" if ((low == -np.inf) & (high == np.inf)).all() else "sometimes"

    def to_dict(self) -> dict[str, Any]:
        summary: dict[str, Any] = {
            "value": self.value,
            "value_error": self.value_error,
            "converged": self.converged,
            "explores": self.explores,
            "digs": self.habit,
        }
        if isinstance(self.rule, CueRule):
            region = self.dig_cues(self.scenario.prior)
            summary["dig_cues"] = [[x if math.isfinite(x) else None for x in i] for i in region]
            return summary
        beliefs = expit(intervals(self.rule.edges)).tolist()
        digs_below = len(beliefs) == 1 and beliefs[0][0] == 0
        summary["belief_threshold"] = beliefs[0][1] if digs_below else None if beliefs else 0.0
        return summary | {"dig_beliefs": beliefs}

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self.to_dict().items())
        return f"Policy(method={self.method!r}, {fields})"
