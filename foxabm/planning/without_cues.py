"""Plan exactly, where there are no cues and either no switching or a known end.

Every value is then piecewise linear in belief, so it can be held by its kinks alone.
"""

from dataclasses import replace

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.learners import BayesRule
from foxabm.learners.bayes import future_of
from foxabm.learners.curve import ZERO, Curve, nodes_among
from foxabm.planning import on_grid
from foxabm.planning.count_recursion import value_by_counts
from foxabm.planning.cue_cells import WHOLE_LINE
from foxabm.planning.events import largest_stake, planning_horizon
from foxabm.planning.policy import Policy
from foxabm.planning.problem import BeliefProblem
from foxabm.planning.random_walk import RandomWalk
from foxabm.planning.region_edges import find_regions
from foxabm.scenario import Scenario

_KINKS_IN_A_PLAN = 2 * 10**6  # over all its steps
_KINKS_IN_A_STEP = 2**15
_ROUNDING = 2e-16  # of a value, as a share of the most that a life can earn


def plan_on_lattice(scenario: Scenario) -> Policy | None:
    """For a life that only death ends. None if the plan is needed, and has too many kinks.

    The future, the dig region and the value each come from a closed form, where there is one.
    """
    walk, keys = RandomWalk.of(scenario), scenario.learner
    best = walk.best_curve() if on_grid.looks_ahead(scenario) else ZERO
    if best is None and (keys.noise or keys.bias):
        return None
    # Without a closed form, this fox uses only the threshold, but a fit would read the plan.
    plan = _on_a_grid(scenario) if best is None else best
    learner, barrier = BayesRule.of(scenario, on_grid.futures_of(scenario, [plan])), walk.barrier()
    if keys.bias:
        regions = find_regions(learner, on_grid.planning_axis(scenario, 512))
    else:
        regions = (walk.region(barrier),)
    policy = Policy(scenario, "lattice", learner, regions, plan=(plan,))
    if best is not None and on_grid.looks_ahead(scenario) and on_grid.plays_best(scenario):
        return replace(policy, curves=(best,), value=walk.value(barrier), value_error=0.0)
    by_threshold = not (keys.bias or policy.choice.is_random)
    return _evaluated(policy, walk.value(barrier) if by_threshold else value_by_counts(policy))


def plan_to_a_known_end(scenario: Scenario) -> Policy:
    best, error = _induct(scenario) if scenario.learner.rule == "optimal" else ([], 0.0)
    policy = _following(scenario, best)
    if error > _rounding(scenario) * 100 * scenario.steps:
        rougher = _following(scenario, _induct(scenario, thinning=4)[0])
        policy = replace(policy, method="grid", coarser=rougher)
    if on_grid.plays_best(scenario) and not scenario.learner.full_feedback:
        value = float(best[0](scenario.prior))
        error = error if policy.coarser else 0.0
        return replace(policy, curves=tuple(best), value=value, value_error=error)
    return _evaluated(policy, value_by_counts(policy) if scenario.on_lattice else None)


def _following(scenario: Scenario, best: list[Curve]) -> Policy:
    learner = BayesRule.of(scenario, on_grid.futures_of(scenario, best))
    regions = find_regions(learner, on_grid.planning_axis(scenario, 256))
    method = "lattice" if scenario.on_lattice else "grid"
    return Policy(scenario, method, learner, regions, plan=(*best,))


def _induct(scenario: Scenario, thinning: int = 1) -> tuple[list[Curve], float]:
    """The best value as each step begins, and roughly the most that dropped kinks moved it.

    With W the future and A the advantage of digging:  V(q) = W(q) + max(A(q), 0).
    """
    most = min(_KINKS_IN_A_STEP, _KINKS_IN_A_PLAN // scenario.steps) // thinning
    value, curves, tolerance, error = ZERO, [], _rounding(scenario), 0.0
    for _ in range(scenario.steps):
        future = future_of(scenario, value)
        advantage = BayesRule.of(scenario, (future,)).advantage_curve()
        beliefs = nodes_among(advantage.beliefs, _zeros(advantage))
        value = Curve(beliefs, future(beliefs) + np.maximum(advantage(beliefs), 0))
        while len((value := value.simplified(tolerance)).beliefs) > most:
            tolerance *= 2
        error = scenario.discount * error + 2 * tolerance
        curves.append(value)
    return curves[::-1], error


def _zeros(curve: Curve) -> Array:
    """The beliefs at which a curve crosses zero between two nodes."""
    (left,) = np.nonzero(np.sign(curve.values[:-1]) * np.sign(curve.values[1:]) < 0)
    along = curve.values[left] / (curve.values[left] - curve.values[left + 1])
    return curve.beliefs[left] + along * (curve.beliefs[left + 1] - curve.beliefs[left])


def _rounding(scenario: Scenario) -> float:
    return _ROUNDING * (largest_stake(scenario) or 1) * planning_horizon(scenario)


def _problem(scenario: Scenario, half: int) -> BeliefProblem:
    beliefs = on_grid.grid_beliefs(on_grid.planning_axis(scenario, half))
    return BeliefProblem(scenario, beliefs, WHOLE_LINE)


def _on_a_grid(scenario: Scenario) -> Curve:
    return _problem(scenario, 1024).iterate_policies(lambda gain: 1.0 * (gain > 0))[1]


def _evaluated(policy: Policy, value: float | None) -> Policy:
    """With curves from a grid. Its value comes from there too, unless it is known exactly.

    The two coarser grids serve only to estimate the error.
    """
    rougher, latest = policy.coarser or policy, None
    for half, rule in ((128, rougher), (256, rougher), (512, policy)):
        curves = on_grid.curves_of(rule, _problem(policy.scenario, half))
        latest = on_grid.valued(replace(rule, coarser=latest), curves)
    assert latest is not None
    return latest if value is None else replace(latest, value=value, value_error=0.0)
