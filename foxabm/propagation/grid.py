"""The nodes on which a Bayesian's beliefs are held, when cues spread them over a continuum."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from foxabm.common.log_odds import CERTAIN, TIE, Array, Axis, logit
from foxabm.learners import BayesRule
from foxabm.planning.cue_cells import CueCells
from foxabm.planning.events import events, typical_evidence
from foxabm.scenario import Scenario


class Grid(Protocol):
    """`LogOddsGrid`, or the paper's."""

    @property
    def nodes(self) -> Array: ...

    @property
    def most_atoms(self) -> int:
        """How many exact beliefs may be kept beside the nodes."""

    @property
    def is_exact(self) -> bool: ...

    def cue_cells(self, fineness: int = 1) -> CueCells: ...

    def position(self, log_odds: Array) -> Array:
        """The fractional index among the nodes. Mass is shared between the two nearest."""

    def below(self, mass: Array, cuts: Array) -> Array:
        """The mass (node, step, present world, home, channel) below each of these log-odds."""

    def unresolved(self, probability: Array, cuts: Array) -> Array: ...


@dataclass(frozen=True)
class CloseAtEvenOdds:
    """An axis that gives half of its nodes to the beliefs near one half, on a logarithmic scale.

    If the world switches as often one way as the other, each step without evidence shrinks the
    log-odds by a constant factor. Beliefs then crowd towards 0, where their sign decides a share.
    """

    plain: Axis

    def position(self, log_odds: Array) -> Array:
        near = np.arcsinh(log_odds / (1 + abs(log_odds)) / TIE) / np.arcsinh(1 / TIE)
        return (self.plain.position(log_odds) + self.plain.half * (1 + near)) / 2

    @cached_property
    def nodes(self) -> Array:
        """Where the position is a whole number, by bisection on arcsinh(log-odds / TIE)."""
        wanted = np.arange(1, 2 * self.plain.half)
        low, high = np.full(len(wanted), -64.0), np.full(len(wanted), 64.0)
        for _ in range(64):
            middle = (low + high) / 2
            is_below = self.position(TIE * np.sinh(middle)) < wanted
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return np.r_[-CERTAIN, TIE * np.sinh(low), CERTAIN]


@dataclass(frozen=True, eq=False)
class LogOddsGrid:
    scenario: Scenario
    resolution: int
    close_at_even_odds: bool = False
    most_atoms = 256
    is_exact = False

    @cached_property
    def axis(self) -> Axis | CloseAtEvenOdds:
        """Nodes are densest at the prior, out to the distance that beliefs can travel.

        That distance is capped at 2 past even odds, since shares turn on what happens near 0.5.
        """
        scenario, keys, bayes = self.scenario, self.scenario.learner, BayesRule.of(self.scenario)
        start = float(logit(scenario.prior))
        centre = 0.0 if abs(start) == CERTAIN else start
        settled = np.array(start)
        for _ in range(scenario.steps * scenario.expects_switching):
            settled = bayes.settle(settled)
        weight = max(1, keys.badger_weight, keys.rabbit_weight)
        reach = weight * typical_evidence(scenario) * np.sqrt(scenario.steps) + abs(
            settled - centre
        )
        if reach > abs(centre) > 4:  # beliefs soon leave a prior of under 2% or over 98%
            centre = 0.0
        scale = float(np.clip(reach, 1e-4, 2 + abs(centre)))
        # An actual world's evidence can be far stronger than the fox expects, and still cancel out.
        # Within 64 scales of the centre, there are nodes enough to follow it there and back.
        if (world := scenario.actual) and not scenario.expects_switching:
            for event in events(scenario):
                for sound in (world.cue(b) for b in event.occupants if world.chance(b)):
                    cues = sound.mean + sound.sd * np.array([-1, 1])
                    jumps = abs(bayes.evidence(cues, event.occupants))
                    scale = max(scale, jumps[jumps < 1e50].max(initial=0) / 64)
        plain = Axis(centre, scale, self.resolution)
        return CloseAtEvenOdds(plain) if self.close_at_even_odds else plain

    @property
    def nodes(self) -> Array:
        return self.axis.nodes

    def cue_cells(self, fineness: int = 1) -> CueCells:
        exposure = self.scenario.exposure
        cells = CueCells.covering(self.scenario.sounds, fineness * self.resolution * 3 // 8)
        return cells.cut_at(exposure.up_to_cue if exposure else None)

    def position(self, log_odds: Array) -> Array:
        return self.axis.position(log_odds)

    def below(self, mass: Array, cuts: Array) -> Array:
        """Between nodes, the mass below is interpolated.

        A node's own mass is shared between its sides as its neighbours' is, which stays accurate
        where the density jumps.
        """
        weight = mass[..., :1]
        if weight.shape[-2] > 1:  # foxes of one home, wherever they are now
            weight = weight.sum(axis=-3, keepdims=True)
        weight = weight + 1e-300
        above = np.zeros(weight.shape)
        above[1:-1], above[-1] = weight[2:] / (weight[2:] + weight[:-2]), 1
        running, position = mass.cumsum(axis=0), self.position(cuts)
        lower = np.minimum(position.astype(int), len(mass) - 2)
        at_lower, at_upper = (running[k] - above[k] * mass[k] for k in (lower, lower + 1))
        along = (position - lower).reshape(-1, 1, 1, 1, 1)
        return (1 - along) * at_lower + along * at_upper

    def unresolved(self, probability: Array, cuts: Array) -> Array:
        """Probability near each cut, in peaks too sharp for the grid to say on which side."""
        peaks = np.zeros((len(probability) + 1, *probability.shape[1:]))
        peaks[2:-3] = np.maximum(-np.diff(probability[1:-1], 2, axis=0) / 2, 0)
        position = self.position(cuts)
        return peaks[np.floor(position).astype(int)] + peaks[np.ceil(position).astype(int)]
