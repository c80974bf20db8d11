"""Measure how often the stated error covers the true one, for states of several numbers.

    python -m analysis.several_numbers

The learners and scenarios are random (see `random_learners.py`). The true shares come from the
plain code below, which calls only the learner's own methods, in one of two ways:

- A listing of all histories, for short lives without cues. foxabm is made to resample these,
  although it would normally list them too.
- A large simulation, for lives of 20 steps. It has a sampling error of its own.

A case is covered if, in both worlds, the shares that believe bad, that believe bad without having
dug up a badger, and that dig in the last step are all within the stated error of the true ones. The
results are in docs/methods.md.
"""

import time
import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from rich.progress import track
from scipy.special import expit

import foxabm
from analysis.common import show
from analysis.random_learners import FAMILIES, random_case
from analysis.sizes import size
from foxabm.common import limits
from foxabm.parallel import WorkerPool, count_workers
from foxabm.planning.policy import Policy

LISTED, SIMULATED, SEED = size(120, 1), size(105, 1), 2026
LISTED_STEPS, SIMULATED_STEPS = size(10, 3), size(20, 3)
BATCH, BATCHES = size(2**14, 500), size(256, 2)  # 4.2 million foxes in each world
STANDARD_ERRORS = 3  # the allowance for the sampling error of a simulated true share
SHARES = ["believe_bad", "believe_bad_unhurt", "dig_rate"]


def by_world(scenario: foxabm.Scenario, quantity: Any) -> np.ndarray:
    """Return `quantity(world)` for the good and the bad world."""
    return np.array([quantity(scenario.good), quantity(scenario.bad)])


def chance_of_badger(policy: Policy, state: Any, world: np.ndarray) -> np.ndarray:
    """Return the probability that the next burrow holds a badger."""
    chance = by_world(policy.scenario, lambda each: each.p_badger)[world]
    strength = policy.scenario.vicious_circle.strength
    return chance + strength * policy.learner.belief(state) * (1 - chance) if strength else chance


def chance_of_dig(policy: Policy, state: Any, habit: Any, cue: Any, step: int) -> np.ndarray:
    """Return the probability of a dig, by the choice rule and any exposure."""
    keys, exposure = policy.scenario.learner, policy.scenario.exposure
    net = policy.learner.advantage(state, cue, step) + keys.stickiness * habit
    net = net + keys.bias - keys.cue_weight * cue
    chance = keys.lapse / 2 + (1 - keys.lapse) * (
        expit(net / keys.noise) if keys.noise else net > 0
    )
    forced = exposure and exposure.first_step <= step <= exposure.last_step
    return np.ones_like(chance) if forced else chance


def after_step(
    policy: Policy, state: Any, habit: Any, cue: Any, dug: Any, badger: Any, step: int
) -> tuple[Any, Any]:
    """Return the learner's state and the habit after a step."""
    scenario, keys = policy.scenario, policy.scenario.learner
    payoff = np.where(badger, -scenario.cost, scenario.reward)
    outcome = np.where(dug | keys.full_feedback, payoff, np.nan)
    state = policy.learner.learn(state, cue, dug, outcome, badger, step)
    return state, habit + keys.habit_rate * (np.where(dug, 1, -1) - habit)


def each_number(function: Any, state: Any) -> Any:
    """Apply a function to a state, or to each of its numbers if it has several."""
    return tuple(map(function, state)) if isinstance(state, tuple) else function(state)


def switch_matrix(scenario: foxabm.Scenario) -> np.ndarray:
    """Return the probabilities of going from each world (row) to each world (column)."""
    to_bad, to_good = scenario.switching.to_bad, scenario.switching.to_good
    return np.array([[1 - to_bad, to_bad], [to_good, 1 - to_good]])


def measures(policy: Policy, state: Any, unhurt: np.ndarray, dug: np.ndarray) -> np.ndarray:
    """Return whether each fox counts towards each of `SHARES`."""
    bad = policy.learner.belief(state) > 0.5 + 1e-9
    return np.array([bad, bad & unhurt, dug], float)


def listed(policy: Policy, born_in: int) -> np.ndarray:
    """Return `SHARES` by summing over every sequence of choices and occupants."""
    state = each_number(lambda number: np.full(1, number, float), policy.learner.start())
    habit, unhurt = np.zeros(1), np.ones(1, bool)
    chance = np.eye(2)[[born_in]]  # of each history and present world
    for step in range(1, policy.scenario.steps + 1):
        digs = chance_of_dig(policy, state, habit, 0.0, step)[:, None]
        badgers = np.column_stack(
            [chance_of_badger(policy, state, np.full(len(habit), w)) for w in (0, 1)]
        )
        ways = list(product([False, True], repeat=2))
        chance = np.concatenate(
            [chance * (digs if d else 1 - digs) * (badgers if b else 1 - badgers) for d, b in ways]
        ) @ switch_matrix(policy.scenario)
        dug, badger = np.repeat(ways, len(habit), axis=0).T
        state, habit = each_number(lambda x: np.tile(x, 4), state), np.tile(habit, 4)
        state, habit = after_step(policy, state, habit, 0.0, dug, badger, step)
        unhurt = np.tile(unhurt, 4) & ~(dug & badger)
    return measures(policy, state, unhurt, dug) @ chance.sum(axis=1)


def simulated(policy: Policy, born_in: int, rng: np.random.Generator) -> np.ndarray:
    """Return `SHARES` among one batch of simulated foxes, none of which dies."""
    scenario = policy.scenario
    state = each_number(lambda number: np.full(BATCH, number, float), policy.learner.start())
    habit, unhurt, world = np.zeros(BATCH), np.ones(BATCH, bool), np.full(BATCH, born_in)
    normals = by_world(scenario, lambda w: [(w.cue(b).mean, w.cue(b).sd) for b in (False, True)])
    for step in range(1, scenario.steps + 1):
        badger = rng.random(BATCH) < chance_of_badger(policy, state, world)
        cue = rng.normal(*normals[world, 1 * badger].T) if scenario.has_cues else 0.0
        dug = rng.random(BATCH) < chance_of_dig(policy, state, habit, cue, step)
        state, habit = after_step(policy, state, habit, cue, dug, badger, step)
        unhurt &= ~(dug & badger)
        if scenario.expects_switching:
            world = 1 * (rng.random(BATCH) < switch_matrix(scenario)[world, 1])
    return measures(policy, state, unhurt, dug).mean(axis=1)


def measure(case: tuple[str, int]) -> dict[str, object]:
    """Return the stated and the true error of one random case."""
    truth, number = case
    rng = np.random.default_rng([SEED, number, truth == "listed"])
    if truth == "listed":
        family, steps, cues = FAMILIES[number % (len(FAMILIES) - 1)], LISTED_STEPS, False
    else:
        family, steps = FAMILIES[number % len(FAMILIES)], SIMULATED_STEPS
        cues = family == "cue weights" or rng.random() < 0.5
    limits.STATES = 0  # so that foxabm resamples, and never lists
    with warnings.catch_warnings(action="ignore"):
        policy = foxabm.solve(random_case(rng, family, steps, cues))
    start = time.perf_counter()
    shares = foxabm.propagate(policy).shares
    seconds = time.perf_counter() - start
    if truth == "listed":
        true, allowance = np.array([listed(policy, world) for world in (0, 1)]), np.zeros(1)
    else:
        true = np.array(
            [np.mean([simulated(policy, w, rng) for _ in range(BATCHES)], 0) for w in (0, 1)]
        )
        allowance = STANDARD_ERRORS * np.sqrt(true * (1 - true) / (BATCH * BATCHES))
    missed, stated = abs(shares[SHARES].to_numpy() - true), shares[["error"]].to_numpy()
    return {
        "truth": truth,
        "family": family,
        "cues": cues,
        "numbers": np.size(policy.learner.start()) + policy.choice.has_habit,
        "covered": (missed <= stated + allowance).all(),
        "covered_strictly": (missed <= stated).all(),
        "stated": stated.max(),
        "true": missed.max(),
        "seconds": seconds,
    }


if __name__ == "__main__":
    cases = [*product(["listed"], range(LISTED)), *product(["simulated"], range(SIMULATED))]
    results = WorkerPool(count_workers(None)).map(measure, cases)
    table = pd.DataFrame(track(results, total=len(cases)))
    for groups in (["truth"], ["truth", "cues", "numbers"]):
        summary = table.groupby(groups).agg(
            cases=("covered", "size"),
            covered=("covered", "sum"),
            with_no_allowance=("covered_strictly", "sum"),
            stated_within_1e3=("stated", lambda errors: (errors <= 1e-3).sum()),
            median_stated=("stated", "median"),
            largest_stated=("stated", "max"),
            median_true=("true", "median"),
            largest_true=("true", "max"),
            median_seconds=("seconds", "median"),
            most_seconds=("seconds", "max"),
        )
        show(summary.reset_index())
    show(table[~table.covered_strictly])
