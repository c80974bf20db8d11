"""Estimate the numerical error of an exact result, and raise the resolution until it is small.

The true answer is not known, so the error is estimated from how much the answer changes when the
calculation is made coarser. Let f(r) be a result, such as a share, computed at resolution r. The
propagator computes three *levels*, f(r/4), f(r/2) and f(r), and their two changes:

    last = f(r) - f(r/2)        previous = f(r/2) - f(r/4)

The estimate is then built in four stages.

1. The error of the resolution. If the calculation integrates over the cue, its error falls
   fourfold with each doubling of r, so Richardson extrapolation removes most of it
   (`extrapolated`):

       result = f(r) + last / 3        earlier result = f(r/2) + previous / 3
       error  = 1.5 |result - earlier result| + |last| / 6

   If the only approximation is the merging of point masses, the error falls too irregularly to
   extrapolate (`unextrapolated`):

       result = f(r)        error = max(1.25 |last|, |previous|)

   If nothing was approximated, one level is enough and this error is zero.

2. The error of the policy. A policy that was solved on a grid has an error of its own, which no
   resolution removes. So the policy from the previous, coarser grid is propagated too. The
   difference between the two policies' results is added to the error, or half of it if there are
   cues (`Refinement.estimate`).

3. One error for all shares. For each birth world and step, the stated error is the largest error
   among the shares, plus 1e-12 for rounding (`Refinement.shares`).

4. A floor for the last step. The levels can agree by chance at one step and one belief, but that
   is unlikely at several at once. So the final error is at least the error at the nearby steps and
   beliefs, plus any probability near 0.5 that the grid cannot resolve (`Refinement._error_floor`).

Each of those functions gives the reasons for its factors. The result is an estimate, not a proven
bound: the margins were chosen by trial on random scenarios. docs/methods.md has a worked example,
and measures how often the estimate is at least the true error on other scenarios.

`refine` starts at r = 128, and doubles r until the final error is within the tolerance or a higher
resolution is not allowed or would not help (`_refine_further`).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from foxabm.common import limits
from foxabm.common.log_odds import CLASSES, Array
from foxabm.common.progress import Progress, silent
from foxabm.parallel import one_blas_thread
from foxabm.planning.policy import Policy
from foxabm.propagation.point_masses import PointMasses, work_per_state
from foxabm.propagation.trajectory import LAST_STEPS, Trajectory

ROUNDING = 1e-12  # the allowance for floating-point rounding, and so the least error ever stated

# The rarest states of a custom learner may be merged at every resolution, even if a discontinuity
# in a later step, or one that was not found, would have told them apart. Comparing resolutions
# would not show that error, so this much is allowed for it.
_RARE_STATES = 1e-8
_FIRST_RESOLUTION = 128  # the first three levels are therefore 32, 64 and 128


Propagator = Callable[..., Trajectory]  # `Trajectory.of`, with its keyword options already set


class Estimate(NamedTuple):
    """A computed value and its estimated absolute error, as arrays of the same shape."""

    value: Array
    error: Array


def extrapolated(levels: Sequence[Array]) -> Estimate:
    """Combine three levels, finest first, whose error falls fourfold with each doubling.

    If f(r) = truth + c / r², the last change is three times the error that remains in f(r). Adding
    a third of that change therefore removes the error, which is Richardson extrapolation:

        best = fine + (fine - middle) / 3
        earlier = middle + (middle - coarse) / 3
        error = 1.5 |best - earlier| + |fine - middle| / 6

    The first term measures what extrapolation leaves. If that at least halves with each doubling,
    it is at most |best - earlier|, and the factor 1.5 is a margin for slower convergence. The
    second term guards against two extrapolations that agree by chance. It is half of the
    correction that was added, so the correction is never trusted to better than 50%.
    """
    fine, middle, coarse = levels
    best, earlier = fine + (fine - middle) / 3, middle + (middle - coarse) / 3
    return Estimate(best, 1.5 * abs(best - earlier) + abs(fine - middle) / 6)


def unextrapolated(levels: Sequence[Array]) -> Estimate:
    """Combine three levels, finest first, whose error falls irregularly.

    The value is that of the finest level, and

        error = max(1.25 |fine - middle|, |middle - coarse|)

    If the error halves with each doubling, the last change equals the error that remains, and the
    factor 1.25 is a margin for slower convergence. The change before it guards against two levels
    that agree by chance. A single level is exact up to rounding, and has no error here.
    """
    if len(levels) == 1:
        return Estimate(levels[0], np.zeros(np.shape(levels[0])))
    fine, middle, coarse = levels
    return Estimate(fine, np.maximum(1.25 * abs(fine - middle), abs(middle - coarse)))


def made_monotone(value: Array, error: Array) -> Estimate:
    """Return a cumulative distribution, corrected so that it never falls along its first axis.

    Extrapolation can overshoot at a sharp peak and then fall back. Each value is first capped at
    the minimum of value + error over itself and all later entries, so that an uncertain value
    cannot raise later ones that are well known. The running maximum is then taken. Any change is
    added to the error.
    """
    ceiling = np.minimum.accumulate((value + error)[::-1])[::-1]
    monotone = np.maximum.accumulate(np.minimum(value, ceiling))
    return Estimate(monotone, error + abs(monotone - value))


def largest_nearby(errors: Array, reach: int) -> Array:
    """Return, for each error, the largest among itself and `reach` neighbours on each side.

    scipy.ndimage has such a filter, but is slow to import.
    """
    padded = np.pad(errors, reach)
    return np.max([padded[k : k + len(errors)] for k in range(2 * reach + 1)], axis=0)


@dataclass(frozen=True, eq=False)
class Refinement:
    """The trajectories from which an exact result and its error are computed.

    A trajectory is one propagation through all the steps, at one resolution.

    Attributes
    ----------
    levels : tuple of Trajectory
        The trajectories at the resolutions r, r/2 and r/4, or just one if it is exact up to
        rounding.
    policy_pair : pair of Trajectory, or None
        The trajectories of the policy and of the coarser policy, at the same resolution. Their
        difference measures the policy's error. It is None if there is no coarser policy.
    """

    levels: tuple[Trajectory, ...]
    policy_pair: tuple[Trajectory, Trajectory] | None = None

    @property
    def finest(self) -> Trajectory:
        """The trajectory at the highest resolution."""
        return self.levels[0]

    def estimate(self, measure: Callable[[Trajectory], Array]) -> Estimate:
        """Return the best value of a quantity, with the errors of the resolution and the policy.

        `measure` reads the quantity from a trajectory. It must be linear in the probabilities, as
        a share or a mean is.

        With cues, the policy's error falls fourfold with each doubling of its grid. It is then
        about a third of the difference between the two policies, and taking half leaves a margin
        of 1.5. Without cues, the results change irregularly as a threshold moves past beliefs
        that foxes hold, so the whole difference is taken.
        """
        is_second_order = len(self.levels) > 1 and self.finest.final.integrates_cues
        combine = extrapolated if is_second_order else unextrapolated
        value, error = combine([measure(trajectory) for trajectory in self.levels])
        if self.policy_pair is not None:
            change = abs(measure(self.policy_pair[0]) - measure(self.policy_pair[1]))
            error = error + change * (0.5 if self.finest.policy.scenario.has_cues else 1)
        return Estimate(value, error)

    @cached_property
    def shares(self) -> dict[str, Array]:
        """Each share of survivors by name, and their `error`, all with axes (step, birth world).

        The error is the largest among the shares. In the last step it is at least `_error_floor`.
        `mean_episodes` counts as a share here, once its error is divided by 1 + the mean.
        """
        names = list(self.finest.shares)
        value, error = self.estimate(lambda trajectory: np.array(list(trajectory.shares.values())))
        # Extrapolation can pass 0 or 1, so the shares are clipped and then made consistent again.
        found = dict(zip(names, value.clip(0, 1), strict=True))
        total = sum(found[name] for name in CLASSES)
        found |= {name: found[name] / total for name in CLASSES}
        found["believe_bad_unhurt"] = np.minimum(found["believe_bad_unhurt"], found["believe_bad"])
        if "mean_episodes" in found:
            for part in ("prevalence", "relapsed"):
                found[part] = np.minimum(found[part], found["lifetime_prevalence"])
            row = names.index("mean_episodes")
            found["mean_episodes"] = value[row].clip(found["lifetime_prevalence"])
            error[row] /= 1 + found["mean_episodes"]
        error = error.max(axis=0) + ROUNDING
        if len(self.levels) > 1:
            error[-1] = np.maximum(error[-1], self._error_floor(error))
        return found | {"error": error}

    @property
    def error(self) -> float:
        """The largest error of any final share in any world. The tolerance applies to this."""
        return float(self.shares["error"][-1].max())

    @property
    def policy_error(self) -> float:
        """The error that is due to the policy alone, which no higher resolution would remove."""
        return Refinement(self.levels[:1], self.policy_pair).error

    @cached_property
    def resolution_error(self) -> float:
        """The error that would be stated if the policy were exact."""
        return Refinement(self.levels).error

    @property
    def can_be_refined(self) -> bool:
        """Whether the resolution may be doubled, and is the cause of over half of the error."""
        return (
            len(self.levels) > 1
            and _can_double(self.finest)
            and self.resolution_error > self.error / 2
        )

    @property
    def policy_pair_is_finest(self) -> bool:
        """Whether the two policies, if there are two, were compared at the highest resolution."""
        return self.policy_pair is None or self.policy_pair[0] is self.finest

    def _error_floor(self, by_step: Array) -> Array:
        """Return the least error to state for the last step, for each birth world.

        `by_step` is the error with axes (step, birth world). The levels may agree by chance at one
        step and one belief, but hardly at the nearby ones too. On a grid,

            floor = max(mean error of the last three steps,
                        median error of the cumulative distribution at nine beliefs near 0.5)
                    + probability beside 0.5 in peaks that are too sharp for the grid

        The median is used because the density may jump at one of those beliefs, which gives that
        one a large error that says nothing about 0.5. Sharp peaks are added because every level
        may put them on the same wrong side.

        For point masses the floor is the mean alone, plus `_RARE_STATES` if the states of a custom
        learner were merged. States on opposite sides of 0.5 are never merged, so the errors at
        other beliefs do not apply.
        """
        final = self.finest.final
        recent = by_step[-LAST_STEPS:].mean(axis=0)
        if isinstance(final, PointMasses):
            is_custom = self.finest.policy.scenario.calls_custom_learner
            return recent + _RARE_STATES * (final.merged_neighbours and is_custom)
        by_belief = self.estimate(lambda trajectory: trajectory.final_near_half).error
        near_half = np.median(by_belief, axis=0)
        return np.maximum(recent, near_half) + self.finest.unresolved_at_half


@one_blas_thread()
def refine(
    policy: Policy, tolerance: float, resolution: int | None = None, progress: Progress = silent
) -> Refinement:
    """Propagate at the given resolution or, if there is none, refine towards the tolerance."""
    propagator = partial(Trajectory.of, progress=progress)
    if resolution is not None:
        return _at_resolution(policy, resolution, propagator)
    return _to_tolerance(policy, tolerance, propagator)


@one_blas_thread()
def refine_with_policy(
    policies: Iterable[Policy], tolerance: float, *, compiled: bool = False
) -> Refinement:
    """Choose among successively finer policies, and refine towards the tolerance.

    The policy is the first whose own error is within a third of the tolerance, which leaves the
    rest for the resolution. If none is that accurate, the last is used. Beliefs are recorded for
    the last few steps only. `compiled` chooses the faster code of `compiled.py`.
    """
    propagator: Propagator = cache(partial(Trajectory.of, history=False))
    if compiled:
        from foxabm.propagation.compiled import trajectory_of

        propagator = cache(trajectory_of)
    for policy in policies:
        pair = _policy_pair(propagator(policy, _FIRST_RESOLUTION // 4), propagator)
        if pair is None or Refinement(pair[:1], pair).policy_error <= tolerance / 3:
            break
    return _to_tolerance(policy, tolerance, propagator)


def _to_tolerance(policy: Policy, tolerance: float, propagator: Propagator) -> Refinement:
    """Compute the first three levels, choose the kind of grid, and then refine further.

    Peaks at a belief of 0.5 may be too sharp for the grid. If their probability is over both half
    of the error and ten times the tolerance, a grid with extra nodes there is tried too. The grid
    with the smaller error is kept.
    """
    result = _at_resolution(policy, _FIRST_RESOLUTION, propagator)
    unresolved = result.finest.unresolved_at_half.max()
    if unresolved > max(result.error / 2, 10 * tolerance):
        dense = partial(propagator, dense_near_half=True)
        if (other := _at_resolution(policy, _FIRST_RESOLUTION, dense)).error < result.error:
            result, propagator = other, dense
    return _refine_further(result, tolerance, propagator)


def _at_resolution(policy: Policy, resolution: int, propagator: Propagator) -> Refinement:
    """Propagate at this resolution, its half and its quarter.

    Unless the result is exact up to rounding, the policy is compared with the coarser policy at the
    lowest of these resolutions, which costs least.
    """
    coarse = propagator(policy, resolution // 4)
    middle = propagator(policy, resolution // 2, coarse)
    finest = propagator(policy, resolution, middle)
    if finest.final.is_exact:
        return Refinement((finest,), _policy_pair(finest, propagator))
    return Refinement((finest, middle, coarse), _policy_pair(coarse, propagator))


def _policy_pair(known: Trajectory, propagator: Propagator) -> tuple[Trajectory, Trajectory] | None:
    """Return `known` and the coarser policy's trajectory, or None if there is no such policy."""
    coarser = known.policy.coarser_for_decisions
    if coarser is None:
        return None
    may_differ = known.final.coarser_policy_may_differ
    return known, propagator(coarser, known.resolution) if may_differ else known


def _refine_further(result: Refinement, tolerance: float, propagator: Propagator) -> Refinement:
    """Reduce the error until it is within the tolerance, or until nothing more would help.

    The resolution is doubled while that is allowed, and its own error is over both half of the
    tolerance and an eighth of the whole error. Otherwise, if most of the error is the policy's,
    the two policies are compared again at the highest resolution. A low resolution may have made
    them look further apart than they are.
    """
    while len(result.levels) > 1 and result.error > tolerance:
        finest = result.finest
        if result.resolution_error > max(tolerance / 2, result.error / 8) and _can_double(finest):
            finer = propagator(finest.policy, 2 * finest.resolution, finest)
            levels = (finer,) if finer.final.is_exact else (finer, *result.levels[:2])
            result = replace(result, levels=levels)
        elif result.resolution_error < result.error / 2 and not result.policy_pair_is_finest:
            result = replace(result, policy_pair=_policy_pair(finest, propagator))
        else:
            break
    return result


def _can_double(trajectory: Trajectory) -> bool:
    """Return whether twice this trajectory's resolution is within the limits on time and memory."""
    final, steps = trajectory.final, trajectory.policy.scenario.steps
    resolution = 2 * trajectory.resolution
    if not isinstance(final, PointMasses):
        return resolution <= limits.GRID_RESOLUTION / (1 if steps <= 250 else 2)
    steps *= work_per_state(final.updater)
    if final.transitions.learns_from_cue:
        fits_in_memory = resolution <= limits.RESOLUTION_IF_LEARNING_FROM_CUES
        return fits_in_memory and resolution**2 * steps <= limits.WORK_IF_LEARNING_FROM_CUES
    return resolution <= limits.RESOLUTION and resolution * steps <= limits.WORK_ON_POINT_MASSES
