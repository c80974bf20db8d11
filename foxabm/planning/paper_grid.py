"""Reproduce the numerical method of the paper's Appendix B, for `method="paper"`.

Every belief is rounded to the nearest of 1,001 equally spaced beliefs. The cue takes only 200
values, over which each normal density is renormalised. At each belief, the fox digs at the cues
below a single threshold. The classes here have the same interfaces as those of the default method,
so both routes can run on this grid.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logsumexp

from foxabm.common.log_odds import CERTAIN, Array, Value, logit
from foxabm.errors import InputError
from foxabm.learners import BayesRule
from foxabm.planning.cue_cells import CueCells
from foxabm.planning.on_grid import futures_of, looks_ahead
from foxabm.planning.policy import Policy
from foxabm.planning.problem import BeliefProblem
from foxabm.planning.regions import BeliefRegion, CueRegion, Region
from foxabm.scenario import Cue, Scenario
from foxabm.scenario.sections import CHOICE_KEYS, cue_distributions

INTERVALS, CUES = 1000, 200  # the gaps between the 1,001 beliefs, and the number of cues


@dataclass(frozen=True)
class PaperAxis:
    """The axis whose nodes are the beliefs 0, 0.001, ..., 1."""

    def position(self, log_odds: Value) -> Value:
        """Return the fractional index of these log-odds among the nodes."""
        return INTERVALS * expit(log_odds)

    @cached_property
    def nodes(self) -> Array:
        """The log-odds of each node."""
        return logit(np.arange(INTERVALS + 1) / INTERVALS)


AXIS = PaperAxis()


@dataclass(frozen=True, eq=False)
class PaperCells(CueCells):
    """Cue cells that each hold one of the paper's cues, which are listed in `nodes`.

    The cues run from 4 sd below the lowest mean to 4 sd above the highest. No other cue occurs.
    """

    nodes: Array

    @classmethod
    def of(cls, scenario: Scenario) -> "PaperCells":
        """Return the cells for this scenario. Without cues there is only one."""
        cue_dists = cue_distributions(scenario.assumed_worlds)
        low, high = (
            min(cue_dist.mean - 4 * cue_dist.sd for cue_dist in cue_dists),
            max(cue_dist.mean + 4 * cue_dist.sd for cue_dist in cue_dists),
        )
        nodes = np.linspace(low, high, CUES if scenario.has_cues else 1)
        return cls(np.r_[-np.inf, (nodes[1:] + nodes[:-1]) / 2, np.inf], nodes)

    def below(self, cue_dist: Cue, cue: Array) -> Array:
        """Return the probability that a cue from this distribution is at or below each `cue`."""
        return np.r_[0, self.masses(cue_dist).cumsum()][
            np.searchsorted(self.nodes, cue, side="right")
        ]

    def masses(self, cue_dist: Cue) -> Array:
        """Return the probability of each of the paper's cues under this distribution."""
        return np.exp(self.log_density(cue_dist, self.nodes))

    def points(self, cue_dists: Any) -> Array:
        """Return the single cue in each cell."""
        return self.nodes

    def log_density(self, cue_dist: Cue, cue: Any) -> Array:
        """Return the log of the normal density, scaled to sum to 1 over the paper's cues."""
        log_total = logsumexp(-0.5 * ((self.nodes - cue_dist.mean) / cue_dist.sd) ** 2)
        return -0.5 * ((cue - cue_dist.mean) / cue_dist.sd) ** 2 - log_total


@dataclass(frozen=True, eq=False)
class PaperBayes(BayesRule):
    """A Bayesian learner that uses the paper's cues, and rounds each belief to the paper's grid."""

    @cached_property
    def cells(self) -> PaperCells:
        """The paper's cues for this learner's scenario."""
        return PaperCells.of(self.scenario)

    def start(self) -> Any:
        """Return the log-odds of the node that is nearest to the prior."""
        return AXIS.nodes[_nearest_node(self.prior)]

    def log_density(self, cue_dist: Cue, cue: Any) -> Array:
        """Return the log of the renormalised probability of the cue, or 0 without cues."""
        return self.cells.log_density(cue_dist, cue) if self.scenario.has_cues else np.zeros(())

    def drift(self, log_odds: Any) -> Array:
        """Allow for switching as any Bayesian does, and then round to the nearest node."""
        return AXIS.nodes[_nearest_node(expit(super().drift(log_odds)))]


@dataclass(frozen=True, eq=False)
class PaperGrid:
    """The paper's grid in the form that the propagator needs (`foxabm.propagation.grid.Grid`).

    Every fox sits exactly on a node, so propagation adds no error other than floating-point error.
    """

    scenario: Scenario
    nodes = AXIS.nodes
    most_point_masses = 0
    is_exact = True

    def cue_cells(self, fineness: int = 1) -> CueCells:
        """Return the paper's cue cells. Their number is fixed, so `fineness` is ignored."""
        return PaperCells.of(self.scenario)

    def position(self, log_odds: Array) -> Array:
        """Return the index of the nearest node."""
        return np.rint(AXIS.position(log_odds))

    def below(self, mass: Array, cuts: Array) -> Array:
        """Return the total mass on the nodes that lie below each of the log-odds in `cuts`."""
        running = np.concatenate([np.zeros_like(mass[:1]), mass.cumsum(axis=0)])
        return running[np.searchsorted(self.nodes, cuts)]

    def unresolved(self, probability: Array, cuts: Array) -> Array:
        """Return zeros, because every fox is exactly on a node (see `Grid.unresolved`)."""
        return np.zeros((len(cuts), *probability.shape[1:]))


def solve_on_paper_grid(scenario: Scenario) -> Policy:
    """Return the policy that the method of Appendix B finds.

    A warning is given if, at some belief, the best single threshold on the cue is worse than the
    best set of cues. The loss must exceed 0.1% of the mean absolute gain from digging, taken at the
    belief where that mean is largest.
    """
    _require_the_papers_fox(scenario)
    cells, optimism = PaperCells.of(scenario), scenario.learner.optimism
    problem = BeliefProblem(
        scenario, np.linspace(0, 1, INTERVALS + 1), cells, _place_on_nearest_node
    )
    best, converged = [], True
    if looks_ahead(scenario):
        digs, curve, converged = problem.iterate_policies(_best_thresholds)
        best, gain = [curve], problem.pass_value_and_gain(curve.values)[1]
    else:
        digs, gain = _best_thresholds(problem.payoff), problem.payoff
    if (np.maximum(gain, 0) - digs * gain).sum(axis=1).max() > 1e-3 * abs(gain).sum(axis=1).max():
        warnings.warn(
            "The paper's grid lets the fox dig only below one cue, and here another region would "
            "do better. The default method finds it.",
            stacklevel=3,
        )
    if not best or optimism:
        digs = digs[_nearest_node(expit(AXIS.nodes - optimism))]
        curve = problem.evaluate(digs)
    return Policy(
        scenario,
        "paper",
        PaperBayes.of(scenario, futures_of(scenario, best)),
        regions=(_region(scenario, cells, digs),),
        curves=(curve,),
        value=float(curve.values[_nearest_node(scenario.prior)]),
        value_error=0.0,
        converged=converged,
        paper_cues=cells.nodes,
        plan=(*best,),
    )


def _require_the_papers_fox(scenario: Scenario) -> None:
    """Raise an `InputError` if the learner has a setting that the paper's method does not cover."""
    settings = scenario.learner
    others = settings.changed(
        ["knows_end", *CHOICE_KEYS, "stickiness", "badger_weight", "rabbit_weight"]
    )
    refused = [f"learner.{key} = {str(getattr(settings, key)).lower()}" for key in others]
    if settings.rule == "delta":
        refused.insert(0, 'learner.rule = "delta"')
    if scenario.calls_custom_learner:
        refused.insert(0, f"your own learner {type(scenario.custom_learner).__name__}")
    if refused:
        raise InputError(
            f"The paper's grid cannot honour {' or '.join(refused)}. Leave the options method and "
            "against at their defaults."
        )


def _nearest_node(belief: Any) -> Array:
    """Return the index of the node that is nearest to each belief.

    A belief that is halfway between two nodes, to within rounding error, goes to the even one.
    """
    return np.rint(np.rint(belief * INTERVALS * 1e8) / 1e8).astype(int)


def _place_on_nearest_node(nodes: Array, beliefs: Array) -> tuple[Array, Array]:
    """Place each belief wholly on its nearest node, in the form of `problem.Placement`."""
    nearest = _nearest_node(beliefs)
    lower = np.minimum(nearest, INTERVALS - 1)
    return lower, nearest - lower


def _best_thresholds(gain: Array) -> Array:
    """Return 1 at the cues below each belief's best threshold, and 0 at the other cues.

    `gain` is the gain from digging, with axes (belief, cue). A tie goes to the lower threshold.
    """
    totals = np.pad(gain.cumsum(axis=1), ((0, 0), (1, 0)))
    best = totals >= totals.max(axis=1, keepdims=True) - 1e-14 * abs(gain).max()
    return 1.0 * (np.arange(gain.shape[1]) < best.argmax(axis=1)[:, None])


def _region(scenario: Scenario, cells: PaperCells, digs: Array) -> Region:
    """Convert a table of decisions, with axes (belief, cue), into a dig region."""
    if scenario.has_cues:
        just_above = np.r_[-np.inf, np.nextafter(cells.nodes[:-1], np.inf), np.inf]
        edges = just_above[digs.sum(axis=1).astype(int)][:, None]
        return CueRegion(AXIS, edges, np.zeros_like(edges))
    # An edge lies halfway between a belief that digs and one that does not.
    flips = np.flatnonzero(np.diff(digs[:, 0], append=0))[::-1]
    halfway = logit(np.minimum((flips + 0.5) / INTERVALS, 1))
    return BeliefRegion(tuple(np.where(halfway == CERTAIN, np.inf, halfway).tolist()) or (-np.inf,))
