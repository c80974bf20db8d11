"""Solve the fox's problem on successively finer grids of beliefs.

The solution on each grid is the first guess for the next, and the change between the two gives the
estimate of the error. `without_cues.py` and `paper_grid.py` also use some of the functions here.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import CERTAIN, Array, Axis, logit
from foxabm.learners import BayesRule
from foxabm.learners.bayes import future_value_of
from foxabm.learners.curve import ZERO, Curve
from foxabm.planning.cue_cells import WHOLE_LINE, CueCells
from foxabm.planning.events import planning_horizon, typical_evidence
from foxabm.planning.policy import Policy
from foxabm.planning.problem import BeliefProblem
from foxabm.planning.region_edges import cue_edges, find_regions
from foxabm.planning.regions import BeliefRegion
from foxabm.scenario import Scenario
from foxabm.scenario.sections import CHOICE_KEYS, cue_distributions


class GridSize(NamedTuple):
    """The size of one grid.

    Attributes
    ----------
    beliefs : int
        The number of beliefs on each side of the prior at which the value is computed.
    cells : int
        The number of cue cells for each distinct cue distribution.
    region_multiple : int
        The number of beliefs at which the dig region is tabulated, as a multiple of `beliefs`.
    """

    beliefs: int
    cells: int = 1
    region_multiple: int = 1


def looks_ahead(scenario: Scenario) -> bool:
    """Return whether the advantage of a dig includes the value of what the dig would teach.

    A myopic fox ignores that value. Under full feedback it is zero, as passing teaches as much.
    """
    return scenario.learner.rule == "optimal" and not scenario.learner.full_feedback


def acts_optimally(scenario: Scenario) -> bool:
    """Return whether the fox takes the optimal decisions, with no optimism, noise, lapse or bias.

    It must have no `cue_weight` either. The value of its policy is then the optimal value.
    """
    settings = scenario.learner
    return settings.rule == "optimal" and not settings.changed(["optimism", *CHOICE_KEYS])


def futures_of(scenario: Scenario, best: list[Curve]) -> tuple[Curve, ...]:
    """Return the discounted value of the rest of life, as a function of belief, for each step.

    `best` holds the optimal value at the start of each step. Without a known end, one curve serves
    for all steps. A fox that does not look ahead gets a single curve of zeros.
    """
    if not looks_ahead(scenario):
        return (ZERO,)
    if not scenario.learner.knows_end:
        return (future_value_of(scenario, best[0]),)
    return (*(future_value_of(scenario, curve) for curve in best[1:]), ZERO)


def planning_axis(scenario: Scenario, half: int) -> Axis:
    """Return an axis of log-odds with `half` nodes on each side of the prior.

    Half of the nodes lie within a distance `scale` of the prior. This is about as far as the
    log-odds travel in a life, but at least 0.25 and at most 2 + |prior log-odds|. If the fox
    expects switching, it is that upper limit.
    """
    start = float(logit(scenario.prior))
    centre = 0.0 if abs(start) == CERTAIN else float(np.clip(start, -25, 25))
    reach = 2 * typical_evidence(scenario) * np.sqrt(planning_horizon(scenario))
    widest = 2 + abs(centre)
    scale = widest if scenario.expects_switching else float(np.clip(reach, 0.25, widest))
    return Axis(centre, scale, half)


def grid_beliefs(axis: Axis) -> Array:
    """Return the axis's nodes as beliefs, without those that are within 1e-13 of 0 or 1.

    The beliefs 0 and 1 themselves are included.
    """
    return np.r_[0, expit(axis.nodes[abs(axis.nodes) < 30]), 1]


def solve_on_grids(
    scenario: Scenario, sizes: tuple[GridSize, ...], *, compiled: bool = False
) -> Iterator[Policy]:
    """Yield a policy for each grid size except the first, which only serves to estimate errors.

    With `compiled`, a scenario with cues is solved by the faster, compiled code.
    """
    problem_class, edge_search = BeliefProblem, cue_edges
    if compiled and scenario.has_cues:
        from foxabm.planning import compiled_edges, compiled_problem

        problem_class, edge_search = compiled_problem.CompiledProblem, compiled_edges.cue_edges
    policy, converged = None, True
    best: list[Curve] = []
    for size in sizes:
        problem = problem_class(scenario, *_beliefs_and_cells(scenario, size, policy))
        if scenario.learner.rule == "optimal" and scenario.learner.knows_end:
            best = problem.backward_induction()
        elif scenario.learner.rule == "optimal":
            curve, converged = problem.optimal_value(best[0] if best else None)
            best = [curve]
        learner = BayesRule.of(scenario, futures_of(scenario, best))
        regions = find_regions(
            learner,
            planning_axis(scenario, size.beliefs * size.region_multiple),
            size.cells,
            edge_search,
        )
        policy = Policy(
            scenario, "grid", learner, regions, converged=converged, coarser=policy, plan=(*best,)
        )
        policy = with_value(
            policy, best if acts_optimally(scenario) else value_curves(policy, problem)
        )
        if policy.coarser is not None:
            yield policy


def _beliefs_and_cells(
    scenario: Scenario, size: GridSize, coarser: Policy | None
) -> tuple[Array, CueCells]:
    """Return a grid's beliefs and cue cells. `coarser` is the policy from the previous grid."""
    axis = planning_axis(scenario, size.beliefs)
    beliefs = grid_beliefs(axis)
    if scenario.has_cues:
        cue_dists = cue_distributions(scenario.assumed_worlds)
        return beliefs, CueCells.covering(cue_dists, size.cells)
    if coarser is not None and isinstance(region := coarser.region(), BeliefRegion):
        # The slope of the value changes abruptly at each edge of the dig region. To locate that
        # accurately, add 129 closely spaced nodes around each edge that the previous grid found.
        kinks = np.array([x for x in region.edges if abs(x) < 20]) - scenario.learner.optimism
        beliefs = np.union1d(beliefs, expit(kinks[:, None] + np.linspace(-16, 16, 129) / axis.half))
    return beliefs, WHOLE_LINE


def value_curves(policy: Policy, problem: BeliefProblem) -> list[Curve]:
    """Return the value of a policy as the fox follows it, with any optimism, noise, lapse or bias.

    There is one curve for each step if the fox knows its end, and otherwise a single curve.
    """
    if policy.scenario.learner.knows_end:
        return problem.backward_induction(policy)
    return [problem.evaluate(problem.dug_fractions(policy))]


def with_value(policy: Policy, curves: list[Curve]) -> Policy:
    """Return a copy of the policy with `curves`, `value` and `value_error` filled in.

        error = max(1.5 |value - value on the previous grid|, error on the previous grid / 4)

    If doubling the grid at least halves the error, the change is at least as large as the error
    that remains, and 1.5 is a safety margin. The second term guards against two grids that agree by
    chance: an error proportional to the square of the spacing falls only fourfold in one doubling.
    """
    value, error = float(curves[0](policy.scenario.prior)), 0.0
    if (coarser := policy.coarser) is not None:
        assert coarser.value is not None and coarser.value_error is not None
        error = max(1.5 * abs(value - coarser.value), coarser.value_error / 4)
    return replace(policy, curves=tuple(curves), value=value, value_error=error)
