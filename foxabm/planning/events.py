"""List the events that can happen in a step, and measure the evidence that they carry.

An *event* is the fox's choice together with what it sees of the occupant. *Evidence* is the log
likelihood ratio, bad world over good, that a Bayesian adds to its log-odds. The module also gives
the largest payoff and the expected length of a life, by which the solvers scale their grids and
tolerances.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import log_chance
from foxabm.learners.bayes import OCCUPANTS
from foxabm.scenario import Cue, Scenario


@dataclass(frozen=True)
class Event:
    """A choice, and the occupants that are still possible after the fox has seen its result.

    Each element of `occupants` is True for a badger and False for a rabbit. There is one element if
    the fox saw the occupant, and there are two if it did not.
    """

    dug: bool
    occupants: tuple[bool, ...]

    @property
    def seen(self) -> bool:
        """Whether the fox saw the occupant."""
        return len(self.occupants) == 1

    @property
    def badger(self) -> bool:
        """Whether the fox saw a badger."""
        return self.occupants == (True,)


def events(scenario: Scenario) -> list[Event]:
    """Return the events of a step: digging up a rabbit, digging up a badger, and passing.

    Under full feedback a fox that passes still sees the occupant, so passing is two events.
    """
    seen = [(badger,) for badger in OCCUPANTS]
    passed = seen if scenario.learner.full_feedback else [OCCUPANTS]
    return [Event(True, o) for o in seen] + [Event(False, o) for o in passed]


def fixed_evidence(scenario: Scenario, event: Event) -> float | None:
    """Return an event's evidence if it is the same at every cue, and otherwise None.

    The learner's `badger_weight` and `rabbit_weight` are not applied. They multiply the evidence
    when the fox updates its belief.
    """
    if abs(scenario.switching.to_bad + scenario.switching.to_good - 1) < 1e-15:
        return 0.0  # the next world is independent of this one, so evidence has no lasting effect
    good, bad = scenario.assumed_worlds
    if event.seen:
        badger = event.badger
        if good.cue(badger) == bad.cue(badger) or 0 in (good.chance(badger), bad.chance(badger)):
            return log_chance(bad.chance(badger)) - log_chance(good.chance(badger))
        return None
    # An unseen occupant gives no evidence if both worlds have the same mixture of cues.
    difference: defaultdict[Cue, float] = defaultdict(float)
    for badger in OCCUPANTS:
        difference[bad.cue(badger)] += bad.chance(badger)
        difference[good.cue(badger)] -= good.chance(badger)
    return 0.0 if all(abs(weight) < 1e-15 for weight in difference.values()) else None


def typical_evidence(scenario: Scenario) -> float:
    """Return the typical size of the evidence from one dig, which is sqrt(-8 ln B).

    B is Bhattacharyya's coefficient, the overlap between the two worlds' joint distributions of
    occupant and cue. If the evidence is normally distributed, the result is its sd.
    """
    overlap = 0.0
    for badger in OCCUPANTS:
        a, b = scenario.good.cue(badger), scenario.bad.cue(badger)
        variance = a.sd**2 + b.sd**2
        alike = 2 * a.sd * b.sd / variance * np.exp(-((a.mean - b.mean) ** 2) / (2 * variance))
        overlap += np.sqrt(alike * scenario.good.chance(badger) * scenario.bad.chance(badger))
    return float(np.sqrt(-8 * np.log(np.clip(overlap, 1e-300, 1))))


def largest_payoff(scenario: Scenario) -> float:
    """Return the size of the largest reward or cost in the two worlds that the fox considers."""
    return max(abs(scenario.payoff(w, b)) for w in scenario.assumed_worlds for b in OCCUPANTS)


def planning_horizon(scenario: Scenario) -> float:
    """Return roughly the number of steps that a newborn fox expects to take."""
    if scenario.learner.knows_end and scenario.steps * scenario.death_rate < 1:
        return scenario.steps
    return 1 / scenario.death_rate
