"""Plan on ever finer grids. Each starts from the last, which also measures its error."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import CERTAIN, Array, Axis, logit
from foxabm.learners import BayesRule
from foxabm.learners.bayes import future_of
from foxabm.learners.curve import ZERO, Curve
from foxabm.planning.cue_cells import WHOLE_LINE, CueCells
from foxabm.planning.events import planning_horizon, typical_evidence
from foxabm.planning.policy import Policy
from foxabm.planning.problem import BeliefProblem
from foxabm.planning.region_edges import find_regions
from foxabm.planning.regions import BeliefRegion
from foxabm.scenario import Scenario
from foxabm.scenario.sections import CHOICE_KEYS, cue_distributions


class GridSize(NamedTuple):
    beliefs: int  # on either side of the prior, for the value
    cells: int = 1  # for each different sound
    rows: int = 1  # of the dig regions, for each of those beliefs


def looks_ahead(scenario: Scenario) -> bool:
    """Whether what a dig would teach counts in the advantage."""
    return scenario.learner.rule == "optimal" and not scenario.learner.full_feedback


def plays_best(scenario: Scenario) -> bool:
    """Whether the fox does what is best by its own reckoning."""
    keys = scenario.learner
    return keys.rule == "optimal" and not keys.changed(["optimism", *CHOICE_KEYS])


def futures_of(scenario: Scenario, best: list[Curve]) -> tuple[Curve, ...]:
    """What a fox looks forward to in each step, from the best value as each step begins."""
    if not looks_ahead(scenario):
        return (ZERO,)
    if not scenario.learner.knows_end:
        return (future_of(scenario, best[0]),)
    return (*(future_of(scenario, curve) for curve in best[1:]), ZERO)


def planning_axis(scenario: Scenario, half: int) -> Axis:
    start = float(logit(scenario.prior))
    centre = 0.0 if abs(start) == CERTAIN else float(np.clip(start, -25, 25))
    reach = 2 * typical_evidence(scenario) * np.sqrt(planning_horizon(scenario))
    widest = 2 + abs(centre)
    scale = widest if scenario.expects_switching else float(np.clip(reach, 0.25, widest))
    return Axis(centre, scale, half)


def grid_beliefs(axis: Axis) -> Array:
    """The axis as beliefs, less the nodes that rounding cannot tell from certainty."""
    return np.r_[0, expit(axis.nodes[abs(axis.nodes) < 30]), 1]


def plans_on_grids(scenario: Scenario, sizes: tuple[GridSize, ...]) -> Iterator[Policy]:
    """A policy for each size but the first, which has nothing to judge its error by."""
    policy, converged = None, True
    best: list[Curve] = []
    for size in sizes:
        problem = _problem(scenario, planning_axis(scenario, size.beliefs), size.cells, policy)
        if scenario.learner.rule == "optimal" and scenario.learner.knows_end:
            best = problem.induct()
        elif scenario.learner.rule == "optimal":
            guess = best[0] if best else None
            _, curve, converged = problem.iterate_policies(lambda gain: 1.0 * (gain > 0), guess)
            best = [curve]
        learner = BayesRule.of(scenario, futures_of(scenario, best))
        regions = find_regions(
            learner, planning_axis(scenario, size.beliefs * size.rows), size.cells
        )
        policy = Policy(
            scenario, "grid", learner, regions, converged=converged, coarser=policy, plan=(*best,)
        )
        policy = valued(policy, best if plays_best(scenario) else curves_of(policy, problem))
        if policy.coarser is not None:
            yield policy


def _problem(scenario: Scenario, axis: Axis, cells: int, coarser: Policy | None) -> BeliefProblem:
    beliefs = grid_beliefs(axis)
    if scenario.has_cues:
        sounds = cue_distributions(scenario.assumed_worlds)
        return BeliefProblem(scenario, beliefs, CueCells.covering(sounds, cells))
    if coarser is not None and isinstance(region := coarser.region(), BeliefRegion):
        # The value has a kink at a threshold, which only close nodes can place well.
        kinks = np.array([x for x in region.edges if abs(x) < 20]) - scenario.learner.optimism
        beliefs = np.union1d(beliefs, expit(kinks[:, None] + np.linspace(-16, 16, 129) / axis.half))
    return BeliefProblem(scenario, beliefs, WHOLE_LINE)


def curves_of(policy: Policy, problem: BeliefProblem) -> list[Curve]:
    """The value of a policy as it is followed, with its noise, lapses and leanings."""
    if policy.scenario.learner.knows_end:
        return problem.induct(policy)
    return [problem.evaluate(problem.dug_fractions(policy))]


def valued(policy: Policy, curves: list[Curve]) -> Policy:
    """With its curves, its value at the prior, and an error from the last two refinements."""
    value, error = float(curves[0](policy.scenario.prior)), 0.0
    if (coarser := policy.coarser) is not None:
        assert coarser.value is not None and coarser.value_error is not None
        error = max(1.5 * abs(value - coarser.value), coarser.value_error / 4)
    return replace(policy, curves=tuple(curves), value=value, value_error=error)
