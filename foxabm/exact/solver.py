"""Find the policy: in closed form on the lattice, and otherwise on a grid."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.special import expit

from foxabm.errors import require_choice
from foxabm.exact import regions
from foxabm.exact.cells import WHOLE_LINE, Cells, PaperCells, cues_of
from foxabm.exact.evidence import typical_evidence
from foxabm.exact.mdp import BeliefProblem, interpolate, nearest_node, round_off
from foxabm.exact.walk import Walk
from foxabm.logodds import CERTAIN, Array, Axis, PaperAxis, logit
from foxabm.policy import METHODS, BeliefRule, CueRule, Policy, Rule, ValueCurve
from foxabm.scenario import Scenario, Source, load


def solve(scenario: Source, method: str = "auto") -> Policy:
    """The policy that the scenario's fox follows, and its value.

    `method="paper"` uses the grid of the paper's Appendix B.
    """
    require_choice("method", method, METHODS)
    scenario = load(scenario)
    if method == "paper":
        policy = _on_paper_grid(scenario)
    else:
        policy = _on_lattice(scenario) if scenario.on_lattice else _on_grid(scenario)
    if not policy.converged:
        warnings.warn(
            "Policy iteration did not converge: the policy may not be optimal.", stacklevel=2
        )
    return policy


def _axis(scenario: Scenario, half: int) -> Axis:
    start = float(logit(scenario.prior))
    centre = 0.0 if abs(start) == CERTAIN else float(np.clip(start, -25, 25))
    reach = 2 * typical_evidence(scenario) / np.sqrt(scenario.death_rate)
    widest = 2 + abs(centre)
    scale = widest if scenario.expects_switching else float(np.clip(reach, 0.25, widest))
    return Axis(centre, scale, half)


def _evaluate(problem: BeliefProblem, rule: Rule) -> ValueCurve:
    edges = rule.cue_edges(logit(problem.beliefs))
    digs = regions.dug_fractions(problem.scenario, problem.cells, problem.beliefs, edges)
    return problem.evaluate(digs)


def _on_lattice(scenario: Scenario) -> Policy:
    walk = Walk.of(scenario)
    barrier = walk.barrier()
    rule, value = walk.rule(barrier), walk.value(barrier)
    policy = None
    for half in (256, 512):
        beliefs = regions.grid_beliefs(_axis(scenario, half))
        problem = BeliefProblem(scenario, beliefs, WHOLE_LINE, interpolate)
        curve = _evaluate(problem, rule)
        policy = Policy(scenario, "lattice", rule, value, 0.0, curve, coarser=policy)
    assert policy
    return policy


def _on_grid(scenario: Scenario) -> Policy:
    """Solve on ever finer grids, each starting from the last, which also measures its error."""
    learner, policy, best, converged = scenario.learner, None, None, True
    for half in (128, 256, 512) if scenario.has_cues else (256, 512, 1024):
        axis = _axis(scenario, half)
        cues = cues_of(scenario.assumed_worlds)
        cells = Cells.covering(cues, half // 2) if scenario.has_cues else WHOLE_LINE
        beliefs = regions.grid_beliefs(axis)
        if policy and isinstance(policy.rule, BeliefRule):
            # The value has a kink at a threshold, which only close nodes can place well.
            kinks = np.array([x for x in policy.rule.edges if abs(x) < 20]) - learner.optimism
            around = kinks[:, None] + np.linspace(-16, 16, 129) / half
            beliefs = np.union1d(beliefs, expit(around))
        problem = BeliefProblem(scenario, beliefs, cells, interpolate)
        if learner.rule == "optimal":
            _, best, converged = problem.optimise(lambda gain: 1.0 * (gain > 0), best)
        rule = (regions.cue_rule if scenario.has_cues else regions.belief_rule)(
            scenario, best, axis
        )
        curve = best
        if curve is None or learner.optimism:
            curve = _evaluate(problem, rule)
        value = float(curve(scenario.prior))
        change = value - policy.value if policy else 0.0
        error = max(1.5 * abs(change), policy.value_error / 4 if policy else 0.0)
        policy = Policy(scenario, "grid", rule, value, error, curve, converged, policy)
    assert policy
    return policy


def _best_thresholds(gain: Array) -> Array:
    """Appendix B's choice: for each belief, dig at the quietest so many cues."""
    totals = np.pad(gain.cumsum(axis=1), ((0, 0), (1, 0)))
    best = totals >= totals.max(axis=1, keepdims=True) - 1e-14 * abs(gain).max()
    return 1.0 * (np.arange(gain.shape[1]) < best.argmax(axis=1)[:, None])


def _on_paper_grid(scenario: Scenario) -> Policy:
    axis, cells, learner = PaperAxis(), PaperCells.of(scenario), scenario.learner
    problem = BeliefProblem(scenario, np.linspace(0, 1, len(axis.nodes)), cells, round_off)
    curve, converged = None, True
    if learner.rule == "optimal" and not learner.full_feedback:
        digs, curve, converged = problem.optimise(_best_thresholds)
    else:
        digs = _best_thresholds(problem.payoff)
    gain = problem.advantage(curve.values) if curve else problem.payoff
    if (np.maximum(gain, 0) - digs * gain).sum(axis=1).max() > 1e-3 * abs(gain).sum(axis=1).max():
        warnings.warn(
            "The paper's grid lets the fox dig only below one cue, and here another region would "
            "do better. The default method finds it.",
            stacklevel=3,
        )
    if curve is None or learner.optimism:
        digs = digs[nearest_node(axis.position(axis.nodes - learner.optimism))]
        curve = problem.evaluate(digs)
    just_above = np.r_[-np.inf, np.nextafter(cells.nodes[:-1], np.inf), np.inf]
    edges = just_above[digs.sum(axis=1).astype(int)][:, None]
    value = float(curve.values[nearest_node(np.array(scenario.prior * axis.intervals))])
    rule = CueRule(axis, edges, np.zeros_like(edges))
    policy = Policy(scenario, "paper", rule, value, 0.0, curve, converged, paper_cues=cells.nodes)
    if scenario.has_cues:
        return policy
    # An edge lies halfway between a belief that digs and one that does not.
    flips = np.flatnonzero(np.diff(digs[:, 0], append=0))[::-1]
    halfway = logit(np.minimum((flips + 0.5) / axis.intervals, 1))
    belief_edges = np.where(halfway == CERTAIN, np.inf, halfway).tolist()
    return replace(policy, rule=BeliefRule(tuple(belief_edges) or (-np.inf,)))
