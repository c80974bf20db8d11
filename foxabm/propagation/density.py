"""Represent a population of Bayesians by its probability on a fixed grid of beliefs.

This form is used when the cue carries evidence, so that beliefs spread over a continuum. It is also
used for the paper's grid. `snapshot.py` defines the mass and its axes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import Array, logit
from foxabm.planning.policy import Policy
from foxabm.propagation.grid import Grid
from foxabm.propagation.markov_chain import BeliefChain
from foxabm.propagation.snapshot import PROBABILITY, USUAL, ChannelUpdater


@dataclass(frozen=True, eq=False)
class Density:
    """A `Snapshot` whose states are the point masses and grid nodes of a `BeliefChain`."""

    chain: BeliefChain
    updater: ChannelUpdater
    # The mass, with axes (state, digs so far, present world, birth world, channel). The second axis
    # has length 1 unless digs are counted.
    layers: Array
    # Beliefs are spread out, so any change in an edge of the dig region affects some foxes.
    coarser_policy_may_differ = True

    @classmethod
    def newborn(cls, policy: Policy, updater: ChannelUpdater, grid: Grid) -> "Density":
        """Return the population at birth, with every fox at the prior."""
        chain, all_foxes = BeliefChain(policy, grid), updater.newborn()
        layers = np.zeros((len(chain.log_odds), 1, *all_foxes.shape))
        layers[np.argmax(chain.log_odds == policy.learner.start())] = all_foxes
        return cls(chain, updater, layers)

    @property
    def mass(self) -> Array:
        """The mass, with axes (state, present world, birth world, channel).

        If digs are counted, this covers only the foxes that have never dug. Use `by_digs` then.
        """
        return self.layers[:, 0]

    @property
    def is_exact(self) -> bool:
        """Whether rounding is the only error, which is so only on the paper's grid."""
        return self.chain.grid.is_exact

    @property
    def integrates_cues(self) -> bool:
        """Whether sums over cue cells approximate integrals, as on any grid except the paper's."""
        return not self.is_exact

    def after(self, step: int) -> "Density":
        """Return the population after it has taken this step."""
        (states, depth, *rest), counting = self.layers.shape, self.updater.counts_digs
        layers = np.zeros((states, depth + counting, *rest))
        for event, arrived in (
            self.chain.matrices(step).arrivals(self.layers.swapaxes(1, 2)).items()
        ):
            first = int(counting and event.dug)
            layers[:, first : first + depth] += self.updater.updated(arrived.swapaxes(1, 2), event)
        if episodes := self.updater.episodes:
            self.updater.update_episodes(
                layers, self.chain.log_odds > logit(episodes.anxious_above)
            )
        if step == self.updater.scenario.steps:
            self.chain.discard_matrices()
        return Density(self.chain, self.updater, layers)

    def below(self, beliefs: Array) -> Array:
        """Return the mass below each belief, as (belief, present world, birth world, channel)."""
        return self.below_in_each([self], beliefs)[0]

    @staticmethod
    def below_in_each(snapshots: Sequence["Density"], beliefs: Array) -> Array:
        """Return `below` for several snapshots on the same grid, stacked along a new first axis."""
        chain, mass = (
            snapshots[0].chain,
            np.stack([snapshot.mass[..., USUAL] for snapshot in snapshots], axis=1),
        )
        cuts, point_masses = logit(np.clip(beliefs, 0, 1)), chain.point_masses
        below = chain.grid.below(mass[len(point_masses) :], cuts)
        if len(point_masses):
            below += np.tensordot(point_masses < cuts[:, None], mass[: len(point_masses)], 1)
        below[beliefs >= 1] = mass.sum(axis=0)
        return below.swapaxes(0, 1)

    def unresolved(self, beliefs: Array) -> Array:
        """Return the probability near each belief that is in peaks too sharp for the grid."""
        on_nodes = self.mass[len(self.chain.point_masses) :, :, :, PROBABILITY]
        return self.chain.grid.unresolved(on_nodes, logit(np.clip(beliefs, 0, 1)))

    def by_digs(self) -> tuple[Array, Array, Array]:
        """Return the belief, the digs and the probability of each combination that occurs."""
        state, digs = np.nonzero(self.layers.any(axis=(2, 3, 4)))
        return expit(self.chain.log_odds[state]), digs, self.layers[state, digs, :, :, PROBABILITY]
