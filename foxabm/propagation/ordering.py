"""Put states of several numbers in an order in which neighbours are similar.

This is the Z-order, or Morton order. Each number is mapped to a binary fraction from 0 to 1, and
the fractions' digits are interleaved to make one sort key. Sorting by that key halves the states by
their first number, halves each half by their second number, and so on in rotation.
"""

from functools import cache

import numpy as np

from foxabm.common.log_odds import Array

# A sort key has 63 bits. From the highest, they hold the label, the interleaved digits, and the
# state's own index, because sorting plain integers is several times quicker than `argsort`.
_LABEL_AND_DIGIT_BITS, _INDEX_BITS = 40, 23
_MOST_DIGITS = 16  # for one number
_SAMPLE = 256  # about this many states are used to find each number's centre and spread


def z_order(labels: Array, numbers: Array) -> Array:
    """Return the indices that sort states by their label, and then along the Z-order curve.

    `labels` holds small whole numbers, and `numbers` has the axes (number, state).
    """
    digit_bits = _LABEL_AND_DIGIT_BITS - max(int(labels.max()).bit_length(), 6)
    digits = min(_MOST_DIGITS, digit_bits // len(numbers))
    spaced = _spaced_digits(digits, len(numbers))
    keys = np.zeros(len(labels), np.int64)
    for values in numbers:
        keys <<= 1
        keys |= spaced[(_as_fractions(values) * (len(spaced) - 1)).astype(np.intp)]
    keys |= labels.astype(np.int64) << digit_bits
    keys <<= _INDEX_BITS
    keys |= np.arange(len(labels))
    keys.sort()
    return keys & (2**_INDEX_BITS - 1)


def _as_fractions(values: Array) -> Array:
    """Map values to the range from 0 to 1, keeping their order, whatever their units.

        fraction = (1 + z / (1 + |z|)) / 2,  where z = (value - median) / spread

    The spread is half the distance from the 10th to the 90th percentile, so outliers do not matter.
    """
    sample = np.sort(values[:: len(values) // _SAMPLE + 1])
    low, median, high = (sample[len(sample) * tenths // 10] for tenths in (1, 5, 9))
    spread = (high - low) / 2 or sample[-1] - sample[0] or 1.0
    offsets = values - median
    return 0.5 + 0.5 * offsets / (spread + abs(offsets))


@cache
def _spaced_digits(digits: int, spacing: int) -> Array:
    """Return each whole number of `digits` bits, with its bits moved `spacing` places apart."""
    whole = np.arange(2**digits, dtype=np.int64)
    return np.sum([(whole >> bit & 1) << bit * spacing for bit in range(digits)], axis=0)
