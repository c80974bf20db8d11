"""Two searches that the kernel makes for every fox, and so must not make one branch at a time."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from foxabm.common.log_odds import Array
from foxabm.population.engines.fast.compiling import inlined, subroutine

_BUCKETS_PER_NODE = 4
_OCTAVE = 2.0**52  # doubling a number adds this to its bits
_SCALE = 4 * _OCTAVE  # half of the buckets are for odds between 1/16 and 16
_ONE = np.uint64(1)


@subroutine
def pick_below(values: Array, limit: float, n: int, picked: Array) -> int:
    """Put the places of those of the first `n` values that are below the limit into `picked`.

    Return how many there are. 64 comparisons make one word, and only its set bits are visited.
    """
    count = np.uint64(0)
    for word in range((n + 63) // 64):
        first, bits = np.uint64(64 * word), np.uint64(0)
        for k in range(np.uint64(64)):
            bits |= np.uint64(values[first + k] < limit) << k
        bits &= ~np.uint64(0) >> np.uint64(max(64 * (word + 1) - n, 0))
        while bits:
            picked[count] = first + trailing_zeros(bits)
            count += _ONE
            bits &= bits - _ONE
    return np.int64(count)  # type: ignore[return-value]


def bucket_index(nodes: Array) -> Array:
    """For rising beliefs: how many lie below each bucket of an axis, for `count_nodes_below`."""
    buckets = _BUCKETS_PER_NODE * len(nodes) + 1
    bit_difference = nodes.view(np.int64) - (1 - nodes).view(np.int64)
    position = _position.py_func(bit_difference, buckets)  # type: ignore[attr-defined]
    return np.searchsorted(position + 1e-6, np.arange(buckets)).astype(np.uint32)


@inlined
def _position(bit_difference: Any, buckets: int) -> Any:
    """From 0 to the last bucket, on an axis that is spaced like the solver's own beliefs.

    `lean` is the bits of q less those of 1 - q, which is about log2(odds) in `_OCTAVE`s.
    """
    return 0.5 * (buckets - 1) * (1.0 + bit_difference / (_SCALE + abs(bit_difference)))


@inlined
def count_nodes_below(nodes: Array, index: Array, beliefs: Array, counts: Array, n: int) -> None:
    """`np.searchsorted` into `counts`, by a bucket and a short scan. `nodes` end in infinity."""
    for i in range(n):
        belief = beliefs[i]
        bit_difference = np.float64(belief).view(np.int64) - np.float64(1 - belief).view(np.int64)
        counts[i] = np.int32(_position(np.float64(bit_difference), len(index)))
    for i in range(n):
        count = np.uint64(index[counts[i]])
        count += np.uint64(nodes[count] < beliefs[i])  # nearly always enough, and not a branch
        while nodes[count] < beliefs[i]:
            count += _ONE
        counts[i] = count
