"""A policy and its scenario as named tuples of numbers and arrays, which compiled code accepts.

A part that a scenario does not use is None. numba then leaves out the code for that part, so that
only what the scenario needs is compiled.
"""

from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from foxabm.common.log_odds import Array, Axis
from foxabm.planning.policy import Policy
from foxabm.planning.regions import BeliefRegion, Region
from foxabm.population.engines.fast.curves import Curves
from foxabm.population.habitat import WorldParameters
from foxabm.population.learning import bayesian, scalar_learner_for
from foxabm.population.learning.base import ScalarLearner
from foxabm.population.learning.bayesian import ScalarBayesLearner
from foxabm.population.learning.delta import ScalarDeltaLearner
from foxabm.scenario.episodes import Episodes


class BurrowParameters(NamedTuple):
    """The fields of `bayesian.AssumedBurrow`: one occupant in one world, as the fox assumes it."""

    log_height: float
    mean: float
    inverse_sd: float
    payoff: float


class OccupantParameters(NamedTuple):
    """The fields of `bayesian.AssumedOccupant` that the kernel needs."""

    in_good: BurrowParameters
    in_bad: BurrowParameters
    weight: float

    @classmethod
    def of(cls, occupant: bayesian.AssumedOccupant) -> "OccupantParameters":
        """Copy the numbers from the Mesa fox's assumptions about an occupant."""
        in_good, in_bad = (
            BurrowParameters(*astuple(occupant.in_good)),
            BurrowParameters(*astuple(occupant.in_bad)),
        )
        return cls(in_good, in_bad, occupant.weight)


class BayesParameters(NamedTuple):
    """What a Bayesian fox assumes, under the names that `ScalarBayesLearner` uses."""

    rabbit: OccupantParameters
    badger: OccupantParameters
    drift: tuple[float, ...]  # the fields of `Drift`
    optimism: float
    has_cues: bool
    drifts: bool
    rounds_to_grid: bool

    @classmethod
    def of(cls, learner: ScalarBayesLearner) -> "BayesParameters":
        """Copy the numbers from the Mesa fox's learner."""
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
    """A delta learner's rates and payoff sizes, under the names that `ScalarDeltaLearner` uses."""

    rabbit_rate: float
    badger_rate: float
    reward: float
    cost: float

    @classmethod
    def of(cls, learner: ScalarDeltaLearner) -> "DeltaParameters":
        """Copy the numbers from the Mesa fox's learner."""
        return cls(**{name: float(getattr(learner, name)) for name in cls._fields})


class RegionParameters(NamedTuple):
    """A Bayesian's dig regions: one for all steps, or one for each step.

    With cues, a region's edges are cues, and are tabulated at each node of a grid of beliefs.
    Without cues there is a single node, and the edges are log-odds.
    """

    # Indexed by region, edge and node. The last axis holds the edge and its slope along the grid.
    # Regions with fewer edges than others are padded with edges at -inf.
    edges: Array
    axes: Array  # for each region, the `centre`, `scale` and `half` of its grid (an `Axis`)
    has_cues: bool
    on_paper_grid: bool

    @classmethod
    def of(cls, policy: Policy) -> "RegionParameters":
        """Stack the policy's regions into arrays of one shape."""
        tables = [_edge_table(region) for region in policy.regions]
        edges = np.full((len(tables), *np.max([t.shape for t in tables], axis=0)), [-np.inf, 0.0])
        axes = np.ones((len(tables), 3))
        for k, (region, table) in enumerate(zip(policy.regions, tables, strict=True)):
            edges[k, : table.shape[0], : table.shape[1]] = table
            if isinstance(axis := getattr(region, "axis", None), Axis):
                axes[k] = axis.centre, axis.scale, axis.half
        return cls(edges, axes, policy.scenario.has_cues, policy.method == "paper")


def _edge_table(region: Region) -> Array:
    """Return a pair (edge, slope) for each edge of one region and each node of its grid."""
    if isinstance(region, BeliefRegion):
        return np.array([[edge, 0.0] for edge in region.strict_edges]).reshape(-1, 1, 2)
    return np.stack([region.edges.T, region.slopes.T], axis=2)


class ChoiceParameters(NamedTuple):
    """The settings of the choice rule, whose formula is in `ScalarLearner.dig_chance`."""

    noise: float
    lapse: float
    bias: float
    cue_weight: float
    tie_margin: float  # without noise, a fox digs only if its net advantage exceeds this

    @classmethod
    def of(cls, learner: ScalarLearner) -> "ChoiceParameters":
        """Copy the numbers from the Mesa fox's learner."""
        return cls(**{name: getattr(learner, name) for name in cls._fields})


class HabitParameters(NamedTuple):
    """The scenario's `learner.stickiness` and `learner.habit_rate`."""

    stickiness: float
    rate: float


class EpisodeParameters(NamedTuple):
    """The scenario's [episodes], under the names that `EpisodeRecord` uses."""

    anxious_above: float
    lasting: int

    @classmethod
    def of(cls, definition: Episodes) -> "EpisodeParameters":
        """Copy the numbers from the scenario."""
        return cls(definition.anxious_above, definition.lasting)


class KernelParameters(NamedTuple):
    """All that the kernel needs to know to simulate a fox, apart from its number."""

    seed: np.uint64
    worlds: WorldParameters
    first_state: float
    full_feedback: bool
    # How a fox learns. Exactly one of these two is None.
    bayes: BayesParameters | None
    delta: DeltaParameters | None
    # How a Bayesian decides: by regions if there is no noise or habit, and otherwise by curves.
    regions: RegionParameters | None
    curves: Curves | None
    choice: ChoiceParameters | None  # None if the regions alone decide every choice
    habit: HabitParameters | None
    episodes: EpisodeParameters | None

    @classmethod
    def of(cls, policy: Policy, seed: int, world: str | None) -> "KernelParameters":
        """Return the parameters for a built-in learner's policy. `world` is as in `FoxModel`."""
        learner, episodes = scalar_learner_for(policy), policy.scenario.episodes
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
            habit=HabitParameters(learner.stickiness, learner.habit_rate)
            if learner.stickiness
            else None,
            episodes=EpisodeParameters.of(episodes) if episodes else None,
        )
