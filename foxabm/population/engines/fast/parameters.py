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
from foxabm.population.habitat import WorldParameters
from foxabm.population.learning import bayesian, scalar_learner_for
from foxabm.population.learning.base import ScalarLearner
from foxabm.population.learning.bayesian import ScalarBayesLearner
from foxabm.population.learning.delta import ScalarDeltaLearner


class BurrowParameters(NamedTuple):
    log_height: float
    mean: float
    inverse_sd: float
    payoff: float


class OccupantParameters(NamedTuple):
    in_good: BurrowParameters
    in_bad: BurrowParameters
    weight: float

    @classmethod
    def of(cls, occupant: bayesian.AssumedOccupant) -> "OccupantParameters":
        in_good, in_bad = (
            BurrowParameters(*astuple(occupant.in_good)),
            BurrowParameters(*astuple(occupant.in_bad)),
        )
        return cls(in_good, in_bad, occupant.weight)


class BayesParameters(NamedTuple):
    """What the fox assumes, as in `ScalarBayesLearner`."""

    rabbit: OccupantParameters
    badger: OccupantParameters
    drift: tuple[float, ...]  # the fields of `Drift`
    optimism: float
    has_cues: bool
    drifts: bool
    rounds_to_grid: bool

    @classmethod
    def of(cls, learner: ScalarBayesLearner) -> "BayesParameters":
        return cls(
            rabbit=OccupantParameters.of(learner.rabbit),
            badger=OccupantParameters.of(learner.badger),
            drift=astuple(learner.drift),
            optimism=learner.optimism,
            has_cues=learner.has_cues,
            drifts=learner.drifts,
            rounds_to_grid=learner.rounds_to_grid,
        )


class DeltaParameters(NamedTuple):
    """As in `ScalarDeltaLearner`."""

    rabbit_rate: float
    badger_rate: float
    reward: float
    cost: float

    @classmethod
    def of(cls, learner: ScalarDeltaLearner) -> "DeltaParameters":
        return cls(**{name: float(getattr(learner, name)) for name in cls._fields})


class RegionParameters(NamedTuple):
    """Where a Bayesian digs. Without cues a region has one node, with edges in log-odds."""

    edges: Array  # (region, edge, node, value and slope), padded with edges at -inf
    axes: Array  # (region, centre and scale and half)
    has_cues: bool
    on_paper_grid: bool

    @classmethod
    def of(cls, policy: Policy) -> "RegionParameters":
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


class ChoiceParameters(NamedTuple):
    """As in `ScalarLearner`."""

    noise: float
    lapse: float
    bias: float
    cue_weight: float
    tie_margin: float  # that makes a fox dig, at noise 0

    @classmethod
    def of(cls, learner: ScalarLearner) -> "ChoiceParameters":
        tie_margin = ROUNDING_OF_BIAS * abs(learner.bias)
        return cls(learner.noise, learner.lapse, learner.bias, learner.cue_weight, tie_margin)


class KernelParameters(NamedTuple):
    seed: np.uint64
    worlds: WorldParameters
    first_state: float
    full_feedback: bool
    # How it learns: one of these.
    bayes: BayesParameters | None
    delta: DeltaParameters | None
    # How a Bayesian decides: by regions if its choice is sharp, and by curves under noise.
    regions: RegionParameters | None
    curves: Curves | None
    choice: ChoiceParameters | None  # None if the regions say everything

    @classmethod
    def of(cls, policy: Policy, seed: int, world: str | None) -> "KernelParameters":
        learner = scalar_learner_for(policy)
        curves = learner.curves if isinstance(learner, ScalarBayesLearner) else []
        return cls(
            seed=np.uint64(seed),
            worlds=WorldParameters.of(policy, world),
            first_state=learner.first_state,
            full_feedback=policy.scenario.learner.full_feedback,
            bayes=BayesParameters.of(learner) if isinstance(learner, ScalarBayesLearner) else None,
            delta=DeltaParameters.of(learner) if isinstance(learner, ScalarDeltaLearner) else None,
            regions=RegionParameters.of(policy) if policy.follows_regions else None,
            curves=Curves.of(curves) if curves else None,
            choice=None
            if policy.follows_regions and not learner.lapse
            else ChoiceParameters.of(learner),
        )
