"""Compute the exact value of any policy on the lattice, by recursion on counts of occupants.

Without cues or switching, a Bayesian's belief depends only on how many badgers and rabbits it has
seen. Let c be the probability of digging, m the mean payoff of a dig, and s the probability of
seeing the occupant (c, or 1 under full feedback, in which a fox that passes sees the occupant too).
The value V at some counts, and the value V' one step later, satisfy

    V = c m + discount (s E[V' after one more occupant] + (1 - s) V' at the same counts)
"""

import math

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import Array, log_chance, logit
from foxabm.learners import BayesRule
from foxabm.planning.policy import Policy

# Past these sizes the recursion is too slow, and the caller uses a grid instead.
_MOST_OCCUPANTS = 3000  # for a fox without a known end
_MOST_STEPS = 300  # for a fox with a known end


def value_by_counts(policy: Policy) -> float | None:
    """Return the policy's value at the prior, or None if lives are too long for this method.

    A life without a known end is followed until the probability of surviving is below 1e-14.
    """
    scenario = policy.scenario
    if scenario.learner.knows_end:
        return _with_known_end(policy) if scenario.steps <= _MOST_STEPS else None
    longest = 2 + int(math.log(1e-14) / log_chance(scenario.discount))
    return _without_known_end(policy, longest) if longest <= _MOST_OCCUPANTS else None


def _without_known_end(policy: Policy, longest: int) -> float:
    """Return the value without a known end, ignoring payoffs after `longest` occupants are seen.

    The value does not depend on the step, so V' at the same counts is V itself, and

        V = (c m + discount s E[V after one more occupant]) / (1 - discount (1 - s))

    `values` is indexed by the number of badgers among the occupants seen.
    """
    discount, values = policy.scenario.discount, np.zeros(longest + 2)
    for seen in range(longest, -1, -1):
        badgers = np.arange(seen + 1)
        payoff, sees, p_badger = _step(policy, badgers, seen - badgers, 1)
        later = p_badger * values[1:] + (1 - p_badger) * values[:-1]
        values = (payoff + discount * sees * later) / (1 - discount * (1 - sees))
    return float(values[0])


def _with_known_end(policy: Policy) -> float:
    """Return the value of a life with a known end. `values` has the axes (badgers, rabbits)."""
    discount, steps = policy.scenario.discount, policy.scenario.steps
    values = np.zeros((steps + 1, steps + 1))
    for step in range(steps, 0, -1):
        counts = np.arange(step)
        payoff, sees, p_badger = _step(policy, counts[:, None], counts, step)
        later = p_badger * values[1:, :-1] + (1 - p_badger) * values[:-1, 1:]
        values = payoff + discount * (sees * later + (1 - sees) * values[:-1, :-1])
    return float(values[0, 0])


def _step(policy: Policy, badgers: Array, rabbits: Array, step: int) -> tuple[Array, Array, Array]:
    """Return three arrays that describe one step, for foxes with these counts.

    They are the expected payoff, the probability of seeing the occupant, and the probability that
    the occupant is a badger.
    """
    scenario, good, bad = policy.scenario, policy.scenario.good, policy.scenario.bad
    bayes = BayesRule.of(scenario)
    evidence = badgers * bayes.evidence(0.0, (True,)) + rabbits * bayes.evidence(0.0, (False,))
    log_odds = logit(scenario.prior) + evidence
    is_good, is_bad = expit(-log_odds), expit(log_odds)
    digs = policy.dig_chance(log_odds, 0.0, step)
    payoff = is_good * scenario.mean_payoff(good) + is_bad * scenario.mean_payoff(bad)
    sees = np.ones_like(digs) if scenario.learner.full_feedback else digs
    return digs * payoff, sees, is_good * good.p_badger + is_bad * bad.p_badger
