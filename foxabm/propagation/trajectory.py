"""Propagate a population from birth to the last step, at one resolution.

The result is a `Trajectory`. It keeps a summary of each step and the whole of the final snapshot.
`refinement.py` compares trajectories at several resolutions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from foxabm.common.log_odds import BAR_EDGES, CLASS_EDGES, Array, logit
from foxabm.common.progress import Progress, silent
from foxabm.parallel import keep_freed_memory
from foxabm.planning.paper_grid import PaperGrid
from foxabm.planning.policy import Policy
from foxabm.propagation import episodes
from foxabm.propagation.density import Density
from foxabm.propagation.divided_grid import DividedGrid
from foxabm.propagation.grid import LogOddsGrid
from foxabm.propagation.grid_suitability import grid_use
from foxabm.propagation.point_masses import PointMasses, TooManyStates
from foxabm.propagation.snapshot import (
    JUST_DUG,
    NO_BADGER,
    OF_EPISODES,
    PROBABILITY,
    BeliefDistribution,
    ChannelUpdater,
    Snapshot,
    birth_world_first,
)

LAST_STEPS = 3  # the estimate of the final error uses this many steps, so they are always recorded

# The beliefs at which the cumulative distribution is recorded: the two limits of the narrow band
# around 0.5 that counts as undecided, nine beliefs near 0.5 for the estimate of the error, the
# edges of the histogram's bars, and 1.
CUTS = np.r_[CLASS_EDGES, np.linspace(0.4805, 0.5205, 9), BAR_EDGES, 1]
_NEAR_HALF, _BARS = slice(2, 11), slice(11, None)
# Snapshots are summarised in batches, whenever their mass arrays hold this many numbers in all.
_NUMBERS_AT_ONCE = 2**16


def newborn(
    policy: Policy, resolution: int, *, count_digs: bool = False, dense_near_half: bool = False
) -> Snapshot:
    """Return the population at birth, in the form of snapshot that suits its learner.

    If none does, raise `TooManyStates`. The learner may then be resampled instead.
    """
    scenario, updater = policy.scenario, ChannelUpdater(policy.scenario, count_digs)
    if policy.method == "paper":
        return Density.newborn(policy, updater, PaperGrid(scenario))
    if (use := grid_use(policy)) and use.spreading:
        grid = LogOddsGrid(scenario, resolution, dense_near_half)
        if updater.episodes:
            threshold = float(logit(updater.episodes.anxious_above))
            grid = DividedGrid(scenario, resolution, dense_near_half, threshold)
        return Density.newborn(policy, updater, grid)
    several_numbers = np.size(policy.learner.start()) + policy.choice.has_habit > 1
    if scenario.has_cues and (several_numbers or (scenario.uses_bayes_rule and use is None)):
        raise TooManyStates("They cannot be listed in a scenario with cues.")
    return PointMasses.newborn(policy, updater, resolution)


def evolve(snapshot: Snapshot, now: int, last: int) -> Iterator[Snapshot]:
    """Yield `snapshot`, which is the population after step `now`, and then each one to `last`."""
    keep_freed_memory()
    yield snapshot
    for step in range(now + 1, last + 1):
        yield (snapshot := snapshot.after(step))


class LastExactStep(NamedTuple):
    """A snapshot with only rounding error, from which a run at higher resolution can resume."""

    step: int
    snapshot: PointMasses


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The record of one propagation of a policy, at one resolution."""

    policy: Policy
    resolution: int
    totals: Array  # the mass of all states together, as (step, birth world, channel)
    # The mass below each of `CUTS`, in the steps that were recorded, with axes (step, cut, birth
    # world, present world, channel).
    below: Array
    final: BeliefDistribution
    last_exact: LastExactStep | None

    @classmethod
    def of(
        cls,
        policy: Policy,
        resolution: int,
        lower_resolution: "Trajectory | None" = None,
        *,
        history: bool = True,
        dense_near_half: bool = False,
        progress: Progress = silent,
    ) -> "Trajectory":
        """Propagate the policy through every step at this resolution.

        `lower_resolution` is an earlier trajectory of the same policy. Its early steps are reused
        if they had no error other than rounding. Without `history`, beliefs are recorded for the
        last few steps only. `dense_near_half` selects the grid with extra nodes around a belief of
        0.5.
        """
        if lower_resolution is not None and lower_resolution.final.is_exact:
            return replace(lower_resolution, resolution=resolution)
        steps, last_exact = (
            policy.scenario.steps,
            lower_resolution.last_exact if lower_resolution else None,
        )
        start: Snapshot
        if lower_resolution is not None and last_exact is not None:
            first, start = last_exact.step, last_exact.snapshot.at_resolution(resolution)
            totals, below = (
                list(lower_resolution.totals[:first]),
                [lower_resolution.below[: first * history]],
            )
        else:
            start = newborn(policy, resolution, dense_near_half=dense_near_half)
            first, totals, below = 0, [], []

        waiting: list[Snapshot] = []
        for step, snapshot in enumerate(evolve(start, first, steps), first):
            totals.append(_total_by_birth_world(snapshot.mass))
            is_late = step > steps - LAST_STEPS
            if isinstance(snapshot, PointMasses) and snapshot.is_exact and step and not is_late:
                last_exact = LastExactStep(step, snapshot)
            if history or is_late:
                waiting.append(snapshot)
            if step == steps or len(waiting) * snapshot.mass.size > _NUMBERS_AT_ONCE:
                below.append(birth_world_first(snapshot.below_in_each(waiting, CUTS), 2))
                waiting = []
            progress("propagate", step + 1, steps + 1)
        return cls(
            policy, resolution, np.array(totals), np.concatenate(below), snapshot, last_exact
        )

    @cached_property
    def classes(self) -> Array:
        """The mass that believes good, is undecided and believes bad, in that order.

        The axes are (step, these three classes, birth world, present world, channel).
        """
        return np.diff(self.below[:, [0, 1, -1]], axis=1, prepend=0)

    @cached_property
    def shares(self) -> dict[str, Array]:
        """Each measure of survivors that results report, by name, as (step, birth world)."""
        chance = self.classes[..., PROBABILITY]
        good, undecided, bad = (chance[:, k] for k in range(3))
        found = {
            "believe_bad": bad.sum(axis=2),
            "undecided": undecided.sum(axis=2),
            "believe_good": good.sum(axis=2),
            "believe_bad_unhurt": self.classes[:, -1, :, :, NO_BADGER].sum(axis=2),
        }
        if chance.shape[-1] > 1:
            found["in_bad_now"] = chance[..., 1].sum(axis=1)
            found["wrong_in_good_now"], found["wrong_in_bad_now"] = bad[..., 0], good[..., 1]
        totals = self.totals[-len(chance) :]
        found["dig_rate"] = totals[..., JUST_DUG]
        if self.policy.scenario.episodes:
            found |= episodes.measures(totals[..., OF_EPISODES])
        return found

    def below_bars(self, step: int) -> Array:
        """Return the share below the upper edge of each histogram bar, as (bar, birth world)."""
        return self.below[step, _BARS, :, :, PROBABILITY].sum(axis=2)

    def final_below(self, beliefs: Array) -> Array:
        """Return the final share below each of these beliefs, as (belief, birth world)."""
        return birth_world_first(self.final.below(beliefs)[..., PROBABILITY], 1).sum(axis=2)

    @property
    def final_near_half(self) -> Array:
        """The final share below each of nine beliefs near 0.5, as (belief, birth world)."""
        return self.below[-1, _NEAR_HALF, :, :, PROBABILITY].sum(axis=2)

    @cached_property
    def unresolved_at_half(self) -> Array:
        """The final share that is in unresolved peaks beside 0.5, for each birth world."""
        return self.unresolved(CLASS_EDGES).max(axis=0)

    def unresolved(self, beliefs: Array) -> Array:
        """Return the final share in unresolved peaks at each belief, as (belief, birth world)."""
        return birth_world_first(self.final.unresolved(beliefs), 1).sum(axis=2)


def _total_by_birth_world(mass: Array) -> Array:
    """Return the mass of all states together, with axes (birth world, channel).

    A matrix product is far quicker than a sum over such short axes.
    """
    states, worlds, birth_worlds, channels = mass.shape
    rows = states * worlds if birth_worlds > 1 else states
    return (np.ones(rows) @ mass.reshape(rows, -1)).reshape(-1, channels)
