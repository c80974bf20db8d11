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
from foxabm.propagation.point_masses import Atoms
from foxabm.propagation.trajectory import LAST_STEPS, Course

ROUNDING = 1e-12  # the error claimed where only rounding remains

_RARE_STATES = 1e-8  # every resolution may merge the rarest states, across a learner's jump too
_FIRST_RESOLUTION = 128  # and its half and quarter
_NEAR_HALF = np.linspace(0.4805, 0.5205, 9)


Propagator = Callable[..., Course]  # `Course.of`, with its options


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
    levels: tuple[Course, ...]  # the last three, finest first; or one that is exact
    # The policy and its coarser self at one resolution. They differ by the policy's own error.
    policies: tuple[Course, Course] | None = None

    @property
    def finest(self) -> Course:
        return self.levels[0]

    def estimate(self, measure: Callable[[Course], Array]) -> Estimate:
        """The best value of any quantity that is linear in the mass, and its error."""
        is_smooth = len(self.levels) > 1 and self.finest.final.integrates_cues
        combine = extrapolated if is_smooth else unextrapolated
        value, error = combine([measure(course) for course in self.levels])
        if self.policies is not None:
            change = abs(measure(self.policies[0]) - measure(self.policies[1]))
            # With cues a policy's error is of second order too, so about a third of the change.
            error = error + change * (0.5 if self.finest.policy.scenario.has_cues else 1)
        return Estimate(value, error)

    @cached_property
    def shares(self) -> dict[str, Array]:
        """Each share of survivors, and `error`, the largest error among them: (step, home)."""
        names = list(self.finest.shares)
        value, error = self.estimate(lambda course: np.array(list(course.shares.values())))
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
        if isinstance(self.finest.final, Atoms):  # no merge crosses 0.5, as one may other beliefs
            is_users = self.finest.final.thinned and self.finest.policy.scenario.own is not None
            return nearby + _RARE_STATES * is_users
        beliefs = self.estimate(lambda course: course.final_below(_NEAR_HALF)).error
        typical = np.median(beliefs, axis=0)  # not the mean: the density may jump at one of them
        return np.maximum(nearby, typical) + self.finest.unresolved(CLASS_EDGES).max(axis=0)


@one_blas_thread()
def refine(
    policy: Policy, tolerance: float, resolution: int | None = None, progress: Progress = silent
) -> Refinement:
    """At the given resolution, or else at the first whose error is within the tolerance."""
    course = partial(Course.of, progress=progress)
    if resolution is not None:
        return _at(policy, resolution, course)
    return _to_tolerance(policy, tolerance, course)


@one_blas_thread()
def refine_with_policy(policies: Iterable[Policy], tolerance: float) -> Refinement:
    """Without a history, for the first of these ever finer policies that is accurate enough."""
    course = cache(partial(Course.of, history=False))
    for policy in policies:
        pair = _both(course(policy, _FIRST_RESOLUTION // 4), course)
        if pair is None or Refinement(pair[:1], pair).policy_error <= tolerance / 3:
            break
    return _to_tolerance(policy, tolerance, course)


def _to_tolerance(policy: Policy, tolerance: float, course: Propagator) -> Refinement:
    """If the error comes from beliefs that crowd at one half, a grid made for them is tried."""
    result = _at(policy, _FIRST_RESOLUTION, course)
    at_even_odds = result.finest.unresolved(CLASS_EDGES).max()
    if at_even_odds > max(result.error / 2, 10 * tolerance):
        close = partial(course, close_at_even_odds=True)
        if (other := _at(policy, _FIRST_RESOLUTION, close)).error < result.error:
            result, course = other, close
    return _doubled(result, tolerance, course)


def _at(policy: Policy, resolution: int, course: Propagator) -> Refinement:
    coarse = course(policy, resolution // 4)
    middle = course(policy, resolution // 2, coarse)
    finest = course(policy, resolution, middle)
    if finest.final.is_exact:
        return Refinement((finest,), _both(finest, course))
    return Refinement((finest, middle, coarse), _both(coarse, course))


def _both(known: Course, course: Propagator) -> tuple[Course, Course] | None:
    """A course, and the one that its policy's rougher self takes."""
    rougher = known.policy.rougher
    if rougher is None:
        return None
    return known, course(rougher, known.resolution) if known.final.is_disputed else known


def _doubled(result: Refinement, tolerance: float, course: Propagator) -> Refinement:
    """Spend on whichever part of the error is worth it, until none is or the tolerance is met."""
    while len(result.levels) > 1 and result.error > tolerance:
        finest = result.finest
        if result.grid_error > max(tolerance / 2, result.error / 8) and _can_double(finest):
            finer = course(finest.policy, 2 * finest.resolution, finest)
            levels = (finer,) if finer.final.is_exact else (finer, *result.levels[:2])
            result = replace(result, levels=levels)
        elif result.grid_error < result.error / 2 and not result.policies_are_finest:
            # A low resolution may have made the two policies look further apart than they are.
            result = replace(result, policies=_both(finest, course))
        else:
            break
    return result


def _can_double(course: Course) -> bool:
    final, resolution, steps = course.final, 2 * course.resolution, course.policy.scenario.steps
    if not isinstance(final, Atoms):
        return resolution <= limits.GRID_RESOLUTION / (1 if steps <= 250 else 2)
    if final.branching.cues_teach:
        fits_in_memory = resolution <= limits.RESOLUTION_IF_CUES_TEACH
        return fits_in_memory and resolution**2 * steps <= limits.WORK_IF_CUES_TEACH
    return resolution <= limits.RESOLUTION and resolution * steps <= limits.WORK_ON_ATOMS
