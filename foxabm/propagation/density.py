"""A Bayesian population as mass on the states of a `Chain`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import Array, logit
from foxabm.planning.policy import Policy
from foxabm.propagation.grid import Grid
from foxabm.propagation.markov_chain import Chain
from foxabm.propagation.snapshot import PROBABILITY, Bookkeeping, cumulate


@dataclass(frozen=True, eq=False)
class Density:
    chain: Chain
    books: Bookkeeping
    layers: Array  # mass with a second axis for the digs, of length 1 unless they are counted
    is_disputed = True

    @classmethod
    def newborn(cls, policy: Policy, books: Bookkeeping, grid: Grid) -> "Density":
        chain, all_foxes = Chain(policy, grid), books.newborn()
        layers = np.zeros((len(chain.log_odds), 1, *all_foxes.shape))
        layers[np.argmax(chain.log_odds == policy.learner.start())] = all_foxes
        return cls(chain, books, layers)

    @property
    def mass(self) -> Array:
        return self.layers[:, 0]

    @property
    def is_exact(self) -> bool:
        return self.chain.grid.is_exact

    @property
    def integrates_cues(self) -> bool:
        return not self.is_exact

    def after(self, step: int) -> "Density":
        (states, depth, *rest), counting = self.layers.shape, self.books.counts_digs
        layers = np.zeros((states, depth + counting, *rest))
        for event, arrived in self.chain.moves(step).arrivals(self.layers.swapaxes(1, 2)).items():
            first = int(counting and event.dug)
            layers[:, first : first + depth] += self.books.settled(arrived.swapaxes(1, 2), event)
        if step == self.books.scenario.steps:
            self.chain.forget_moves()
        return Density(self.chain, self.books, layers)

    def below(self, beliefs: Array) -> Array:
        return self.below_in_each([self], beliefs)[0]

    @staticmethod
    def below_in_each(clouds: Sequence["Density"], beliefs: Array) -> Array:
        chain, mass = clouds[0].chain, np.stack([snapshot.mass for snapshot in clouds], axis=1)
        cuts, atoms = logit(np.clip(beliefs, 0, 1)), chain.atoms
        below = chain.grid.below(mass[len(atoms) :], cuts)
        if len(atoms):
            below += cumulate(atoms, mass[: len(atoms)], cuts)
        below[beliefs >= 1] = mass.sum(axis=0)
        return below.swapaxes(0, 1)

    def unresolved(self, beliefs: Array) -> Array:
        on_nodes = self.mass[len(self.chain.atoms) :, :, :, PROBABILITY]
        return self.chain.grid.unresolved(on_nodes, logit(np.clip(beliefs, 0, 1)))

    def by_digs(self) -> tuple[Array, Array, Array]:
        state, digs = np.nonzero(self.layers.any(axis=(2, 3, 4)))
        return expit(self.chain.log_odds[state]), digs, self.layers[state, digs, :, :, PROBABILITY]
