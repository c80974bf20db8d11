"""Two searches that the kernel makes for every fox, written to avoid unpredictable branches.

`pick_below` finds the values that are below a limit. `count_nodes_below` finds where beliefs fall
among sorted *nodes*. For that, the range of beliefs is cut into *buckets*, in such a way that a
belief's bucket can be computed directly. A lookup table, from `bucket_index`, gives the number of
nodes below each bucket, which leaves only a few nodes to compare.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from foxabm.common.compiling import inlined, subroutine
from foxabm.common.log_odds import Array

_BUCKETS_PER_NODE = 4
_EXPONENT_UNIT = 2.0**52  # doubling a float adds this to its bits, read as an integer
_SCALE = 4 * _EXPONENT_UNIT  # half of the buckets are for odds between 1/16 and 16
_ONE = np.uint64(1)


@subroutine
def pick_below(values: Array, limit: float, n: int, picked: Array) -> int:
    """Find those of the first `n` values that are below the limit, and return how many there are.

    Their indices are written to `picked`, in rising order. The results of 64 comparisons are packed
    into the bits of one word, and only the bits that are set are visited.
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


def bucket_index(nodes: Array, fewest_buckets: int = 0) -> Array:
    """Return the number of nodes below each bucket. `nodes` are beliefs in rising order."""
    buckets = max(_BUCKETS_PER_NODE * len(nodes) + 1, fewest_buckets)
    bit_difference = nodes.view(np.int64) - (1 - nodes).view(np.int64)
    position = _position.py_func(bit_difference, buckets)  # type: ignore[attr-defined]
    # The 1e-6 allows for rounding, so that the index never skips a node that a search must see.
    return np.searchsorted(position + 1e-6, np.arange(buckets)).astype(np.uint32)


@inlined
def _position(bit_difference: Any, buckets: int) -> Any:
    """Return a belief's position among the buckets, from 0 to `buckets - 1`.

    For a belief q, `bit_difference` is the bits of q minus the bits of 1 - q, both read as
    integers. That is roughly log2(q / (1 - q)) times `_EXPONENT_UNIT`, and needs no logarithm. In
    log-odds, the buckets are narrowest near a belief of 0.5, where the nodes are usually densest.
    """
    return 0.5 * (buckets - 1) * (1.0 + bit_difference / (_SCALE + abs(bit_difference)))


@inlined
def count_nodes_below(nodes: Array, index: Array, beliefs: Array, counts: Array, n: int) -> None:
    """Write to `counts` the number of nodes below each of the first `n` beliefs.

    This is `np.searchsorted`. `index` comes from `bucket_index`, and `nodes` must end in infinity.
    """
    for i in range(n):
        belief = beliefs[i]
        bit_difference = np.float64(belief).view(np.int64) - np.float64(1 - belief).view(np.int64)
        counts[i] = np.int32(_position(np.float64(bit_difference), len(index)))
    for i in range(n):
        count = np.uint64(index[counts[i]])
        count += np.uint64(nodes[count] < beliefs[i])  # one increment is nearly always enough
        while nodes[count] < beliefs[i]:
            count += _ONE
        counts[i] = count
