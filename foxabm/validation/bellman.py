"""Test whether a policy is optimal, by putting its values and decisions into Bellman's equation.

This module has its own quadrature and Bayes' rule, but it shares the solver's code for interpreting
the scenario. The reference model checks that code, and also the plans of foxes that are not meant
to be optimal.

Let V be the policy's value curve, which gives its expected future payoff at each belief, and let λ
be the discount factor, 1 - death_rate. For a belief q, define

    followed(q) = E[payoff + λ V(next belief)], deciding at each cue as the policy does,
    best(q)     = the same, taking the better decision at each cue.

Both maps are monotone in V, and adding c to V adds λc to them. So if best <= V + a at every
belief, applying `best` again and again shows that no policy earns more than V + a / (1 - λ).
Likewise, if followed >= V - b, this policy earns at least V - b / (1 - λ). Hence

    what a better policy could gain <= (a + b) / (1 - λ).

This holds however V was found. With a known end each step has its own V, a and b, and the bound
is the sum of λ^(step - 1) (a + b). In practice a and b are maxima over a sample of beliefs: about
1,000 with cues and 20,000 without, divided among the steps if the end is known.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from foxabm.common.log_odds import Array, logit
from foxabm.learners.curve import ZERO, Curve
from foxabm.planning.policy import Policy
from foxabm.scenario import Cue

_ROUNDING = 1e-9  # arithmetic error, as a fraction of the largest value plus the largest payoff
# The solver's grid of cues may miss a very narrow dig region, even when a finer grid agrees with
# it. This is the loss allowed for that, as a fraction of the largest payoff.
_NARROW_REGION_LOSS = 5e-6
# How many beliefs are tested. With a known end, they are divided among the steps.
_BELIEFS_WITH_CUES, _BELIEFS_WITHOUT_CUES = 1000, 20_000
_FEWEST_BELIEFS = 8  # in any one step
_OCCUPANTS = (False, True)  # the values of `badger`
# Cues are integrated over intervals called panels, each by a three-point Gauss-Legendre rule.
_PANELS = np.linspace(-7, 7, 21)  # the ends of the panels, in sds from each cue's mean
# Further ends of panels, in sds from each edge of the dig region.
_NEAR_AN_EDGE = np.outer([-1, 1], 5.0 ** -np.arange(1, 7)).ravel()
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # an irrational offset gives each step different beliefs

# The result for each policy, kept for as long as the policy exists.
_cache: WeakKeyDictionary[Policy, "Optimality"] = WeakKeyDictionary()


@dataclass(frozen=True)
class Optimality:
    """How close a policy is to the best one."""

    gain: float  # a bound on the lifetime payoff that a better policy could add
    flaw: str | None  # where the equation fails by more than the policy's own error explains


@dataclass(frozen=True, eq=False)
class Backup:
    """The result of applying Bellman's equation once. Each array has an entry for each belief.

    `stated` is the policy's value V. `followed` and `best` are defined at the top of this module.
    """

    beliefs: Array
    stated: Array
    followed: Array
    best: Array
    unexplained_loss: Array  # the part of best - followed that the curve's error cannot explain


def optimality(policy: Policy) -> Optimality:
    """Return the bound on what a better policy could gain, and any flaw found in this one."""
    if policy not in _cache:
        _cache[policy] = _compute_optimality(policy)
    return _cache[policy]


def _compute_optimality(policy: Policy) -> Optimality:
    """Compute the result of `optimality`, from one backup of each of the policy's value curves."""
    scenario, error = policy.scenario, _allowed_error(policy)
    knows_end = scenario.learner.knows_end
    later_curves = (*policy.curves[1:], ZERO) if knows_end else policy.curves
    gain, flaw = 0.0, None
    for step, later in enumerate(later_curves, start=1):
        backup = _back_up(policy, step, later, error)
        a = np.max(backup.best - backup.stated)
        b = np.max(backup.stated - backup.followed)
        gain += (a + b) * (
            scenario.discount ** (step - 1) if knows_end else 1 / scenario.death_rate
        )
        flaw = flaw or _flaw(policy, step, backup, error)
    return Optimality(float(gain), flaw)


def _allowed_error(policy: Policy) -> float:
    """Return how far the equation may fail for a correct policy, whose curve may be approximate."""
    scenario = policy.scenario
    payoffs = [scenario.payoff(w, badger) for w in scenario.assumed_worlds for badger in _OCCUPANTS]
    largest_payoff = max(map(abs, payoffs))
    size = largest_payoff + max(abs(curve.values).max() for curve in policy.curves)
    if policy.coarser is None:  # the policy was solved exactly, or on the paper's grid
        return _ROUNDING * size
    between_nodes = max(interpolation_error(curve.beliefs, curve.values) for curve in policy.curves)
    over_cues = 0.0
    if scenario.has_cues:  # without a known end, spread `value_error` over a mean lifespan
        part = 1 if scenario.learner.knows_end else scenario.death_rate
        over_cues = part * (policy.value_error or 0.0) + _NARROW_REGION_LOSS * largest_payoff
    return 2 * (between_nodes + over_cues) + _ROUNDING * size


def interpolation_error(beliefs: Array, values: Array) -> float:
    """Estimate the error of interpolating a value curve linearly between its nodes.

    The estimate is the most that removing one node would change the curve. The best value is convex
    in belief. A wrong policy's value may jump, and a jump would inflate the error that the policy
    is allowed. So nodes above the line between their neighbours are removed first.
    """
    nodes, noise = np.arange(len(beliefs)), 1e-12 * abs(values).max()
    while True:
        q, v = beliefs[nodes], values[nodes]
        along = (q[1:-1] - q[:-2]) / (q[2:] - q[:-2])
        below_the_line = v[:-2] + along * (v[2:] - v[:-2]) - v[1:-1]
        if not (below_the_line < -noise).any():
            break
        nodes = nodes[np.r_[True, below_the_line >= -noise, True]]
    turn = np.diff(np.diff(v) / np.diff(q))
    left, right = np.diff(beliefs)[nodes[1:-1] - 1], np.diff(beliefs)[nodes[1:-1]]
    return float((turn * left * right / (left + right)).max(initial=0))


def _flaw(policy: Policy, step: int, backup: Backup, error: float) -> str | None:
    """Describe where the decisions or the curve are wrong by more than `error`, or return None."""
    when = f" in step {step}" if policy.scenario.learner.knows_end else ""
    has_table = policy.scenario.has_cues and policy.method != "paper"
    # Dig regions that are interpolated from a grid are inexact at the few beliefs where a region
    # changes shape, and so lose a little payoff there. A slight loss is a flaw only if it occurs at
    # more beliefs than that explains.
    slight_losses = np.count_nonzero(backup.unexplained_loss > error / 1000)
    widespread = slight_losses > (2 + len(backup.beliefs) // 10 if has_table else 0)
    if widespread or not backup.unexplained_loss.max() <= error:
        worst = np.argmax(backup.unexplained_loss)
        loss = backup.best[worst] - backup.followed[worst]
        return f"at belief {backup.beliefs[worst]:.4g}{when}, other decisions gain {loss:.2g}"
    residuals = abs(backup.followed - backup.stated)
    if not residuals.max() <= error:
        worst = np.argmax(residuals)
        return (
            f"at belief {backup.beliefs[worst]:.4g}{when}, its value is {backup.stated[worst]:.8g} "
            f"but its decisions give {backup.followed[worst]:.8g}"
        )
    return None


def _beliefs(policy: Policy, step: int) -> Array:
    """Return the beliefs at which to test the equation in this step.

    They are the prior, a set that is evenly spaced, and a set that is spaced like the curve's
    nodes. On the paper's grid they are the grid's own beliefs.
    """
    nodes = policy.curves[step - 1].beliefs
    if policy.method == "paper":
        return nodes
    in_all = _BELIEFS_WITH_CUES if policy.scenario.has_cues else _BELIEFS_WITHOUT_CUES
    half = max(in_all // len(policy.curves), _FEWEST_BELIEFS) // 2
    evenly = (np.arange(half) + step * _GOLDEN_RATIO % 1) / half
    among_nodes = np.interp(evenly, np.linspace(0, 1, len(nodes)), nodes)
    return np.r_[policy.scenario.prior, evenly, among_nodes]


def _back_up(policy: Policy, step: int, later: Curve, error: float) -> Backup:
    """Apply Bellman's equation once in this step, given the value curve `later` of the next step.

    The working arrays have the axes (belief, cue), and are weighted by the probability of the cue.
    """
    scenario, beliefs = policy.scenario, _beliefs(policy, step)
    edges = policy.region(step).cue_edges(logit(beliefs))
    cues, mass = _quadrature(policy, edges)
    # The fox digs at a cue if an odd number of the dig region's edges lie above it.
    digs = (edges[:, None, :] > cues[:, :, None]).sum(axis=2) % 2 == 1

    def future(in_good: Array, in_bad: Array) -> Array:
        """Return P(event) λ V(next belief), given P(event and world) for each world."""
        chance, switching = in_good + in_bad, scenario.switching
        bad_next = in_bad * (1 - switching.to_good) + in_good * switching.to_bad
        belief = bad_next / np.maximum(chance, 1e-300)
        if policy.method == "paper":  # round to thousandths, with ties going to the even one
            belief = np.rint(np.round(1000 * belief, 8)) / 1000
        return scenario.discount * chance * later(belief)

    payoff = np.zeros_like(cues)
    joint = np.zeros((2, 2, *cues.shape))  # by occupant and world
    for row, badger in enumerate(_OCCUPANTS):
        for column, world in enumerate(scenario.assumed_worlds):
            in_world = beliefs if column else 1 - beliefs
            joint[row, column] = in_world[:, None] * world.chance(badger) * mass[world.cue(badger)]
            payoff += joint[row, column] * scenario.payoff(world, badger)
    after_seeing = future(*joint[0]) + future(*joint[1])
    passing = after_seeing if scenario.learner.full_feedback else future(*joint.sum(axis=0))
    advantage = payoff + after_seeing - passing

    def regret(advantage: Array) -> Array:
        """Return what the best decisions gain over the policy's, at each belief."""
        if policy.method == "paper":  # that grid allows only "dig below one cue"
            most = advantage.cumsum(axis=1).max(axis=1, initial=0)
        else:
            most = np.maximum(advantage, 0).sum(axis=1)
        return most - (advantage * digs).sum(axis=1)

    followed = (passing + advantage * digs).sum(axis=1)
    # Moving each advantage by `error` towards the policy's decision leaves only the loss that the
    # error cannot explain.
    allowance = np.where(digs, error, -error) * joint.sum(axis=(0, 1))
    best = followed + regret(advantage)
    stated = policy.curves[step - 1](beliefs)
    return Backup(beliefs, stated, followed, best, regret(advantage + allowance))


def _quadrature(policy: Policy, edges: Array) -> tuple[Array, dict[Cue, Array]]:
    """Return the cues to sum over, and their probabilities under each normal distribution.

    All arrays have the axes (belief, cue). Panels end at the dig region's edges, so that the
    decision never changes within a panel. They shrink towards the edges, so that a slightly
    misplaced edge is detected.
    """
    scenario = policy.scenario
    normals = {world.cue(badger) for world in scenario.assumed_worlds for badger in _OCCUPANTS}
    if not scenario.has_cues:
        cues = widths = np.ones((len(edges), 1))
    elif policy.paper_cues is not None:
        cues, widths = np.tile(policy.paper_cues, (len(edges), 1)), np.ones((1, 1))
    else:
        fixed = np.unique([normal.mean + normal.sd * _PANELS for normal in normals])
        offsets = np.r_[0, min(normal.sd for normal in normals) * _NEAR_AN_EDGE]
        moving = (edges[:, :, None] + offsets).reshape(len(edges), -1).clip(fixed[0], fixed[-1])
        ends = np.sort(np.c_[np.tile(fixed, (len(edges), 1)), moving])
        half = np.diff(ends)[:, :, None] / 2
        cues = (ends[:, :-1, None] + half * (1 + _NODES)).reshape(len(edges), -1)
        widths = (half * _WEIGHTS).reshape(len(edges), -1)
    mass = {}
    for normal in normals:
        exponent = -0.5 * ((cues - normal.mean) / normal.sd) ** 2
        height = widths * np.exp(exponent - exponent.max(axis=1, keepdims=True))
        mass[normal] = height / height.sum(axis=1, keepdims=True)
    return cues, mass
