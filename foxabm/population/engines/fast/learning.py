"""Compiled copies of `ScalarBayesLearner.learn` and `ScalarDeltaLearner.learn`.

The originals, in `population/learning/`, are easier to read, and tests check that these copies give
the same foxes. `population/learning/__init__.py` lists every place where Bayes' rule is written,
and says why there are several.

A fox sees the occupant if it dug or if there is full feedback. The loops test whether
`dug + full_feedback` is nonzero, because unlike `or` that needs no branch.
"""

import numpy as np

from foxabm.common.compiling import inlined, subroutine, unfused_subroutine
from foxabm.common.log_odds import CERTAIN, Array
from foxabm.learners.delta import ROUNDING_OF_VALUE
from foxabm.population.engines.fast import maths
from foxabm.population.engines.fast.block import Block
from foxabm.population.engines.fast.parameters import (
    BayesParameters,
    BurrowParameters,
    DeltaParameters,
    OccupantParameters,
)
from foxabm.population.engines.fast.searching import pick_below
from foxabm.population.learning.delta import MIN_LOG_ODDS, STEEPNESS


@unfused_subroutine
def learn_by_delta(
    delta: DeltaParameters | None, full_feedback: bool, foxes: Block, n: int
) -> None:
    """Add rate * (outcome - value) to the value of each fox that saw the occupant."""
    if delta is None:
        return
    for i in range(n):
        value = foxes.state[i]
        rate = delta.badger_rate if foxes.badger[i] else delta.rabbit_rate
        learned = value + rate * (foxes.outcome[i] - value)
        learned = learned if abs(learned) > ROUNDING_OF_VALUE * abs(value) else 0.0
        foxes.state[i] = learned if foxes.dug[i] + full_feedback else value


@subroutine
def learn_by_bayes(
    bayes: BayesParameters | None, full_feedback: bool, foxes: Block, n: int
) -> None:
    """Add the evidence of what each fox observed to its log-odds, and then apply any drift."""
    if bayes is None:
        return
    rabbit, badger = bayes.rabbit, bayes.badger
    for i in range(n):
        seen = badger if foxes.badger[i] else rabbit
        evidence = seen.weight * _evidence(seen, foxes.cue[i])
        foxes.state[i] += evidence if foxes.dug[i] + full_feedback else 0.0
    if bayes.has_cues and not full_feedback:
        _learn_from_cues(rabbit, badger, foxes, n)
    if bayes.drifts:
        _drift(bayes.drift, foxes.state, n)
    if bayes.rounds_to_grid:
        _round_to_grid(foxes.state, n)


@inlined
def _evidence(occupant: OccupantParameters, cue: float) -> float:
    """Return the log likelihood ratio, bad world over good, of this occupant with this cue."""
    good, bad = occupant.in_good, occupant.in_bad
    z_good, z_bad = (cue - good.mean) * good.inverse_sd, (cue - bad.mean) * bad.inverse_sd
    return bad.log_height - good.log_height + 0.5 * (z_good - z_bad) * (z_good + z_bad)


@inlined
def log_likelihood(burrow: BurrowParameters, cue: float) -> float:
    """Return ln P(occupant and cue | world), up to a constant, as `AssumedBurrow` does."""
    z = (cue - burrow.mean) * burrow.inverse_sd
    return burrow.log_height - 0.5 * z * z


@subroutine
def _learn_from_cues(
    rabbit: OccupantParameters, badger: OccupantParameters, foxes: Block, n: int
) -> None:
    """Add the evidence of the cue alone to the log-odds of each fox that passed.

    The evidence is ln(P(cue | bad) / P(cue | good)), where each probability is summed over both
    occupants. That is slow to compute, so the cues of the foxes that passed are first gathered
    into one array, and it is computed only for them.
    """
    cues = evidence = foxes.scratch_a  # each cue is overwritten by its evidence
    numerator, denominator = foxes.scratch_b, foxes.scratch_c
    passed = foxes.indices
    count = pick_below(foxes.dug, 0.5, n, passed)
    for k in range(count):
        cues[k] = foxes.cue[passed[k]]
    padded_n = maths.padded_length(count)
    for k in range(padded_n):
        rabbit_good = log_likelihood(rabbit.in_good, cues[k])
        badger_good = log_likelihood(badger.in_good, cues[k])
        rabbit_bad = log_likelihood(rabbit.in_bad, cues[k])
        badger_bad = log_likelihood(badger.in_bad, cues[k])
        evidence[k] = max(rabbit_bad, badger_bad) - max(rabbit_good, badger_good)
        numerator[k] = maths.sum_over_larger(rabbit_bad - badger_bad)
        denominator[k] = maths.sum_over_larger(rabbit_good - badger_good)
    for k in range(padded_n):
        evidence[k] += maths.log_quotient(numerator[k], denominator[k])
    for k in range(count):
        foxes.state[passed[k]] += evidence[k]


@subroutine
def _drift(drift: tuple[float, ...], log_odds: Array, n: int) -> None:
    """Allow for a switch of world in each belief, as `Drift.applied_to` does."""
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


@subroutine
def _round_to_grid(log_odds: Array, n: int) -> None:
    """Round each belief to the nearest thousandth, as `bayesian._on_grid` does."""
    for i in range(n):
        node = np.rint(np.rint(maths.expit(log_odds[i]) * 1000 * 1e8) / 1e8)
        inner = maths.log(node / (1000 - node))
        log_odds[i] = -CERTAIN if node == 0 else CERTAIN if node == 1000 else inner


@subroutine
def find_beliefs(delta: DeltaParameters | None, foxes: Block, n: int) -> None:
    """Set each fox's `belief` from its state. The learner is Bayesian if `delta` is None."""
    for i in range(n):
        log_odds = foxes.state[i]
        if delta is not None:
            value = foxes.state[i]
            payoff_size = delta.reward if value > 0 else delta.cost
            magnitude = max(STEEPNESS * abs(value) / payoff_size, MIN_LOG_ODDS)
            log_odds = -magnitude if value > 0 else magnitude if value else 0.0
        foxes.belief[i] = maths.expit(log_odds)
