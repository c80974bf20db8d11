"""A policy and its scenario as plain numbers, which is all that the kernel knows of them.

A part that a scenario does not use is None. numba then leaves its code out, so a scenario waits
only for the compilation of what it needs.
"""

from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from foxabm.common.log_odds import Array, Axis
from foxabm.learners.choice import ROUNDING_OF_BIAS
from foxabm.planning.policy import Policy
from foxabm.planning.regions import BeliefRegion, Region
from foxabm.population.engines.fast.curves import Curves
from foxabm.population.habitat import Truth
from foxabm.population.learning import bayesian
from foxabm.population.learning.base import Mind
from foxabm.population.learning.bayesian import BayesianMind
from foxabm.population.learning.non_bayesian import DeltaMind, mind_of


class Prospect(NamedTuple):
    log_height: float
    mean: float
    sharpness: float
    payoff: float


class Occupant(NamedTuple):
    in_good: Prospect
    in_bad: Prospect
    weight: float

    @classmethod
    def of(cls, occupant: bayesian.Occupant) -> "Occupant":
        in_good, in_bad = Prospect(*astuple(occupant.in_good)), Prospect(*astuple(occupant.in_bad))
        return cls(in_good, in_bad, occupant.weight)


class Bayes(NamedTuple):
    """What the fox assumes, as in `BayesianMind`."""

    rabbit: Occupant
    badger: Occupant
    drift: tuple[float, ...]  # the fields of `Drift`
    optimism: float
    hears_cues: bool
    drifts: bool
    rounds: bool

    @classmethod
    def of(cls, mind: BayesianMind) -> "Bayes":
        return cls(
            rabbit=Occupant.of(mind.rabbit),
            badger=Occupant.of(mind.badger),
            drift=astuple(mind.drift),
            optimism=mind.optimism,
            hears_cues=mind.hears_cues,
            drifts=mind.drifts,
            rounds=mind.rounds,
        )


class Delta(NamedTuple):
    """As in `DeltaMind`."""

    rabbit_rate: float
    badger_rate: float
    reward: float
    cost: float

    @classmethod
    def of(cls, mind: DeltaMind) -> "Delta":
        return cls(**{name: float(getattr(mind, name)) for name in cls._fields})


class Regions(NamedTuple):
    """Where a Bayesian digs. Without cues a region has one node, with edges in log-odds."""

    edges: Array  # (region, edge, node, value and slope), padded with edges at -inf
    axes: Array  # (region, centre and scale and half)
    has_cues: bool
    on_paper_grid: bool

    @classmethod
    def of(cls, policy: Policy) -> "Regions":
        tables = [_edge_table(region) for region in policy.regions]
        edges = np.full((len(tables), *np.max([t.shape for t in tables], axis=0)), [-np.inf, 0.0])
        axes = np.ones((len(tables), 3))
        for k, (region, table) in enumerate(zip(policy.regions, tables, strict=True)):
            edges[k, : table.shape[0], : table.shape[1]] = table
            if isinstance(axis := getattr(region, "axis", None), Axis):
                axes[k] = axis.centre, axis.scale, axis.half
        return cls(edges, axes, policy.scenario.has_cues, policy.method == "paper")


def _edge_table(region: Region) -> Array:
    if isinstance(region, BeliefRegion):
        return np.array([[edge, 0.0] for edge in region.strict_edges]).reshape(-1, 1, 2)
    return np.stack([region.edges.T, region.slopes.T], axis=2)


class Choice(NamedTuple):
    """As in `Mind`."""

    noise: float
    lapse: float
    bias: float
    cue_weight: float
    least_pull: float  # that makes a fox dig, at noise 0

    @classmethod
    def of(cls, mind: Mind) -> "Choice":
        least_pull = ROUNDING_OF_BIAS * abs(mind.bias)
        return cls(mind.noise, mind.lapse, mind.bias, mind.cue_weight, least_pull)


class Plan(NamedTuple):
    seed: np.uint64
    truth: Truth
    first_state: float
    full_feedback: bool
    # How it learns: one of these.
    bayes: Bayes | None
    delta: Delta | None
    # How a Bayesian decides: by regions if its choice is sharp, and by curves under noise.
    regions: Regions | None
    curves: Curves | None
    choice: Choice | None  # None if the regions say everything

    @classmethod
    def of(cls, policy: Policy, seed: int, world: str | None) -> "Plan":
        mind = mind_of(policy)
        curves = mind.curves if isinstance(mind, BayesianMind) else []
        return cls(
            seed=np.uint64(seed),
            truth=Truth.of(policy, world),
            first_state=mind.first_state,
            full_feedback=policy.scenario.learner.full_feedback,
            bayes=Bayes.of(mind) if isinstance(mind, BayesianMind) else None,
            delta=Delta.of(mind) if isinstance(mind, DeltaMind) else None,
            regions=Regions.of(policy) if policy.follows_regions else None,
            curves=Curves.of(curves) if curves else None,
            choice=None if policy.follows_regions and not mind.lapse else Choice.of(mind),
        )
