"""Solve scenarios without cues that have either no switching or a known end.

The value is then a piecewise-linear function of belief, so it can be stored exactly as a list of
its *kinks*, the points at which its slope changes. An approximation is used if there are too many
kinks. The value curve of a policy that is not optimal comes from a grid.
"""

from dataclasses import replace

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.learners import BayesRule
from foxabm.learners.bayes import future_value_of
from foxabm.learners.curve import ZERO, Curve, sorted_nodes
from foxabm.planning import on_grid
from foxabm.planning.count_recursion import value_by_counts
from foxabm.planning.cue_cells import WHOLE_LINE
from foxabm.planning.events import largest_payoff, planning_horizon
from foxabm.planning.policy import Policy
from foxabm.planning.problem import BeliefProblem
from foxabm.planning.random_walk import RandomWalk
from foxabm.planning.region_edges import find_regions
from foxabm.scenario import Scenario

# The most kinks that are kept, over all steps together and in any one step.
_KINKS_IN_A_PLAN = 2 * 10**6
_KINKS_IN_A_STEP = 2**15
_ROUNDING = 2e-16  # the rounding error of a value, relative to largest payoff * length of life


def solve_on_lattice(scenario: Scenario, needs_advantage: bool) -> Policy | None:
    """Return the policy of a fox without a known end, using closed forms wherever they exist.

    A fox that `needs_advantage`, as one with noise or bias does, needs the optimal value at every
    belief. If that has too many kinks to list, the result is None, and the caller must use a grid.
    """
    walk, settings = RandomWalk.of(scenario), scenario.learner
    best = walk.best_curve() if on_grid.looks_ahead(scenario) else ZERO
    if best is None and needs_advantage:
        return None
    # If there is no exact curve, one from a grid is stored. This fox needs only its threshold, but
    # a fit that varies its noise or bias needs the curve.
    plan = _optimal_value_on_grid(scenario) if best is None else best
    learner, barrier = BayesRule.of(scenario, on_grid.futures_of(scenario, [plan])), walk.barrier()
    if settings.bias:
        regions = find_regions(learner, on_grid.planning_axis(scenario, 512))
    else:
        regions = (walk.region(barrier),)
    policy = Policy(scenario, "lattice", learner, regions, plan=(plan,))
    if best is not None and on_grid.looks_ahead(scenario) and on_grid.acts_optimally(scenario):
        return replace(policy, curves=(best,), value=walk.value(barrier), value_error=0.0)
    by_threshold = not (settings.bias or policy.choice.is_random)
    return _with_value_curves(
        policy, walk.value(barrier) if by_threshold else value_by_counts(policy)
    )


def solve_to_a_known_end(scenario: Scenario) -> Policy:
    """Return the policy of a fox that knows its last step, by backward induction on the kinks.

    The method is reported as "grid" if the fox expects switching, or if dropping kinks caused more
    than rounding error. In the latter case a coarser policy, with a quarter as many kinks, is
    attached for estimating errors.
    """
    best, error = _backward_induction(scenario) if scenario.learner.rule == "optimal" else ([], 0.0)
    policy = _policy_from(scenario, best)
    if error > _rounding_error(scenario) * 100 * scenario.steps:
        coarser = _policy_from(scenario, _backward_induction(scenario, coarsening=4)[0])
        policy = replace(policy, method="grid", coarser=coarser)
    if on_grid.acts_optimally(scenario) and not scenario.learner.full_feedback:
        value = float(best[0](scenario.prior))
        error = error if policy.coarser else 0.0
        return replace(policy, curves=tuple(best), value=value, value_error=error)
    return _with_value_curves(policy, value_by_counts(policy) if scenario.on_lattice else None)


def _policy_from(scenario: Scenario, best: list[Curve]) -> Policy:
    """Return the policy of a fox that decides from these optimal value curves, one per step."""
    learner = BayesRule.of(scenario, on_grid.futures_of(scenario, best))
    regions = find_regions(learner, on_grid.planning_axis(scenario, 256))
    method = "lattice" if scenario.on_lattice else "grid"
    return Policy(scenario, method, learner, regions, plan=(*best,))


def _backward_induction(scenario: Scenario, coarsening: int = 1) -> tuple[list[Curve], float]:
    """Return the optimal value at the start of each step, and a rough bound on its error.

    With W the discounted value of the rest of life after a pass, and A the advantage of digging,

        V(q) = W(q) + max(A(q), 0)

    If a curve has too many kinks, those that affect it least are dropped, and that is the source of
    the error. The number of kinks allowed is divided by `coarsening`.
    """
    most = min(_KINKS_IN_A_STEP, _KINKS_IN_A_PLAN // scenario.steps) // coarsening
    value, curves, tolerance, error = ZERO, [], _rounding_error(scenario), 0.0
    for _ in range(scenario.steps):
        future = future_value_of(scenario, value)
        advantage = BayesRule.of(scenario, (future,)).advantage_curve()
        beliefs = sorted_nodes(advantage.beliefs, _zeros(advantage))
        value = Curve(beliefs, future(beliefs) + np.maximum(advantage(beliefs), 0))
        while len((value := value.simplified(tolerance)).beliefs) > most:
            tolerance *= 2
        error = scenario.discount * error + 2 * tolerance
        curves.append(value)
    return curves[::-1], error


def _zeros(curve: Curve) -> Array:
    """Return the beliefs at which a curve crosses zero between two of its nodes."""
    (left,) = np.nonzero(np.sign(curve.values[:-1]) * np.sign(curve.values[1:]) < 0)
    along = curve.values[left] / (curve.values[left] - curve.values[left + 1])
    return curve.beliefs[left] + along * (curve.beliefs[left + 1] - curve.beliefs[left])


def _rounding_error(scenario: Scenario) -> float:
    """Return the size of the rounding error in a value, in units of payoff."""
    return _ROUNDING * (largest_payoff(scenario) or 1) * planning_horizon(scenario)


def _problem(scenario: Scenario, half: int) -> BeliefProblem:
    """Return the decision problem on a grid with `half` beliefs on each side of the prior."""
    beliefs = on_grid.grid_beliefs(on_grid.planning_axis(scenario, half))
    return BeliefProblem(scenario, beliefs, WHOLE_LINE)


def _optimal_value_on_grid(scenario: Scenario) -> Curve:
    """Return the optimal value, by policy iteration on a fine grid."""
    return _problem(scenario, 1024).iterate_policies(lambda gain: 1.0 * (gain > 0))[1]


def _with_value_curves(policy: Policy, value: float | None) -> Policy:
    """Return a copy of the policy with value curves that are computed on a grid.

    `value` is the exact value at the prior, or None if that must come from the grid too. The two
    coarser grids serve only to estimate the error.
    """
    coarser, latest = policy.coarser or policy, None
    for half, evaluated in ((128, coarser), (256, coarser), (512, policy)):
        curves = on_grid.value_curves(evaluated, _problem(policy.scenario, half))
        latest = on_grid.with_value(replace(evaluated, coarser=latest), curves)
    assert latest is not None
    return latest if value is None else replace(latest, value=value, value_error=0.0)
