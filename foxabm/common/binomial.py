"""The exact interval of a probability that is estimated by a count."""

from typing import Any

import numpy as np
from scipy import special

from foxabm.common.log_odds import Array


def binomial_interval(count: Any, total: Any) -> Array:
    """Return the 95% Clopper-Pearson interval of a share. The first axis is (lower, upper)."""
    rest = total - count
    low = np.where(count > 0, special.betaincinv(np.maximum(count, 1), rest + 1, 0.025), 0)
    high = np.where(rest > 0, special.betaincinv(count + 1, np.maximum(rest, 1), 0.975), 1)
    return np.array([low, high])
