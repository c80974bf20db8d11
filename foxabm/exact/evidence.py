"""What a step can show a fox, and where that moves its belief. Arrays throughout."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from foxabm.logodds import CERTAIN, NEVER, Array, log_chance
from foxabm.scenario import Cue, Scenario, World

OCCUPANTS = (False, True)  # whether it is a badger


@dataclass(frozen=True)
class Event:
    """A decision, and the occupants that the fox cannot tell apart afterwards."""

    dug: bool
    occupants: tuple[bool, ...]


def events(scenario: Scenario) -> list[Event]:
    seen = [(badger,) for badger in OCCUPANTS]
    passed = seen if scenario.learner.full_feedback else [OCCUPANTS]
    return [Event(True, o) for o in seen] + [Event(False, o) for o in passed]


def log_density(cue: Cue, x: Array) -> Array:
    """Up to a constant that all cues share."""
    return -0.5 * ((x - cue.mean) / cue.sd) ** 2 - np.log(cue.sd)


def log_joint(world: World, badger: bool, x: Array) -> Array:
    return log_chance(world.chance(badger)) + log_density(world.cue(badger), x)


def log_likelihood(world: World, event: Event, x: Array) -> Array:
    return np.logaddexp.reduce([log_joint(world, badger, x) for badger in event.occupants])


def evidence(scenario: Scenario, event: Event, x: Array) -> Array:
    """The log likelihood ratio, bad over good, of an event that came with the cue x."""
    return log_likelihood(scenario.bad, event, x) - log_likelihood(scenario.good, event, x)


def fixed_evidence(scenario: Scenario, event: Event) -> float | None:
    """The evidence of an event if the cue makes no difference to it. Such events keep atoms."""
    if abs(scenario.switching.to_bad + scenario.switching.to_good - 1) < 1e-15:
        return 0.0  # the next world does not depend on this one, so the fox forgets everything
    good, bad = scenario.assumed_worlds
    if len(event.occupants) == 1:
        (badger,) = event.occupants
        if good.cue(badger) == bad.cue(badger) or 0 in (good.chance(badger), bad.chance(badger)):
            return log_chance(bad.chance(badger)) - log_chance(good.chance(badger))
        return None
    difference: defaultdict[Cue, float] = defaultdict(float)
    for badger in OCCUPANTS:
        difference[bad.cue(badger)] += bad.chance(badger)
        difference[good.cue(badger)] -= good.chance(badger)
    return 0.0 if all(abs(weight) < 1e-15 for weight in difference.values()) else None


def drift(scenario: Scenario, log_odds: Array) -> Array:
    """The belief after the fox allows for its world having switched."""
    if not scenario.expects_switching:
        return log_odds
    to_bad, to_good = scenario.switching.to_bad, scenario.switching.to_good
    # Weights with the larger scaled to 1, or a near-certain belief would swallow the rates.
    was_bad, was_good = np.minimum(log_odds, 0), np.minimum(-log_odds, 0)
    bad = np.logaddexp(
        was_bad + log_chance(1 - to_good, NEVER), was_good + log_chance(to_bad, NEVER)
    )
    good = np.logaddexp(
        was_bad + log_chance(to_good, NEVER), was_good + log_chance(1 - to_bad, NEVER)
    )
    return np.clip(bad - good, -CERTAIN, CERTAIN)


def typical_evidence(scenario: Scenario) -> float:
    """The usual size of one dig's evidence, from the overlap of the two worlds."""
    overlap = 0.0
    for badger in OCCUPANTS:
        a, b = scenario.good.cue(badger), scenario.bad.cue(badger)
        variance = a.sd**2 + b.sd**2
        alike = 2 * a.sd * b.sd / variance * np.exp(-((a.mean - b.mean) ** 2) / (2 * variance))
        overlap += np.sqrt(alike * scenario.good.chance(badger) * scenario.bad.chance(badger))
    return float(np.sqrt(-8 * np.log(np.clip(overlap, 1e-300, 1))))
