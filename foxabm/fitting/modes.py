"""Climb to the peaks of many posteriors at once, by Newton's method in a trust region.

A replay costs little more for twenty points than for one, so each step takes its slope and its
curvature from a single call, by finite differences.
"""

from collections.abc import Callable

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.normal import Normal

# Points [problem, point, parameter] to their log likelihoods [problem, point].
Surface = Callable[[Array], Array]

_SPACING = 0.02  # of the differences, in posterior standard deviations
_SETTLED = 0.02  # the log density that a further step may still promise, on average


def climb(surface: Surface, prior: Normal, start: Normal, steps: int) -> tuple[Normal, Array]:
    """The Laplace approximation of each posterior, and the log density at its peak.

    `start` has a first point for each problem, and a guess at the posterior's width.
    """
    height, slope, curvature = _survey(surface, prior, start)
    point = start.mean
    reach = np.ones(len(point))  # the longest step to trust, in prior standard deviations
    for _ in range(steps):
        covariance = _covariance(curvature, prior)
        step = np.einsum("sij,sj->si", covariance, slope)
        length = np.sqrt(np.einsum("si,ij,sj->s", step, prior.precision, step))
        step *= (reach / np.maximum(length, reach))[:, None]
        if np.einsum("si,si->s", step, slope).mean() / 2 < _SETTLED:
            break
        there = Normal(point + step, covariance)
        new_height, new_slope, new_curvature = _survey(surface, prior, there)
        higher = new_height > height
        reach = np.where(higher, np.minimum(2 * reach, 2), np.clip(length, 1e-9, reach) / 4)
        point = np.where(higher[:, None], there.mean, point)
        height = np.where(higher, new_height, height)
        slope = np.where(higher[:, None], new_slope, slope)
        curvature = np.where(higher[:, None, None], new_curvature, curvature)
    return Normal(point, _covariance(curvature, prior)), height


def _survey(surface: Surface, prior: Normal, around: Normal) -> tuple[Array, Array, Array]:
    """The log posterior f at each mean, its gradient, and minus its Hessian.

    With steps a and b along the axes of `around`, and the same steps back:
        f_a = (f(a) - f(-a)) / 2,   f_aa = f(a) + f(-a) - 2 f(0),
        f_ab = f(a + b) - f(a) - f(b) + f(0).
    """
    size = around.mean.shape[-1]
    axes = np.eye(size)
    a, b = np.triu_indices(size, 1)
    stencil = np.vstack([np.zeros(size), axes, -axes, axes[a] + axes[b]])
    points = around.place(_SPACING * stencil)
    heights = surface(points) + prior.log_density(points)
    centre, forth, back, across = np.split(heights, [1, 1 + size, 1 + 2 * size], axis=1)

    gradient = (forth - back) / 2
    hessian = (forth + back - 2 * centre)[:, None, :] * axes
    hessian[:, a, b] = hessian[:, b, a] = across - forth[:, a] - forth[:, b] + centre

    per_unit = np.linalg.inv(_SPACING * around.root)
    slope = np.einsum("sa,sai->si", gradient, per_unit)
    return centre[:, 0], slope, -per_unit.mT @ hessian @ per_unit


def _covariance(curvature: Array, prior: Normal) -> Array:
    """The inverse curvature, made positive, and in no direction wider than the prior."""
    sharpness, directions = np.linalg.eigh(prior.root.T @ curvature @ prior.root)
    sharpness = np.clip(np.abs(sharpness), 1, 1e9)
    root = prior.root @ directions / np.sqrt(sharpness)[:, None, :]
    return root @ root.mT
