"""What a step can show a fox, and how much that can tell a Bayesian."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import log_chance
from foxabm.learners.bayes import OCCUPANTS
from foxabm.scenario import Cue, Scenario


@dataclass(frozen=True)
class Event:
    """A decision, and the occupants that the fox cannot tell apart afterwards."""

    dug: bool
    occupants: tuple[bool, ...]  # whether each is a badger

    @property
    def seen(self) -> bool:
        return len(self.occupants) == 1

    @property
    def badger(self) -> bool:
        """Whether the fox saw one."""
        return self.occupants == (True,)


def events(scenario: Scenario) -> list[Event]:
    seen = [(badger,) for badger in OCCUPANTS]
    passed = seen if scenario.learner.full_feedback else [OCCUPANTS]
    return [Event(True, o) for o in seen] + [Event(False, o) for o in passed]


def fixed_evidence(scenario: Scenario, event: Event) -> float | None:
    """The evidence of an event, before any weight, if the cue makes no difference to it."""
    if abs(scenario.switching.to_bad + scenario.switching.to_good - 1) < 1e-15:
        return 0.0  # the next world does not depend on this one, so the fox forgets everything
    good, bad = scenario.assumed_worlds
    if event.seen:
        badger = event.badger
        if good.cue(badger) == bad.cue(badger) or 0 in (good.chance(badger), bad.chance(badger)):
            return log_chance(bad.chance(badger)) - log_chance(good.chance(badger))
        return None
    difference: defaultdict[Cue, float] = defaultdict(float)
    for badger in OCCUPANTS:
        difference[bad.cue(badger)] += bad.chance(badger)
        difference[good.cue(badger)] -= good.chance(badger)
    return 0.0 if all(abs(weight) < 1e-15 for weight in difference.values()) else None


def typical_evidence(scenario: Scenario) -> float:
    """The usual size of one dig's evidence: sqrt(-8 ln B), for the worlds' overlap B.

    B is Bhattacharyya's coefficient. If evidence is normal, this is its sd.
    """
    overlap = 0.0
    for badger in OCCUPANTS:
        a, b = scenario.good.cue(badger), scenario.bad.cue(badger)
        variance = a.sd**2 + b.sd**2
        alike = 2 * a.sd * b.sd / variance * np.exp(-((a.mean - b.mean) ** 2) / (2 * variance))
        overlap += np.sqrt(alike * scenario.good.chance(badger) * scenario.bad.chance(badger))
    return float(np.sqrt(-8 * np.log(np.clip(overlap, 1e-300, 1))))


def largest_stake(scenario: Scenario) -> float:
    return max(abs(scenario.payoff(w, b)) for w in scenario.assumed_worlds for b in OCCUPANTS)


def planning_horizon(scenario: Scenario) -> float:
    """Roughly the steps that a newborn fox expects to take."""
    if scenario.learner.knows_end and scenario.steps * scenario.death_rate < 1:
        return scenario.steps
    return 1 / scenario.death_rate
