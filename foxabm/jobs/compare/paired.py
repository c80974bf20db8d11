"""Foxes that lived once in each of two scenarios, reduced to sums that merge."""

import math
from dataclasses import dataclass
from operator import add

import numpy as np
import pandas as pd

from foxabm.common.belief_classes import BELIEVES_BAD, BELIEVES_GOOD, UNDECIDED, class_of
from foxabm.common.log_odds import Array
from foxabm.population import Cohort, Population
from foxabm.population.records.fox_tables import SimulatedChunk
from foxabm.population.records.tally import Tally
from foxabm.scenario import Scenario

SIDES = ("first", "second")

# A measure is the sum over foxes of its own column, over the sum of this one.
MEASURES = {
    "believe_bad": "alive",
    "believe_bad_unhurt": "alive",
    "undecided": "alive",
    "believe_good": "alive",
    "dig_rate": "took_last_step",
    "payoff": "born",
}
_COLUMNS = ("born", "alive", "took_last_step", *MEASURES)
_FIRST = {name: place for place, name in enumerate(_COLUMNS)}
_SECOND = {name: place + len(_COLUMNS) for name, place in _FIRST.items()}


@dataclass(frozen=True)
class ChangesOfMind:
    """Among the foxes that survive both scenarios."""

    believed_bad: int  # in the first
    recovered: int  # of those, no longer in the second
    newly: int  # only in the second


def home_of(scenario: Scenario, world: str) -> str:
    """Where the foxes that stand for a world are born."""
    return "actual" if scenario.actual else world


@dataclass(frozen=True, eq=False)
class Pairs:
    products: Array  # for every two columns of either scenario, their product summed over foxes

    @classmethod
    def empty(cls) -> "Pairs":
        return cls(np.zeros((2 * len(_COLUMNS), 2 * len(_COLUMNS))))

    @classmethod
    def of(cls, cohorts: list[Cohort], both: list[SimulatedChunk]) -> "Pairs":
        first, second = map(_columns, cohorts, both)
        matrix = np.array([lives[name] for lives in (first, second) for name in _COLUMNS], float)
        return cls(np.einsum("if,jf->ij", matrix, matrix))

    def __add__(self, other: "Pairs") -> "Pairs":
        return Pairs(self.products + other.products)

    @property
    def born(self) -> int:
        return int(self._sum(_FIRST["born"]))

    def first(self, measure: str) -> float:
        return self._ratio(_FIRST, measure)

    def second(self, measure: str) -> float:
        return self._ratio(_SECOND, measure)

    def difference(self, measure: str, *, scenarios_differ: bool) -> tuple[float, float]:
        """Second minus first, and the half-width of its 95% interval.

        By the delta method, a fox moves the ratio r = sum(x) / sum(n) by (x - r n) / sum(n). The
        variance is the sum over foxes of the square of its second move minus its first.
        """
        moves = np.zeros(len(self.products))
        for place, sign in ((_FIRST, -1), (_SECOND, 1)):
            top, bottom = place[measure], place[MEASURES[measure]]
            count = self._sum(bottom)
            if not count:
                return math.nan, math.nan
            moves[top] = sign / count
            moves[bottom] = -sign * self._ratio(place, measure) / count
        variance = max(float(moves @ self.products @ moves), 0.0)
        if scenarios_differ and measure != "payoff":
            variance += 2 / count**2  # seeing no fox change its mind is no proof that none would
        return self.second(measure) - self.first(measure), 1.96 * math.sqrt(variance)

    def changes_of_mind(self) -> ChangesOfMind:
        before = int(self.products[_FIRST["believe_bad"], _SECOND["alive"]])
        after = int(self.products[_FIRST["alive"], _SECOND["believe_bad"]])
        both = int(self.products[_FIRST["believe_bad"], _SECOND["believe_bad"]])
        return ChangesOfMind(believed_bad=before, recovered=before - both, newly=after - both)

    def _ratio(self, place: dict[str, int], measure: str) -> float:
        count = self._sum(place[MEASURES[measure]])
        return self._sum(place[measure]) / count if count else math.nan

    def _sum(self, column: int) -> float:
        return float(self.products[_FIRST["born"], column])  # `born` is 1 for every fox


@dataclass(frozen=True, eq=False)
class LivedTwice:
    """The foxes of one world: their pairs, and for each scenario what a verdict needs."""

    pairs: Pairs
    tallies: list[Tally]
    first_trials: list[list[pd.DataFrame]]

    @classmethod
    def empty(cls, cohorts: list[Cohort]) -> "LivedTwice":
        tallies = [Tally.empty(cohort.policy.scenario) for cohort in cohorts]
        return cls(Pairs.empty(), tallies, [[], []])

    @classmethod
    def of(cls, cohorts: list[Cohort], trials_before: int, numbers: range) -> "LivedTwice":
        both = [cohort.live(numbers, rows=True, trials_before=trials_before) for cohort in cohorts]
        trials = [[] if lives.trials is None else [lives.trials] for lives in both]
        return cls(Pairs.of(cohorts, both), [lives.tally for lives in both], trials)

    def __add__(self, other: "LivedTwice") -> "LivedTwice":
        return LivedTwice(
            self.pairs + other.pairs,
            list(map(add, self.tallies, other.tallies)),
            list(map(add, self.first_trials, other.first_trials)),
        )

    def population(self, side: int, cohort: Cohort) -> Population:
        """These foxes as they lived in the first scenario (0) or in the second (1)."""
        policy, trials = cohort.policy, self.first_trials[side]
        return Population(
            policy.scenario,
            self.tallies[side],
            cohort.engine,
            cohort.seed,
            by_prior=False,
            first_trials=pd.concat(trials, ignore_index=True) if trials else None,
            method=policy.method,
        )


def _columns(cohort: Cohort, lives: SimulatedChunk) -> dict[str, Array]:
    assert lives.table is not None
    foxes = lives.table
    alive, classes = foxes.alive.to_numpy(), class_of(foxes.belief)
    believes_bad = alive & (classes == BELIEVES_BAD)
    took_last_step = foxes.steps_lived.to_numpy() == cohort.policy.scenario.steps
    return {
        "born": np.ones(len(foxes)),
        "alive": alive,
        "took_last_step": took_last_step,
        "believe_bad": believes_bad,
        "believe_bad_unhurt": believes_bad & (foxes.badgers == 0),
        "undecided": alive & (classes == UNDECIDED),
        "believe_good": alive & (classes == BELIEVES_GOOD),
        "dig_rate": took_last_step & lives.dug_last,
        "payoff": foxes.payoff,
    }
