"""The grid of the paper's Appendix B, behind the same interfaces as the default.

It has 1,001 beliefs, to the nearest of which every belief is rounded; 200 cues, over which each
density is renormalised; and one cue threshold for each belief.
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

INTERVALS, CUES = 1000, 200


@dataclass(frozen=True)
class PaperAxis:
    """Beliefs of 0, 0.001, ..., 1."""

    def position(self, log_odds: Value) -> Value:
        return INTERVALS * expit(log_odds)

    @cached_property
    def nodes(self) -> Array:
        return logit(np.arange(INTERVALS + 1) / INTERVALS)


AXIS = PaperAxis()


@dataclass(frozen=True, eq=False)
class PaperCells(CueCells):
    """Cues from 4 sd below the lowest mean to 4 sd above the highest. No others exist."""

    nodes: Array

    @classmethod
    def of(cls, scenario: Scenario) -> "PaperCells":
        sounds = cue_distributions(scenario.assumed_worlds)
        low, high = min(s.mean - 4 * s.sd for s in sounds), max(s.mean + 4 * s.sd for s in sounds)
        nodes = np.linspace(low, high, CUES if scenario.has_cues else 1)
        return cls(np.r_[-np.inf, (nodes[1:] + nodes[:-1]) / 2, np.inf], nodes)

    def below(self, sound: Cue, cue: Array) -> Array:
        return np.r_[0, self.masses(sound).cumsum()][np.searchsorted(self.nodes, cue, side="right")]

    def masses(self, sound: Cue) -> Array:
        return np.exp(self.log_density(sound, self.nodes))

    def points(self, sounds: Any) -> Array:
        return self.nodes

    def log_density(self, sound: Cue, cue: Any) -> Array:
        log_total = logsumexp(-0.5 * ((self.nodes - sound.mean) / sound.sd) ** 2)
        return -0.5 * ((cue - sound.mean) / sound.sd) ** 2 - log_total


@dataclass(frozen=True, eq=False)
class PaperBayes(BayesRule):
    @cached_property
    def cells(self) -> PaperCells:
        return PaperCells.of(self.scenario)

    def start(self) -> Any:
        return AXIS.nodes[_nearest_node(self.prior)]

    def log_density(self, sound: Cue, cue: Any) -> Array:
        return self.cells.log_density(sound, cue) if self.scenario.has_cues else np.zeros(())

    def settle(self, log_odds: Any) -> Array:
        return AXIS.nodes[_nearest_node(expit(super().settle(log_odds)))]


@dataclass(frozen=True, eq=False)
class PaperGrid:
    """The propagator's grid. Every fox sits exactly on a node, so no error is estimated."""

    scenario: Scenario
    nodes = AXIS.nodes
    most_atoms = 0
    is_exact = True

    def cue_cells(self, fineness: int = 1) -> CueCells:
        return PaperCells.of(self.scenario)

    def position(self, log_odds: Array) -> Array:
        return np.rint(AXIS.position(log_odds))

    def below(self, mass: Array, cuts: Array) -> Array:
        running = np.concatenate([np.zeros_like(mass[:1]), mass.cumsum(axis=0)])
        return running[np.searchsorted(self.nodes, cuts)]

    def unresolved(self, probability: Array, cuts: Array) -> Array:
        return np.zeros((len(cuts), *probability.shape[1:]))


def plan_on_paper_grid(scenario: Scenario) -> Policy:
    _require_the_papers_fox(scenario)
    cells, optimism = PaperCells.of(scenario), scenario.learner.optimism
    problem = BeliefProblem(scenario, np.linspace(0, 1, INTERVALS + 1), cells, _round_off)
    best, converged = [], True
    if looks_ahead(scenario):
        digs, curve, converged = problem.iterate_policies(_best_thresholds)
        best, gain = [curve], problem.worths(curve.values)[1]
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
    keys = scenario.learner
    others = keys.changed(["knows_end", *CHOICE_KEYS, "badger_weight", "rabbit_weight"])
    settings = [f"learner.{key} = {str(getattr(keys, key)).lower()}" for key in others]
    if keys.rule == "delta":
        settings.insert(0, 'learner.rule = "delta"')
    if scenario.custom_learner is not None:
        settings.insert(0, f"your own learner {type(scenario.custom_learner).__name__}")
    if settings:
        raise InputError(
            f"The paper's grid (--method paper, --against paper) cannot honour "
            f"{' or '.join(settings)}. Use the default method."
        )


def _nearest_node(belief: Any) -> Array:
    """Round half to even, treating anything within rounding error of a half as a half."""
    return np.rint(np.rint(belief * INTERVALS * 1e8) / 1e8).astype(int)


def _round_off(nodes: Array, beliefs: Array) -> tuple[Array, Array]:
    nearest = _nearest_node(beliefs)
    lower = np.minimum(nearest, INTERVALS - 1)
    return lower, nearest - lower


def _best_thresholds(gain: Array) -> Array:
    """For each belief, dig at the quietest so many cues."""
    totals = np.pad(gain.cumsum(axis=1), ((0, 0), (1, 0)))
    best = totals >= totals.max(axis=1, keepdims=True) - 1e-14 * abs(gain).max()
    return 1.0 * (np.arange(gain.shape[1]) < best.argmax(axis=1)[:, None])


def _region(scenario: Scenario, cells: PaperCells, digs: Array) -> Region:
    if scenario.has_cues:
        just_above = np.r_[-np.inf, np.nextafter(cells.nodes[:-1], np.inf), np.inf]
        edges = just_above[digs.sum(axis=1).astype(int)][:, None]
        return CueRegion(AXIS, edges, np.zeros_like(edges))
    # An edge lies halfway between a belief that digs and one that does not.
    flips = np.flatnonzero(np.diff(digs[:, 0], append=0))[::-1]
    halfway = logit(np.minimum((flips + 0.5) / INTERVALS, 1))
    return BeliefRegion(tuple(np.where(halfway == CERTAIN, np.inf, halfway).tolist()) or (-np.inf,))
