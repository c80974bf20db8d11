"""Sums over foxes that were simulated in both scenarios of a comparison.

The sums of two chunks of foxes can be added, so memory does not grow with the population.
"""

import math
from dataclasses import dataclass
from operator import add

import numpy as np
import pandas as pd

from foxabm.common.belief_classes import BELIEVES_BAD, BELIEVES_GOOD, UNDECIDED, class_of
from foxabm.common.log_odds import Array
from foxabm.population import Population, Simulator
from foxabm.population.records.fox_tables import SimulatedChunk
from foxabm.population.records.tally import Tally
from foxabm.scenario import Scenario
from foxabm.scenario.episodes import EPISODE_MEASURES

SIDES = ("first", "second")

# Each measure is a ratio of two sums over foxes. This maps each measure to the quantity that is
# summed in its denominator. "Unhurt" means that the fox never dug up a badger.
MEASURES = {
    "believe_bad": "alive",
    "believe_bad_unhurt": "alive",
    "undecided": "alive",
    "believe_good": "alive",
    "dig_rate": "took_last_step",
    "payoff": "born",
}
_DENOMINATORS = MEASURES | dict.fromkeys(EPISODE_MEASURES, "alive")
_COLUMNS = ("born", "alive", "took_last_step", *_DENOMINATORS)
# The index of each quantity, in each scenario, in the vector x of `PairedSums`.
_FIRST = {name: place for place, name in enumerate(_COLUMNS)}
_SECOND = {name: place + len(_COLUMNS) for name, place in _FIRST.items()}


@dataclass(frozen=True)
class BeliefChanges:
    """Counts of the foxes that end up believing bad, among those that survive both scenarios."""

    believed_bad: int  # those that believe bad in the first scenario
    recovered: int  # those that believe bad in the first scenario, but not in the second
    newly: int  # those that believe bad in the second scenario, but not in the first


def birth_world_for(scenario: Scenario, world: str) -> str:
    """Return `world`, or "actual" if the scenario has an [actual] world, where all are born."""
    return "actual" if scenario.actual else world


@dataclass(frozen=True, eq=False)
class PairedSums:
    """The sums of products from which each paired difference and its variance follow.

    Each fox gives one value for each of `_COLUMNS` in each scenario. For the vector x of these
    values, `products` is the sum over foxes of the outer product x x'.
    """

    products: Array

    @classmethod
    def empty(cls) -> "PairedSums":
        """Return the sums for no foxes."""
        return cls(np.zeros((2 * len(_COLUMNS), 2 * len(_COLUMNS))))

    @classmethod
    def of(cls, simulators: list[Simulator], both: list[SimulatedChunk]) -> "PairedSums":
        """Return the sums for one chunk of foxes, as simulated in each scenario."""
        first, second = map(_columns, simulators, both)
        columns = {_FIRST[name]: values for name, values in first.items()}
        columns |= {_SECOND[name]: values for name, values in second.items()}
        matrix, sums = np.array(list(columns.values()), float), cls.empty()
        sums.products[np.ix_(list(columns), list(columns))] = np.einsum("if,jf->ij", matrix, matrix)
        return sums

    def __add__(self, other: "PairedSums") -> "PairedSums":
        return PairedSums(self.products + other.products)

    @property
    def born(self) -> int:
        """The number of foxes."""
        return int(self._sum(_FIRST["born"]))

    def first(self, measure: str) -> float:
        """Return the simulated value of a measure in the first scenario."""
        return self._ratio(_FIRST, measure)

    def second(self, measure: str) -> float:
        """Return the simulated value of a measure in the second scenario."""
        return self._ratio(_SECOND, measure)

    def difference(self, measure: str, *, scenarios_differ: bool) -> tuple[float, float]:
        """Return the second value minus the first, and the half-width of its 95% interval.

        A measure is a ratio r = sum(x) / sum(n). By the delta method, the influence of one fox on
        it is (x - r n) / sum(n). The variance of the difference is the sum over foxes of
        (influence in the second scenario - influence in the first)^2.
        """
        influence = np.zeros(len(self.products))
        for place, sign in ((_FIRST, -1), (_SECOND, 1)):
            top, bottom = place[measure], place[_DENOMINATORS[measure]]
            count = self._sum(bottom)
            if not count:
                return math.nan, math.nan
            influence[top] = sign / count
            influence[bottom] = -sign * self._ratio(place, measure) / count
        variance = max(float(influence @ self.products @ influence), 0.0)
        if scenarios_differ and measure != "payoff":
            # Add the variance that two more foxes would contribute if each differed between the
            # scenarios. The interval then has some width even if no simulated fox differs.
            variance += 2 / count**2
        return self.second(measure) - self.first(measure), 1.96 * math.sqrt(variance)

    def belief_changes(self) -> BeliefChanges:
        """Count the foxes that believe the world bad in one scenario and not in the other."""
        before = int(self.products[_FIRST["believe_bad"], _SECOND["alive"]])
        after = int(self.products[_FIRST["alive"], _SECOND["believe_bad"]])
        both = int(self.products[_FIRST["believe_bad"], _SECOND["believe_bad"]])
        return BeliefChanges(believed_bad=before, recovered=before - both, newly=after - both)

    def _ratio(self, place: dict[str, int], measure: str) -> float:
        count = self._sum(place[_DENOMINATORS[measure]])
        return self._sum(place[measure]) / count if count else math.nan

    def _sum(self, column: int) -> float:
        return float(self.products[_FIRST["born"], column])  # `born` is 1 for every fox


@dataclass(frozen=True, eq=False)
class PairedFoxes:
    """Foxes that were simulated in both scenarios: their paired sums, and what the verdicts need.

    Each list has an entry for each scenario. `tallies` holds the counts over all the foxes, and
    `first_trials` holds the trials of the lowest-numbered ones, for the audit.
    """

    pairs: PairedSums
    tallies: list[Tally]
    first_trials: list[list[pd.DataFrame]]

    @classmethod
    def empty(cls, simulators: list[Simulator]) -> "PairedFoxes":
        """Return the record of no foxes."""
        tallies = [Tally.empty(simulator.policy.scenario) for simulator in simulators]
        return cls(PairedSums.empty(), tallies, [[], []])

    @classmethod
    def of(cls, simulators: list[Simulator], trials_before: int, numbers: range) -> "PairedFoxes":
        """Simulate one chunk of foxes in both scenarios. This is what a worker runs.

        Trials are kept for the foxes whose numbers are below `trials_before`.
        """
        both = [
            simulator.simulate_chunk(numbers, rows=True, trials_before=trials_before)
            for simulator in simulators
        ]
        trials = [[] if finished.trials is None else [finished.trials] for finished in both]
        return cls(PairedSums.of(simulators, both), [finished.tally for finished in both], trials)

    def __add__(self, other: "PairedFoxes") -> "PairedFoxes":
        return PairedFoxes(
            self.pairs + other.pairs,
            list(map(add, self.tallies, other.tallies)),
            list(map(add, self.first_trials, other.first_trials)),
        )

    def population(self, side: int, simulator: Simulator) -> Population:
        """Return these foxes as simulated in the first scenario (0) or in the second (1)."""
        policy, trials = simulator.policy, self.first_trials[side]
        return Population(
            policy.scenario,
            self.tallies[side],
            simulator.engine,
            simulator.seed,
            born_by_prior=False,
            first_trials=pd.concat(trials, ignore_index=True) if trials else None,
            method=policy.method,
        )


def _columns(simulator: Simulator, finished: SimulatedChunk) -> dict[str, Array]:
    """Return each fox's value for each of `_COLUMNS`, but those of episodes only if counted."""
    assert finished.table is not None
    foxes = finished.table
    alive, classes = foxes.alive.to_numpy(), class_of(foxes.belief)
    believes_bad = alive & (classes == BELIEVES_BAD)
    took_last_step = foxes.steps_lived.to_numpy() == simulator.policy.scenario.steps
    columns = {
        "born": np.ones(len(foxes)),
        "alive": alive,
        "took_last_step": took_last_step,
        "believe_bad": believes_bad,
        "believe_bad_unhurt": believes_bad & (foxes.badgers == 0),
        "undecided": alive & (classes == UNDECIDED),
        "believe_good": alive & (classes == BELIEVES_GOOD),
        "dig_rate": took_last_step & finished.dug_last,
        "payoff": foxes.payoff,
    }
    if finished.in_episode is not None:
        episodes = alive * foxes.episodes.to_numpy()
        values = alive & finished.in_episode, episodes >= 1, episodes >= 2, episodes
        columns |= zip(EPISODE_MEASURES, values, strict=True)
    return columns
