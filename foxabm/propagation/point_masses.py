"""A population as a list of exact states, for any learner.

Each step, every event takes every atom to a new state. Equal states merge, so a lattice stays
small and exact. If the list still grows too long, near neighbours merge at their mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from foxabm.common import limits
from foxabm.common.log_odds import CLASS_EDGES, Array
from foxabm.errors import NoExactResult
from foxabm.planning.policy import Policy
from foxabm.propagation.merging import Merger
from foxabm.propagation.snapshot import PROBABILITY, Bookkeeping, cumulate
from foxabm.propagation.transitions import Branch, Branching

# Atoms for each unit of resolution. If cues teach, each atom leads to very many states.
_ATOMS, _ATOMS_IF_CUES_TEACH = 32, 4
_KEPT_APART = 2**14


@dataclass(frozen=True, eq=False)
class PointMasses:
    branching: Branching
    books: Bookkeeping
    resolution: int
    states: Array  # (atom, number)
    mass: Array
    thinned: bool = False
    is_disputed: bool = False

    @classmethod
    def newborn(cls, policy: Policy, books: Bookkeeping, resolution: int) -> "PointMasses":
        branching = Branching(policy, resolution, counts_digs=books.counts_digs)
        if branching.numbers > 1 and policy.scenario.has_cues:
            raise NoExactResult(
                f"The state of {type(policy.scenario.custom_learner).__name__} is "
                f"{branching.numbers} "
                "numbers, and with cues only a state of one number can be propagated."
            )
        return cls(branching, books, resolution, branching.first, books.newborn()[None])

    def at_resolution(self, resolution: int) -> "PointMasses":
        """The same atoms, to be carried on more finely."""
        policy, counts_digs = self.branching.policy, self.books.counts_digs
        branching = Branching(policy, resolution, counts_digs=counts_digs)
        return replace(self, branching=branching, resolution=resolution)

    @property
    def is_exact(self) -> bool:
        return not (self.thinned or self.integrates_cues)

    @property
    def integrates_cues(self) -> bool:
        return self.branching.choice_listens or self.branching.cues_teach

    def after(self, step: int) -> "PointMasses":
        probability = self.mass[:, :, 0, PROBABILITY]
        if self.books.scenario.worlds_switch:
            probability = probability + self.mass[:, :, 1, PROBABILITY]
        branches = self.branching.branches(self.states, probability, step)
        merger = self._equals(branches)
        wanted = len(merger)
        if crowded := wanted > (most := self._room(step, wanted)):
            merger = self._thinned(merger, most, step + 1)
        return replace(
            self,
            states=merger.means(),
            mass=merger.summed(self._arriving(branches)),
            thinned=self.thinned or crowded,
            is_disputed=self.is_disputed or self._rougher_policy_differs(step),
        )

    def below(self, beliefs: Array) -> Array:
        return cumulate(self._beliefs, self.mass, np.where(beliefs < 1, beliefs, np.inf))

    @staticmethod
    def below_in_each(clouds: Sequence["PointMasses"], beliefs: Array) -> Array:
        return np.array([snapshot.below(beliefs) for snapshot in clouds])

    def unresolved(self, beliefs: Array) -> Array:
        return np.zeros((len(beliefs), *self.mass.shape[1:3]))

    def by_digs(self) -> tuple[Array, Array, Array]:
        return self._beliefs, self.states[:, -1].astype(int), self.mass[..., PROBABILITY]

    @cached_property
    def _beliefs(self) -> Array:
        return self.branching.policy.learner.belief(self.branching.state(self.states))

    def _rougher_policy_differs(self, step: int) -> bool:
        policy, state = self.branching.policy, self.branching.state(self.states)
        if policy.rougher is None:
            return False
        if policy.scenario.has_cues:
            return True
        ours, theirs = (each.dig_chance(state, 0.0, step) for each in (policy, policy.rougher))
        return bool((ours != theirs).any())

    def _equals(self, branches: list[Branch]) -> Merger:
        """At a jump in a user's learner, even rounding can decide a fox's fate.

        So while there is room, its states stay apart unless they are equal to the last bit.
        """
        states = np.concatenate([branch.states for branch in branches])
        weights = np.concatenate([branch.weights for branch in branches])
        scenario = self.books.scenario
        if (
            scenario.custom_learner is not None
            and not self.thinned
            and len(self.states) < _KEPT_APART
        ):
            return Merger.of_equals(states, weights, unit=None)
        return Merger.of_equals(states, weights, unit=1.0 if scenario.is_bayesian else 0.0)

    def _arriving(self, branches: list[Branch]) -> Array:
        """The mass of every branch's new states, one branch after another."""
        total = sum(len(branch.sources) for branch in branches)
        arriving, first = np.empty((total, *self.mass.shape[1:])), 0
        for branch in branches:
            mass = self.mass.take(branch.sources, axis=0)
            mass *= branch.chances[:, :, None, None]
            self.books.settled(mass, branch.event, out=arriving[first : first + len(mass)])
            first += len(mass)
        return arriving

    def _room(self, step: int, wanted: int) -> int:
        """The most atoms to keep after this step."""
        scenario, branching = self.books.scenario, self.branching
        if branching.numbers > 1 and wanted > limits.STATES:
            raise NoExactResult(
                f"{type(scenario.custom_learner).__name__} reaches over {limits.STATES:,} states "
                f"by step {step}, which is too many to propagate. Fewer steps, or a state of one "
                "number, would have an exact result."
            )
        if branching.numbers > 1 or scenario.on_lattice:
            return wanted
        most = self.resolution * (_ATOMS_IF_CUES_TEACH if branching.cues_teach else _ATOMS)
        if step == scenario.steps:  # these need not be moved again
            return 32 * most
        return int(most * self._importance(step))

    def _importance(self, step: int) -> float:
        """How much of its room a step deserves, from a quarter to 1.

        A fox that expects switching keeps a share m = |1 - to_bad - to_good| of its belief in each
        step, so an error made n steps before the end fades by about m^n. The sum of such errors
        is least if the atoms go as the square root of that. A count of digs never fades.
        """
        scenario = self.books.scenario
        if not scenario.is_bayesian or self.books.counts_digs:
            return 1.0
        memory = abs(1 - scenario.switching.to_bad - scenario.switching.to_good)
        return max(memory ** ((scenario.steps - step) / 2), 0.25)

    def _thinned(self, merger: Merger, most: int, next_step: int) -> Merger:
        """No merge blurs the class of belief or a jump in the next step, such as a sharp choice."""
        policy, state = self.branching.policy, self.branching.state(merger.states)
        places, belief = merger.states[:, 0], policy.learner.belief(state)
        if policy.scenario.is_bayesian:  # the details of a near-certain belief matter little
            places = belief + places / 200
        sides = [belief < edge for edge in CLASS_EDGES]
        if not policy.choice.noise and next_step <= policy.scenario.steps:
            sides.append(policy.dig_chance(state, 0.0, next_step))
        if policy.scenario.custom_learner is not None and next_step <= policy.scenario.steps:
            sides.append(np.searchsorted(self.branching.jumps(next_step).among(places), places))
        return merger.thinned(
            most, places, sides, pooling=policy.scenario.custom_learner is not None
        )
