"""Compiled copies of `ScalarBayesLearner.learn` and `ScalarDeltaLearner.learn`."""

import numpy as np

from foxabm.common.log_odds import CERTAIN, Array
from foxabm.learners.delta import CANCELS
from foxabm.population.engines.fast import maths
from foxabm.population.engines.fast.block import Block
from foxabm.population.engines.fast.compiling import exact_part, inlined, part
from foxabm.population.engines.fast.parameters import (
    BayesParameters,
    BurrowParameters,
    DeltaParameters,
    OccupantParameters,
)
from foxabm.population.engines.fast.searching import pick_below
from foxabm.population.learning.delta import LEAST_LEAN, STEEPNESS


@exact_part
def learn_by_delta(
    delta: DeltaParameters | None, full_feedback: bool, foxes: Block, n: int
) -> None:
    if delta is None:
        return
    for i in range(n):
        value = foxes.state[i]
        rate = delta.badger_rate if foxes.badger[i] else delta.rabbit_rate
        learned = value + rate * (foxes.outcome[i] - value)
        learned = learned if abs(learned) > CANCELS * abs(value) else 0.0
        foxes.state[i] = learned if foxes.dug[i] + full_feedback else value


@part
def learn_by_bayes(
    bayes: BayesParameters | None, full_feedback: bool, foxes: Block, n: int
) -> None:
    if bayes is None:
        return
    rabbit, badger = bayes.rabbit, bayes.badger
    for i in range(n):
        seen = badger if foxes.badger[i] else rabbit
        evidence = seen.weight * _evidence(seen, foxes.cue[i])
        foxes.state[i] += evidence if foxes.dug[i] + full_feedback else 0.0
    if bayes.hears_cues and not full_feedback:
        _learn_from_cues(rabbit, badger, foxes, n)
    if bayes.drifts:
        _drift(bayes.drift, foxes.state, n)
    if bayes.rounds:
        _round_to_grid(foxes.state, n)


@inlined
def _evidence(occupant: OccupantParameters, cue: float) -> float:
    good, bad = occupant.in_good, occupant.in_bad
    z_good, z_bad = (cue - good.mean) * good.sharpness, (cue - bad.mean) * bad.sharpness
    return bad.log_height - good.log_height + 0.5 * (z_good - z_bad) * (z_good + z_bad)


@inlined
def log_likelihood(prospect: BurrowParameters, cue: float) -> float:
    z = (cue - prospect.mean) * prospect.sharpness
    return prospect.log_height - 0.5 * z * z


@part
def _learn_from_cues(
    rabbit: OccupantParameters, badger: OccupantParameters, foxes: Block, n: int
) -> None:
    """For those that passed. It costs enough to be worth gathering them."""
    heard, top, bottom = foxes.scratch_a, foxes.scratch_b, foxes.scratch_c
    passed = foxes.indices
    count = pick_below(foxes.dug, 0.5, n, passed)
    for k in range(count):
        heard[k] = foxes.cue[passed[k]]
    lanes = maths.whole_vectors(count)
    for k in range(lanes):
        rabbit_good = log_likelihood(rabbit.in_good, heard[k])
        badger_good = log_likelihood(badger.in_good, heard[k])
        rabbit_bad = log_likelihood(rabbit.in_bad, heard[k])
        badger_bad = log_likelihood(badger.in_bad, heard[k])
        heard[k] = max(rabbit_bad, badger_bad) - max(rabbit_good, badger_good)
        top[k] = maths.sum_over_larger(rabbit_bad - badger_bad)
        bottom[k] = maths.sum_over_larger(rabbit_good - badger_good)
    for k in range(lanes):
        heard[k] += maths.log_quotient(top[k], bottom[k])
    for k in range(count):
        foxes.state[passed[k]] += heard[k]


@part
def _drift(drift: tuple[float, ...], log_odds: Array, n: int) -> None:
    stays_good, turns_bad, stays_bad, turns_good = drift
    for i in range(n):
        was_bad, was_good = min(log_odds[i], 0.0), min(-log_odds[i], 0.0)
        still_bad, newly_bad = was_bad + stays_bad, was_good + turns_bad
        newly_good, still_good = was_bad + turns_good, was_good + stays_good
        larger = max(still_bad, newly_bad) - max(newly_good, still_good)
        rest = maths.log_quotient(
            maths.sum_over_larger(still_bad - newly_bad),
            maths.sum_over_larger(newly_good - still_good),
        )
        log_odds[i] = max(-CERTAIN, min(larger + rest, CERTAIN))


@part
def _round_to_grid(log_odds: Array, n: int) -> None:
    for i in range(n):
        node = np.rint(np.rint(maths.expit(log_odds[i]) * 1000 * 1e8) / 1e8)
        inner = maths.log(node / (1000 - node))
        log_odds[i] = -CERTAIN if node == 0 else CERTAIN if node == 1000 else inner


@part
def find_beliefs(delta: DeltaParameters | None, foxes: Block, n: int) -> None:
    for i in range(n):
        log_odds = foxes.state[i]
        if delta is not None:
            value = foxes.state[i]
            stake = delta.reward if value > 0 else delta.cost
            lean = max(STEEPNESS * abs(value) / stake, LEAST_LEAN)
            log_odds = -lean if value > 0 else lean if value else 0.0
        foxes.belief[i] = maths.expit(log_odds)
