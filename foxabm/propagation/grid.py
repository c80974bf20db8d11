"""Define the grid of log-odds for a Bayesian whose cues spread its beliefs over a continuum.

A *node* is one value of the log-odds. A *cut* is a value of the log-odds at which we want the
cumulative distribution, such as 0 for the share that believes good.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from foxabm.common.log_odds import CERTAIN, TIE, Array, Axis, logit
from foxabm.learners import BayesRule
from foxabm.planning.cue_cells import CueCells
from foxabm.planning.events import events, typical_evidence
from foxabm.propagation.linear_binning import along_segments
from foxabm.scenario import Scenario


class Grid(Protocol):
    """What a `Density` needs from its grid, which is a `LogOddsGrid` or the `PaperGrid`."""

    @property
    def nodes(self) -> Array:
        """The log-odds of the nodes, in rising order."""

    @property
    def most_point_masses(self) -> int:
        """The most point masses that may be kept at exact beliefs, in addition to the nodes."""

    @property
    def is_exact(self) -> bool:
        """Whether every fox sits exactly on a node, so that the grid causes no error."""

    def cue_cells(self, fineness: int = 1) -> CueCells:
        """Return the cells for summing over the cue, with `fineness` times the usual number."""

    def position(self, log_odds: Array) -> Array:
        """Return the fractional index of these log-odds among the nodes."""

    def below(self, mass: Array, cuts: Array) -> Array:
        """Return the mass below each cut.

        `mass` has the axes (node, step, present world, birth world, channel). The result has the
        cuts in place of the nodes.
        """

    def unresolved(self, probability: Array, cuts: Array) -> Array:
        """Return the probability near each cut that is in peaks too sharp for the grid.

        The grid cannot say on which side of the cut this probability lies, so it counts as error.
        The first axis of `probability` is the node, and that of the result is the cut.
        """


@dataclass(frozen=True)
class DenseNearHalfAxis:
    """An axis that puts half of its nodes on a logarithmic scale around a belief of 0.5.

    If the world switches as often one way as the other, each step without evidence shrinks the
    log-odds by a constant factor. Beliefs then crowd towards log-odds of 0, where the sign decides
    whether a fox believes good or bad. The other half of the nodes are spaced as in `base`.
    """

    base: Axis

    def position(self, log_odds: Array) -> Array:
        """Return the fractional index: the mean of those on the base and logarithmic scales."""
        near = np.arcsinh(log_odds / (1 + abs(log_odds)) / TIE) / np.arcsinh(1 / TIE)
        return (self.base.position(log_odds) + self.base.half * (1 + near)) / 2

    @cached_property
    def nodes(self) -> Array:
        """The log-odds at whole-number positions."""
        return nodes_of(self.position, 2 * self.base.half)


def nodes_of(position: Callable[[Array], Array], last: int) -> Array:
    """Return the log-odds at the positions 0 to `last`, by bisection on arcsinh(log-odds / TIE)."""
    wanted = np.arange(1, last)
    low, high = np.full(len(wanted), -64.0), np.full(len(wanted), 64.0)
    for _ in range(64):
        middle = (low + high) / 2
        is_below = position(TIE * np.sinh(middle)) < wanted
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.r_[-CERTAIN, TIE * np.sinh(low), CERTAIN]


@dataclass(frozen=True, eq=False)
class LogOddsGrid:
    """The default `Grid`, with 2 * resolution + 1 nodes that cover all log-odds."""

    scenario: Scenario
    resolution: int
    dense_near_half: bool = False
    most_point_masses = 256
    is_exact = False

    @cached_property
    def axis(self) -> Axis | DenseNearHalfAxis:
        """The axis of nodes, which are densest within a distance `scale` of the prior.

        That distance is about as far as the log-odds travel in the scenario's steps. It is normally
        at most 2 + |prior log-odds|, because the shares depend most on what happens near a belief
        of 0.5.
        """
        scenario, keys, bayes = self.scenario, self.scenario.learner, BayesRule.of(self.scenario)
        start = float(logit(scenario.prior))
        centre = 0.0 if abs(start) == CERTAIN else start
        drifted = np.array(start)
        for _ in range(scenario.steps * scenario.expects_switching):
            drifted = bayes.drift(drifted)
        weight = max(1, keys.badger_weight, keys.rabbit_weight)
        reach = weight * typical_evidence(scenario) * np.sqrt(scenario.steps) + abs(
            drifted - centre
        )
        # If the prior is under 2% or over 98% but beliefs can reach 0.5, centre the nodes on 0.5.
        if reach > abs(centre) > 4:
            centre = 0.0
        scale = float(np.clip(reach, 1e-4, 2 + abs(centre)))
        # In an actual world, evidence can be far stronger than the fox expects, and a later step
        # can still cancel it. The nodes represent log-odds well enough for that only within 64
        # times `scale` of the centre, so the scale is widened until one step's evidence fits in
        # that range.
        if (world := scenario.actual) and not scenario.expects_switching:
            for event in events(scenario):
                for cue_dist in (world.cue(b) for b in event.occupants if world.chance(b)):
                    cues = cue_dist.mean + cue_dist.sd * np.array([-1, 1])
                    evidence = abs(bayes.evidence(cues, event.occupants))
                    scale = max(scale, evidence[evidence < 1e50].max(initial=0) / 64)
        base = Axis(centre, scale, self.resolution)
        return DenseNearHalfAxis(base) if self.dense_near_half else base

    @property
    def nodes(self) -> Array:
        """The log-odds of the nodes, in rising order."""
        return self.axis.nodes

    def cue_cells(self, fineness: int = 1) -> CueCells:
        """Return a number of cue cells that is proportional to the resolution and `fineness`.

        If exposure forces digs only up to some cue, that cue is a bound between cells.
        """
        exposure = self.scenario.exposure
        cells = CueCells.covering(self.scenario.distinct_cues, fineness * self.resolution * 3 // 8)
        return cells.cut_at(exposure.up_to_cue if exposure else None)

    def position(self, log_odds: Array) -> Array:
        """Return the fractional index of these log-odds among the nodes."""
        return self.axis.position(log_odds)

    def bin_segments(self, log_odds: Array, masses: list[Array]) -> list[Array]:
        """Bin masses that lie between neighbouring log-odds, as `along_segments` describes."""
        return along_segments(self.position(log_odds), masses, len(self.nodes))

    def below(self, mass: Array, cuts: Array) -> Array:
        """Return the mass below each cut."""
        return self.below_positions(mass, self.position(cuts))

    def unresolved(self, probability: Array, cuts: Array) -> Array:
        """Return the probability in sharp peaks at the two nodes around each cut."""
        return self.peaks_around(probability, self.position(cuts))

    @staticmethod
    def below_positions(mass: Array, position: Array) -> Array:
        """Return the mass below each position, interpolating linearly between nodes.

        Part of a node's own mass counts as below the node and the rest as above it, in proportion
        to the probabilities of its lower and upper neighbours. Unlike an even split, that stays
        accurate where the density jumps.
        """
        weight = mass[..., :1]
        if weight.shape[-2] > 1:  # with switching, pool the present worlds for each birth world
            weight = weight.sum(axis=-3, keepdims=True)
        weight = weight + 1e-300
        above = np.zeros(weight.shape)
        above[1:-1], above[-1] = weight[2:] / (weight[2:] + weight[:-2]), 1
        running = mass.cumsum(axis=0)
        lower = np.minimum(position.astype(int), len(mass) - 2)
        at_lower, at_upper = (running[k] - above[k] * mass[k] for k in (lower, lower + 1))
        along = (position - lower).reshape(-1, 1, 1, 1, 1)
        return (1 - along) * at_lower + along * at_upper

    @staticmethod
    def peaks_around(probability: Array, position: Array) -> Array:
        """Return the probability in sharp peaks at the two nodes around each position.

        The peak at node k is the amount by which its probability exceeds the mean of its
        neighbours':

            max(p[k] - (p[k - 1] + p[k + 1]) / 2, 0)
        """
        peaks = np.zeros((len(probability) + 1, *probability.shape[1:]))
        peaks[2:-3] = np.maximum(-np.diff(probability[1:-1], 2, axis=0) / 2, 0)
        return peaks[np.floor(position).astype(int)] + peaks[np.ceil(position).astype(int)]
