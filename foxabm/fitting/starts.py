"""Estimate the group prior from several starting points, and find its modes.

The log posterior of the group prior can have several modes. For example, a group whose values
hardly rise after gains can look like one whose values start high. So the estimate is made from
several starts. Each climbs roughly at first, and the highest then climb with larger samples.

The first start is the one set of parameters that best fits all subjects, and the second is the
centre of the vague prior. Modes tend to differ in the gap between a learner's rates or weights, so
the next starts have a large gap of either sign, and large effects on it. Any others are random.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.hierarchy import Effort, Likelihood, Solution, begin, climb
from foxabm.fitting.mixed_model import GroupPrior

_ROUGH = Effort(points=256, rounds=20, tolerance=0.012)
_FINE = Effort(points=1024, rounds=25, tolerance=0.004)
_FEWEST_STARTS, _MOST_STARTS = 3, 8
_RANDOM_SD = 0.7  # of a random start, in sds of the vague prior

# Two solutions are one mode if no coefficient differs by more than this many standard errors.
_SAME_MODE = 3
# A mode is reported if its log posterior is within this distance of the highest. The distance is
# generous, because a lower mode may be wider, and so hold more probability than its height shows.
RIVAL_MODE = 10


@dataclass(frozen=True, eq=False)
class GroupFit:
    """The result of estimating the group prior.

    Attributes
    ----------
    modes : list of Solution
        The best solution, followed by any other mode within `RIVAL_MODE` of it.
    disagreement : float
        The difference in log evidence between the two best starts.
    converged : bool
        Whether the best solution met its tolerance, and a second start reached the same mode.
    """

    modes: list[Solution]
    disagreement: float = 0.0
    converged: bool = True


def fit_group(
    likelihood: Likelihood, first: GroupPrior, gap: Array, rng: np.random.Generator
) -> GroupFit:
    """Estimate the group prior, from `first` and then from other starts.

    `gap` has 1 for the badger's parameter and -1 for the rabbit's, or is all zeros. Every planned
    start is tried, and at least three in all. Random ones are added until two reach the best mode.
    """
    planned = [first.coefficients, *_planned_starts(len(first.coefficients), gap)]
    rough: list[Solution] = []
    for count in range(_MOST_STARTS):
        if count < len(planned):
            coefficients = planned[count]
        elif count >= _FEWEST_STARTS and _same_mode(*rough[:2]):
            break
        else:
            coefficients = np.zeros_like(first.coefficients)
            coefficients[0] = rng.normal(0, _RANDOM_SD, len(gap))
        start = begin(likelihood, replace(first, coefficients=coefficients), rng)
        rough = _best_first([*rough, climb(likelihood, start, _ROUGH, rng)])

    fine = [climb(likelihood, each, _FINE, rng) for each in rough[:2]]
    for each in rough[2:]:
        is_new = not any(_same_mode(each, other) for other in fine)
        if is_new and each.log_posterior > rough[0].log_posterior - 2 * RIVAL_MODE:
            fine.append(climb(likelihood, each, _FINE, rng))
    best, *others = _best_first(fine)
    modes = [best]
    for each in others:
        is_new = not any(_same_mode(each, other) for other in modes)
        if is_new and each.converged and each.log_posterior > best.log_posterior - RIVAL_MODE:
            modes.append(each)
    disagreement = abs(best.log_evidence - others[0].log_evidence)
    is_repeated = any(_same_mode(best, each) for each in others)
    return GroupFit(modes, disagreement, best.converged and is_repeated)


def _planned_starts(terms: int, gap: Array) -> list[Array]:
    """Return coefficients from which to start, in sds of the vague prior."""
    sizes = [(0.0, 0.0)]
    if gap.any():
        sizes += product((1.0, -1.0), (1.5, -1.5) if terms > 1 else (0.0,))
    return [np.outer([mean, *[effect] * (terms - 1)], gap) for mean, effect in sizes]


def _best_first(solutions: list[Solution]) -> list[Solution]:
    return sorted(solutions, key=lambda solution: -solution.log_posterior)


def _same_mode(one: Solution, other: Solution) -> bool:
    """Return whether two solutions have the same coefficients, to within their standard errors."""
    first, second = one.coefficients, other.coefficients
    variances = np.maximum(np.diagonal(first.covariance), np.diagonal(second.covariance))
    return bool(((first.mean - second.mean) ** 2 < _SAME_MODE**2 * variances).all())
