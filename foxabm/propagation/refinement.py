"""Propagate at ever finer resolutions, until the change between them says that it is enough.

docs/methods.md has the measured coverage of these estimates.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from foxabm.common import limits
from foxabm.common.log_odds import CLASS_EDGES, CLASSES, Array
from foxabm.parallel import Progress, one_blas_thread, silent
from foxabm.planning.policy import Policy
from foxabm.propagation.point_masses import PointMasses
from foxabm.propagation.trajectory import LAST_STEPS, Trajectory

ROUNDING = 1e-12  # the error claimed where only rounding remains

_RARE_STATES = 1e-8  # every resolution may merge the rarest states, across a learner's jump too
_FIRST_RESOLUTION = 128  # and its half and quarter
_NEAR_HALF = np.linspace(0.4805, 0.5205, 9)


Propagator = Callable[..., Trajectory]  # `Trajectory.of`, with its options


class Estimate(NamedTuple):
    value: Array
    error: Array


def extrapolated(levels: Sequence[Array]) -> Estimate:
    """From three results, finest first, whose error falls fourfold with each doubling.

    Richardson's extrapolation adds a third of the last change. Its error is 1.5 times its move
    since the level before, plus a sixth of that last change, in case it stood still by chance.
    """
    fine, middle, coarse = levels
    best, before = fine + (fine - middle) / 3, middle + (middle - coarse) / 3
    return Estimate(best, 1.5 * abs(best - before) + abs(fine - middle) / 6)


def unextrapolated(levels: Sequence[Array]) -> Estimate:
    """From three results, finest first, whose error falls irregularly. One alone is exact.

    At first order the last change equals the error. The change before it guards against two
    results that agree by chance.
    """
    if len(levels) == 1:
        return Estimate(levels[0], np.zeros(np.shape(levels[0])))
    fine, middle, coarse = levels
    return Estimate(fine, np.maximum(1.25 * abs(fine - middle), abs(middle - coarse)))


def never_falling(value: Array, error: Array) -> Estimate:
    """A running total, mended where extrapolation overshot at a sharp peak and then fell back.

    Each value is first held under what later ones allow, so that a doubtful one cannot lift those
    that are well known. Whatever is moved adds to the error.
    """
    ceiling = np.minimum.accumulate((value + error)[::-1])[::-1]
    mended = np.maximum.accumulate(np.minimum(value, ceiling))
    return Estimate(mended, error + abs(mended - value))


def largest_nearby(errors: Array, reach: int) -> Array:
    """Each error, or a larger one up to `reach` places away. scipy.ndimage is slow to import."""
    padded = np.pad(errors, reach)
    return np.max([padded[k : k + len(errors)] for k in range(2 * reach + 1)], axis=0)


@dataclass(frozen=True, eq=False)
class Refinement:
    levels: tuple[Trajectory, ...]  # the last three, finest first; or one that is exact
    # The policy and its coarser self at one resolution. They differ by the policy's own error.
    policies: tuple[Trajectory, Trajectory] | None = None

    @property
    def finest(self) -> Trajectory:
        return self.levels[0]

    def estimate(self, measure: Callable[[Trajectory], Array]) -> Estimate:
        """The best value of any quantity that is linear in the mass, and its error."""
        is_smooth = len(self.levels) > 1 and self.finest.final.integrates_cues
        combine = extrapolated if is_smooth else unextrapolated
        value, error = combine([measure(trajectory) for trajectory in self.levels])
        if self.policies is not None:
            change = abs(measure(self.policies[0]) - measure(self.policies[1]))
            # With cues a policy's error is of second order too, so about a third of the change.
            error = error + change * (0.5 if self.finest.policy.scenario.has_cues else 1)
        return Estimate(value, error)

    @cached_property
    def shares(self) -> dict[str, Array]:
        """Each share of survivors, and `error`, the largest error among them: (step, home)."""
        names = list(self.finest.shares)
        value, error = self.estimate(lambda trajectory: np.array(list(trajectory.shares.values())))
        found = dict(zip(names, value.clip(0, 1), strict=True))
        total = sum(found[name] for name in CLASSES)  # extrapolation may have passed 0 or 1
        found |= {name: found[name] / total for name in CLASSES}
        found["believe_bad_unhurt"] = np.minimum(found["believe_bad_unhurt"], found["believe_bad"])
        error = error.max(axis=0) + ROUNDING
        if len(self.levels) > 1:
            error[-1] = np.maximum(error[-1], self._error_nearby(error))
        return found | {"error": error}

    @property
    def error(self) -> float:
        """The largest among the final shares."""
        return float(self.shares["error"][-1].max())

    @property
    def policy_error(self) -> float:
        """The part of that which no finer propagation would remove."""
        return Refinement(self.levels[:1], self.policies).error

    @property
    def can_be_refined(self) -> bool:
        """Whether a higher resolution is allowed, and would remove much of the error."""
        return (
            len(self.levels) > 1 and _can_double(self.finest) and self.grid_error > self.error / 2
        )

    @property
    def policies_are_finest(self) -> bool:
        return self.policies is None or self.policies[0] is self.finest

    @cached_property
    def grid_error(self) -> float:
        """The part that is not the policy's."""
        return Refinement(self.levels).error

    def _error_nearby(self, by_step: Array) -> Array:
        """Resolutions may agree by chance at one step and belief, but not at those nearby too."""
        nearby = by_step[-LAST_STEPS:].mean(axis=0)
        if isinstance(
            self.finest.final, PointMasses
        ):  # no merge crosses 0.5, as one may other beliefs
            is_users = (
                self.finest.final.thinned and self.finest.policy.scenario.custom_learner is not None
            )
            return nearby + _RARE_STATES * is_users
        beliefs = self.estimate(lambda trajectory: trajectory.final_below(_NEAR_HALF)).error
        typical = np.median(beliefs, axis=0)  # not the mean: the density may jump at one of them
        return np.maximum(nearby, typical) + self.finest.unresolved(CLASS_EDGES).max(axis=0)


@one_blas_thread()
def refine(
    policy: Policy, tolerance: float, resolution: int | None = None, progress: Progress = silent
) -> Refinement:
    """At the given resolution, or else at the first whose error is within the tolerance."""
    trajectory = partial(Trajectory.of, progress=progress)
    if resolution is not None:
        return _at(policy, resolution, trajectory)
    return _to_tolerance(policy, tolerance, trajectory)


@one_blas_thread()
def refine_with_policy(policies: Iterable[Policy], tolerance: float) -> Refinement:
    """Without a history, for the first of these ever finer policies that is accurate enough."""
    trajectory = cache(partial(Trajectory.of, history=False))
    for policy in policies:
        pair = _both(trajectory(policy, _FIRST_RESOLUTION // 4), trajectory)
        if pair is None or Refinement(pair[:1], pair).policy_error <= tolerance / 3:
            break
    return _to_tolerance(policy, tolerance, trajectory)


def _to_tolerance(policy: Policy, tolerance: float, trajectory: Propagator) -> Refinement:
    """If the error comes from beliefs that crowd at one half, a grid made for them is tried."""
    result = _at(policy, _FIRST_RESOLUTION, trajectory)
    at_even_odds = result.finest.unresolved(CLASS_EDGES).max()
    if at_even_odds > max(result.error / 2, 10 * tolerance):
        close = partial(trajectory, close_at_even_odds=True)
        if (other := _at(policy, _FIRST_RESOLUTION, close)).error < result.error:
            result, trajectory = other, close
    return _doubled(result, tolerance, trajectory)


def _at(policy: Policy, resolution: int, trajectory: Propagator) -> Refinement:
    coarse = trajectory(policy, resolution // 4)
    middle = trajectory(policy, resolution // 2, coarse)
    finest = trajectory(policy, resolution, middle)
    if finest.final.is_exact:
        return Refinement((finest,), _both(finest, trajectory))
    return Refinement((finest, middle, coarse), _both(coarse, trajectory))


def _both(known: Trajectory, trajectory: Propagator) -> tuple[Trajectory, Trajectory] | None:
    """A course, and the one that its policy's rougher self takes."""
    rougher = known.policy.rougher
    if rougher is None:
        return None
    return known, trajectory(rougher, known.resolution) if known.final.is_disputed else known


def _doubled(result: Refinement, tolerance: float, trajectory: Propagator) -> Refinement:
    """Spend on whichever part of the error is worth it, until none is or the tolerance is met."""
    while len(result.levels) > 1 and result.error > tolerance:
        finest = result.finest
        if result.grid_error > max(tolerance / 2, result.error / 8) and _can_double(finest):
            finer = trajectory(finest.policy, 2 * finest.resolution, finest)
            levels = (finer,) if finer.final.is_exact else (finer, *result.levels[:2])
            result = replace(result, levels=levels)
        elif result.grid_error < result.error / 2 and not result.policies_are_finest:
            # A low resolution may have made the two policies look further apart than they are.
            result = replace(result, policies=_both(finest, trajectory))
        else:
            break
    return result


def _can_double(trajectory: Trajectory) -> bool:
    final, resolution, steps = (
        trajectory.final,
        2 * trajectory.resolution,
        trajectory.policy.scenario.steps,
    )
    if not isinstance(final, PointMasses):
        return resolution <= limits.GRID_RESOLUTION / (1 if steps <= 250 else 2)
    if final.branching.cues_teach:
        fits_in_memory = resolution <= limits.RESOLUTION_IF_CUES_TEACH
        return fits_in_memory and resolution**2 * steps <= limits.WORK_IF_CUES_TEACH
    return resolution <= limits.RESOLUTION and resolution * steps <= limits.WORK_ON_ATOMS
