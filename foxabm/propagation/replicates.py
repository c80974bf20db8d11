"""Repeat the propagation of `resampling.py`, and estimate its error from the repeats.

Each *replicate* uses its own offsets, and is unbiased. So the result is the mean of the R
replicates, and with s the standard deviation among them and n the points in each,

    error = sqrt((4 s / sqrt(R))² + (6 / (n R))²)

The first term is four standard errors, which is a 99.8% interval by Student's t for R = 12. The
second allows for a rare history that no replicate met. One with a probability of 6 / (n R) is
missed by all of them at most 0.25% of the time.

The offsets are fixed, so the result is the same in every run.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from foxabm.common import limits
from foxabm.common.log_odds import Array
from foxabm.common.progress import Progress, silent
from foxabm.errors import NoExactResult
from foxabm.parallel import keep_freed_memory
from foxabm.planning.policy import Policy
from foxabm.propagation.episodes import channels_of
from foxabm.propagation.point_masses import TooManyStates, can_be_resampled
from foxabm.propagation.refinement import Estimate, Refinement
from foxabm.propagation.resampling import Points, Resampler, StepResult
from foxabm.propagation.snapshot import NO_BADGER, PAYOFF, PROBABILITY, birth_world_first
from foxabm.propagation.trajectory import CUTS, LAST_STEPS, Trajectory

REPLICATES = 12  # at first, and up to twice as many if the error is nearly small enough
POINTS_PER_RESOLUTION = 32  # for each world of birth
_STANDARD_ERRORS, _MISSED_POINTS = 4, 6
_FIRST_RESOLUTION = 64
# If the tolerance is out of reach, refinement stops at this error, which is small enough for any
# verdict. Going on to the limit would take ten times as long.
_SUFFICIENT_ERROR = 1e-3
_CONVERGENCE = 0.8  # the error is about proportional to resolution ** -_CONVERGENCE


@dataclass(frozen=True, eq=False)
class BranchBeliefs:
    """The belief, worlds and digs of each branch after one step. It is a `BeliefDistribution`."""

    beliefs: Array
    weight: Array
    place: Array  # the flat index into the axes (present world, birth world) of a snapshot
    no_badger: Array
    digs: Array
    worlds: tuple[int, int]  # the lengths of those two axes
    is_exact = integrates_cues = coarser_policy_may_differ = False

    @classmethod
    def of(cls, policy: Policy, result: StepResult) -> "BranchBeliefs":
        """Keep what results need of a step's branches."""
        branches, count = result.branches, len(policy.scenario.true_worlds)
        place, worlds = branches.world, (count, 1)
        if policy.scenario.worlds_switch:
            place, worlds = count * branches.world + branches.born_in, (count, count)
        return cls(
            result.beliefs, branches.weight, place, branches.no_badger, branches.digs, worlds
        )

    def below(self, beliefs: Array) -> Array:
        """Return the mass below each belief, as (belief, present world, birth world, channel).

        Only the first two channels are given.
        """
        cuts, places = np.unique(np.where(beliefs < 1, beliefs, np.inf), return_inverse=True)
        bins = np.searchsorted(cuts, self.beliefs, side="right")
        shape = len(cuts) + 1, *self.worlds, 2
        index = 2 * (math.prod(self.worlds) * bins + self.place) + self.no_badger
        mass = np.bincount(index, self.weight, math.prod(shape)).reshape(shape)
        mass[..., PROBABILITY] += mass[..., NO_BADGER]
        return mass.cumsum(axis=0)[places]

    def unresolved(self, beliefs: Array) -> Array:
        """Return zeros, because a branch lies definitely on one side of any belief."""
        return np.zeros((len(beliefs), *self.worlds))

    def by_digs(self) -> tuple[Array, Array, Array]:
        """Return the belief, the digs and the probability of each combination that occurs."""
        # Complex numbers sort by their real part and then their imaginary part, as pairs would.
        pairs, row = np.unique(self.beliefs + 1j * self.digs, return_inverse=True)
        size = math.prod(self.worlds)
        mass = np.bincount(size * row + self.place, self.weight, size * len(pairs))
        return pairs.real, pairs.imag.astype(int), mass.reshape(-1, *self.worlds)

    def at_most_digs(self, steps: int) -> Array:
        """Return the share with at most 0, 1, ..., `steps` digs, as (digs, birth world)."""
        size = math.prod(self.worlds)
        index = size * self.digs.astype(int) + self.place
        mass = np.bincount(index, self.weight, size * (steps + 1)).reshape(-1, *self.worlds)
        return birth_world_first(mass, 1).sum(axis=2).cumsum(axis=0)


@dataclass(frozen=True, eq=False)
class Replicates(Refinement):
    """A `Refinement` whose `levels` are independent replicates at one resolution.

    `changed_choices` is the expected number of a fox's choices that the coarser policy would have
    made differently. No share can differ between the two policies by more than that.
    """

    changed_choices: float = 0.0

    def estimate(self, measure: Callable[[Trajectory], Array]) -> Estimate:
        """Return the mean of a quantity over the replicates, and its error."""
        values = np.array([measure(replicate) for replicate in self.levels])
        standard_error = values.std(axis=0, ddof=1) / math.sqrt(len(values))
        points = len(values) * POINTS_PER_RESOLUTION * self.finest.resolution
        error = np.hypot(_STANDARD_ERRORS * standard_error, _MISSED_POINTS / points)
        return Estimate(values.mean(axis=0), error + self.changed_choices)

    def at_most_digs(self) -> Estimate:
        """Return the final share with at most 0, 1, ... digs, as (digs, birth world)."""

        def measure(replicate: Trajectory) -> Array:
            assert isinstance(replicate.final, BranchBeliefs)
            return replicate.final.at_most_digs(replicate.policy.scenario.steps)

        return self.estimate(measure)

    @property
    def can_be_refined(self) -> bool:
        """Whether a higher resolution is allowed."""
        return self.finest.resolution < _highest_resolution(self.finest.policy)

    def _error_floor(self, by_step: Array) -> Array:
        """Return the mean error of the last steps, in case the last is small by chance."""
        return by_step[-LAST_STEPS:].mean(axis=0)


def resample(
    policy: Policy,
    reason: TooManyStates,
    tolerance: float,
    resolution: int | None = None,
    progress: Progress = silent,
) -> Replicates:
    """Propagate at the given resolution or, if there is none, refine towards the tolerance.

    `reason` says why the learner's states could not be listed instead.
    """
    if not can_be_resampled(policy):
        name, numbers = type(policy.scenario.custom_learner).__name__, len(policy.learner.start())
        raise NoExactResult(
            f"The state of {name} has {numbers} numbers, and the limit for an exact result is "
            f"{limits.STATE_NUMBERS}, unless all of its values can be listed. {reason}"
        ) from None
    if resolution is not None:
        return _at_resolution(policy, resolution, progress)
    highest = _highest_resolution(policy)
    resolution = min(_FIRST_RESOLUTION, highest)
    while True:
        result = _at_resolution(policy, resolution, progress)
        within_reach = _resolution_for(tolerance, result) <= highest
        target = tolerance if within_reach else max(tolerance, _SUFFICIENT_ERROR)
        # After a near miss, more replicates cost less than starting again with more points.
        while target < result.error < target * math.sqrt(2 * REPLICATES / len(result.levels)):
            result = _with_another_replicate(result)
        if result.error <= target or resolution == highest:
            return result
        # Aim a little lower, because the next estimate of the error has a spread of its own.
        resolution = min(_resolution_for(0.85 * target, result), highest)


def _highest_resolution(policy: Policy) -> int:
    """Return the highest resolution that is within the limits on time and memory."""
    affordable = limits.WORK_IF_RESAMPLED // policy.scenario.steps
    return max(32, min(affordable, limits.RESOLUTION_IF_RESAMPLED))


def _resolution_for(error: float, result: Replicates) -> int:
    """Return the resolution at which `REPLICATES` replicates are expected to have this error."""
    ratio = min(result.error / error, 1e9) * math.sqrt(len(result.levels) / REPLICATES)
    return math.ceil(result.finest.resolution * ratio ** (1 / _CONVERGENCE))


def _at_resolution(policy: Policy, resolution: int, progress: Progress) -> Replicates:
    """Compute the first replicates at this resolution."""
    keep_freed_memory()
    resamplers, trajectories = [], []
    for replicate in range(REPLICATES):
        resamplers.append(Resampler(policy, POINTS_PER_RESOLUTION * resolution, replicate))
        trajectories.append(_trajectory(resamplers[-1], resolution))
        progress("propagate", replicate + 1, REPLICATES)
    return Replicates(tuple(trajectories), changed_choices=resamplers[0].changed_choices.max())


def _with_another_replicate(result: Replicates) -> Replicates:
    """Return the result with one more replicate, at the same resolution."""
    policy, resolution = result.finest.policy, result.finest.resolution
    resampler = Resampler(policy, POINTS_PER_RESOLUTION * resolution, len(result.levels))
    return replace(result, levels=(*result.levels, _trajectory(resampler, resolution)))


def _trajectory(resampler: Resampler, resolution: int) -> Trajectory:
    """Take one replicate through every step, and record each step's results."""
    policy, below, gains, of_episodes = resampler.policy, [], [], []
    for result in resampler.steps():
        latest = BranchBeliefs.of(policy, result)
        below.append(latest.below(CUTS))
        gains.append(result.gains)
        of_episodes.append(_episode_channels(policy, result.branches))
    by_birth = birth_world_first(np.array(below), 2)
    # The channels of a snapshot. Each step's gains add up to the payoff and its square.
    totals = np.concatenate([by_birth[:, -1].sum(axis=2), gains], axis=-1)
    totals[..., PAYOFF:] = totals[..., PAYOFF:].cumsum(axis=0)
    totals = np.concatenate([totals, of_episodes], axis=-1)
    return Trajectory(policy, resolution, totals, by_birth, latest, None)


def _episode_channels(policy: Policy, branches: Points) -> Array:
    """Return the channels of episodes, as (birth world, channel). There may be none."""
    episodes, worlds = policy.scenario.episodes, range(len(policy.scenario.true_worlds))
    if episodes is None:
        return np.empty((len(worlds), 0))
    weights = (branches.weight * (branches.born_in == world) for world in worlds)
    return np.array([channels_of(branches.anxiety, each, episodes.lasting) for each in weights])


def beliefs_after(policy: Policy, resolution: int, step: int) -> BranchBeliefs:
    """Return the branches of one replicate after this step."""
    results = Resampler(policy, POINTS_PER_RESOLUTION * resolution, 0).steps()
    return BranchBeliefs.of(policy, next(islice(results, step, None)))
