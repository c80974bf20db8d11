"""Find the modes of many posteriors at once, and their Laplace approximations.

There is usually one posterior for each subject. Its mode is the maximum a posteriori (MAP) estimate
of the parameters z, which maximises

    f(z) = log likelihood(z) + log prior(z)

With g the gradient of f and H minus its Hessian, Newton's method takes the step H^-1 g. Here the
step is limited to a trust region. The Laplace approximation to the posterior is Normal(mode, H^-1).

Evaluating the likelihood at twenty points costs little more than at one. So g and H come from
finite differences, for which all points are evaluated in a single call.
"""

from collections.abc import Callable

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.normal import Normal

# A function from points [posterior, point, parameter] to their log likelihoods [posterior, point].
LogLikelihood = Callable[[Array], Array]

_SPACING = 0.02  # the step of the finite differences, in posterior standard deviations
_TOLERANCE = 0.02  # stop once the predicted gain in f, averaged over posteriors, is below this


def find_modes(
    log_likelihood: LogLikelihood, prior: Normal, start: Normal, steps: int
) -> tuple[Normal, Array]:
    """Return the Laplace approximation to each posterior, and the value of f at each mode.

    `start` has a starting point for each posterior, and a guess at the posterior covariance, which
    scales the first finite differences. At most `steps` Newton steps are taken, so the points
    returned may fall short of the modes.

    A step that raises f is accepted, and doubles the radius of the trust region, up to 2 prior
    standard deviations. Any other step is rejected, and the radius shrinks to a quarter of that
    step's length.
    """
    log_posterior, gradient, curvature = _derivatives(log_likelihood, prior, start)
    point = start.mean
    radius = np.ones(len(point))  # of the trust region, in prior standard deviations
    for _ in range(steps):
        covariance = _covariance(curvature, prior)
        step = np.einsum("sij,sj->si", covariance, gradient)
        length = np.sqrt(np.einsum("si,ij,sj->s", step, prior.precision, step))
        step *= (radius / np.maximum(length, radius))[:, None]
        if np.einsum("si,si->s", step, gradient).mean() / 2 < _TOLERANCE:
            break
        proposed = Normal(point + step, covariance)
        new_log_posterior, new_gradient, new_curvature = _derivatives(
            log_likelihood, prior, proposed
        )
        accept = new_log_posterior > log_posterior
        radius = np.where(accept, np.minimum(2 * radius, 2), np.clip(length, 1e-9, radius) / 4)
        point = np.where(accept[:, None], proposed.mean, point)
        log_posterior = np.where(accept, new_log_posterior, log_posterior)
        gradient = np.where(accept[:, None], new_gradient, gradient)
        curvature = np.where(accept[:, None, None], new_curvature, curvature)
    return Normal(point, _covariance(curvature, prior)), log_posterior


def _derivatives(
    log_likelihood: LogLikelihood, prior: Normal, around: Normal
) -> tuple[Array, Array, Array]:
    """Return the log posterior f at each mean of `around`, its gradient, and minus its Hessian.

    Let a and b be small steps from the mean, along two columns of the Cholesky factor of `around`.
    Write f(a) for f at the mean plus a, and f_a for the derivative along a. In units of those
    steps, the finite differences are:

        f_a  = (f(a) - f(-a)) / 2
        f_aa = f(a) + f(-a) - 2 f(0)
        f_ab = f(a + b) - f(a) - f(b) + f(0)

    The derivatives are then converted back to the units of the parameters.
    """
    size = around.mean.shape[-1]
    axes = np.eye(size)
    a, b = np.triu_indices(size, 1)
    stencil = np.vstack([np.zeros(size), axes, -axes, axes[a] + axes[b]])
    points = around.from_standard(_SPACING * stencil)
    values = log_likelihood(points) + prior.log_density(points)
    centre, forward, backward, combined = np.split(values, [1, 1 + size, 1 + 2 * size], axis=1)

    gradient = (forward - backward) / 2
    hessian = (forward + backward - 2 * centre)[:, None, :] * axes
    hessian[:, a, b] = hessian[:, b, a] = combined - forward[:, a] - forward[:, b] + centre

    per_unit = np.linalg.inv(_SPACING * around.cholesky)
    gradient = np.einsum("sa,sai->si", gradient, per_unit)
    return centre[:, 0], gradient, -per_unit.mT @ hessian @ per_unit


def _covariance(curvature: Array, prior: Normal) -> Array:
    """Return the inverse of the curvature H, adjusted to be a usable covariance matrix.

    Away from a mode, H need not be positive definite. So in coordinates where the prior is
    Normal(0, I), each eigenvalue of H is replaced by its absolute value, clipped to [1, 1e9]. The
    result is no wider than the prior in any direction.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(prior.cholesky.T @ curvature @ prior.cholesky)
    eigenvalues = np.clip(np.abs(eigenvalues), 1, 1e9)
    square_root = prior.cholesky @ eigenvectors / np.sqrt(eigenvalues)[:, None, :]
    return square_root @ square_root.mT
