"""Piecewise-linear functions of belief, in the form in which the kernel reads them.

A Bayesian whose choice has noise needs one such *curve* in each step (see `advantage.py`). `read`
gives a curve's value at any belief. Each curve also has a *coarse table*, which is quicker to read:
for each of about 500 bins of belief, it holds an estimate of the value and a bound on that
estimate's error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from foxabm.common.compiling import inlined, subroutine
from foxabm.common.log_odds import Array, Axis
from foxabm.learners.curve import Curve
from foxabm.population.engines.fast.searching import bucket_index, count_nodes_below

# The coarse bins lie between the nodes of an `Axis`, with 256 bins on each side of a belief of 0.5.
# Half of them lie between log-odds of -3 and 3.
_SCALE, _HALF = 3.0, 256
_COARSE_EDGES = expit(Axis(0.0, _SCALE, _HALF).nodes)


class Curves(NamedTuple):
    """The curves of all steps, concatenated. A curve that several steps share is held once."""

    of_step: Array  # for each step, the index of its curve (step 0 is unused)
    first_segments: Array  # for each curve, where it starts in `segments` and `segment_ends`
    first_buckets: Array  # for each curve, where it starts in `buckets`; then the end of the last
    segment_ends: Array  # the belief at which each segment ends; infinity for a curve's last
    segments: Array  # for each segment: its first belief, its value there and its slope
    buckets: Array  # the `bucket_index` of each curve
    coarse: Array  # for each curve and `coarse_bin`: the estimate and its error bound
    slope_ranges: Array  # for each curve: its largest slope minus its smallest

    @classmethod
    def of(cls, by_step: Sequence[Curve], fewest_buckets: int = 0) -> "Curves":
        """Pack the curves of steps 1, 2 and so on into arrays.

        More buckets take more memory, but make a curve quicker to read where its nodes are dense.
        """
        indices = {curve: index for index, curve in enumerate(dict.fromkeys(by_step))}
        segments = [_segments(curve) for curve in indices]
        buckets = [bucket_index(curve.beliefs[1:-1], fewest_buckets) for curve in indices]
        return cls(
            of_step=np.array([0, *(indices[curve] for curve in by_step)]),
            first_segments=np.cumsum([0, *map(len, segments)]),
            first_buckets=np.cumsum([0, *map(len, buckets)]),
            segment_ends=np.concatenate([np.r_[curve.beliefs[1:-1], np.inf] for curve in indices]),
            segments=np.vstack(segments),
            buckets=np.concatenate(buckets),
            coarse=np.array([_coarse_table(curve) for curve in indices]),
            slope_ranges=np.array([np.ptp(rows[:, 2]) for rows in segments]),
        )


def _segments(curve: Curve) -> Array:
    """Return a row for each straight segment: its first belief, its value there and its slope."""
    slopes = np.diff(curve.values) / np.diff(curve.beliefs)
    return np.column_stack([curve.beliefs[:-1], curve.values[:-1], slopes])


def _coarse_table(curve: Curve) -> Array:
    """Return a row for each coarse bin, with an estimate of the curve's value and an error bound.

    The estimate is midway between the curve's extremes in the bin, and the bound is half their
    difference. Within a bin, a piecewise-linear curve has its extremes at the bin's edges or at
    its own nodes.
    """
    at_edges = curve(np.r_[_COARSE_EDGES, 1.0])
    low, high = np.minimum(at_edges[:-1], at_edges[1:]), np.maximum(at_edges[:-1], at_edges[1:])
    bins = np.searchsorted(_COARSE_EDGES, curve.beliefs, side="right") - 1
    np.minimum.at(low, bins, curve.values)
    np.maximum.at(high, bins, curve.values)
    return np.column_stack([(high + low) / 2, (high - low) / 2])


@inlined
def coarse_bin(log_odds: float) -> np.int64:
    """Return the coarse bin of a belief. This is `Axis.position`, rounded down."""
    return np.int64(_HALF * (1.0 + log_odds / (_SCALE + abs(log_odds))))


@subroutine
def read(curves: Curves, step: int, points: Array, bins: Array, n: int) -> None:
    """Replace the first `n` beliefs in `points` by the values of this step's curve.

    `bins` is overwritten as working space.
    """
    curve = curves.of_step[step]
    buckets = curves.buckets[curves.first_buckets[curve] : curves.first_buckets[curve + 1]]
    segment_ends = curves.segment_ends[curves.first_segments[curve] :]
    segments = curves.segments[curves.first_segments[curve] :]
    for i in range(n):  # clip to [0, 1], and turn NaN into 0
        points[i] = min(points[i], 1.0) if points[i] > 0.0 else 0.0
    count_nodes_below(segment_ends, buckets, points, bins, n)
    for i in range(n):
        k = bins[i]
        points[i] = segments[k, 1] + (points[i] - segments[k, 0]) * segments[k, 2]
