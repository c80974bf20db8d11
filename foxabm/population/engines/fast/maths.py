"""Versions of exp, log and the normal quantile that have no branches, and so can be vectorised.

Their relative error is about 1e-14. A call to the C library's versions would keep a loop from being
vectorised. So would a conversion between floats and 64-bit integers, on processors without AVX-512,
and the kernel therefore converts through 32-bit integers.

A 64-bit float holds its exponent, plus 1023, above 52 bits of fraction. `exp` and `log` write and
read that exponent directly.
"""

import math

import numpy as np

from foxabm.common.compiling import inlined
from foxabm.common.log_odds import Array

# The coefficients of polynomials, highest power first. Each has an even number of terms. The first
# two are the Taylor series of e^x and, as a polynomial in s^2, of 2 atanh(s) / s.
_EXP = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_ATANH = tuple(2 / n for n in range(19, 0, -2))
# The normal quantile is a ratio of polynomials, by algorithm AS 241 (Wichura 1988). That has one
# formula for the middle, one for the tails, and one for the far tails. The last is left out, since
# a 32-bit random number cannot reach them.
MIDDLE = 0.425  # the middle formula applies to probabilities within this distance of 0.5
_MIDDLE_NUMERATOR = (
    2509.0809287301227,
    33430.57558358813,
    67265.7709270087,
    45921.95393154987,
    13731.69376550946,
    1971.5909503065513,
    133.14166789178438,
    3.3871328727963665,
)
_MIDDLE_DENOMINATOR = (
    5226.495278852854,
    28729.085735721943,
    39307.89580009271,
    21213.794301586597,
    5394.196021424751,
    687.1870074920579,
    42.31333070160091,
    1.0,
)
_TAIL_NUMERATOR = (
    0.0007745450142783414,
    0.022723844989269184,
    0.2417807251774506,
    1.2704582524523684,
    3.6478483247632045,
    5.769497221460691,
    4.630337846156546,
    1.4234371107496835,
)
_TAIL_DENOMINATOR = (
    1.0507500716444169e-09,
    0.0005475938084995345,
    0.015198666563616457,
    0.14810397642748008,
    0.6897673349851,
    1.6763848301838038,
    2.053191626637759,
    1.0,
)

_LN2, _SQRT2 = math.log(2), math.sqrt(2)
# ln 2 as a sum of two parts. The first has few bits, so its integer multiples are exact.
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
_ROOT_HALF_BITS = int(np.float64(1 / _SQRT2).view(np.int64))


@inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Evaluate a polynomial by Horner's rule.

    The even and the odd powers are summed separately, so that the processor can do both at once.
    """
    square, odd, even = x * x, coefficients[0], coefficients[1]
    for k in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[k], even * square + coefficients[k + 1]
    return odd * x + even


@inlined
def exp(x: float) -> float:
    """Return e^x for x <= 0. Below -700, return e^-700.

    With x = power * ln 2 + rest, the result is 2^power times the Taylor series of e^rest.
    """
    x = x if x > -700.0 else -700.0
    power = np.floor(x * (1 / _LN2) + 0.5)
    rest = x - power * _LN2_HIGH - power * _LN2_LOW
    return _polynomial(_EXP, rest) * np.int64((np.int32(power) + 1023) << 52).view(np.float64)


@inlined
def _log_of_ratio(numerator: float, denominator: float) -> float:
    """Return the logarithm of a ratio that is within a factor of sqrt(2) of 1.

    It uses the series of ln(a / b) = 2 atanh((a - b) / (a + b)).
    """
    s = (numerator - denominator) / (numerator + denominator)
    return s * _polynomial(_ATANH, s * s)


@inlined
def log(x: float) -> float:
    """Return ln x, for a positive x that is not subnormal.

    With x = 2^power * rest, and rest within a factor of sqrt(2) of 1, the result is
    power * ln(2) + ln(rest).
    """
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    rest = np.int64(bits - (power << 52)).view(np.float64)
    return np.int32(power) * _LN2 + _log_of_ratio(rest, 1.0)


@inlined
def expit(x: float) -> float:
    """Return the logistic function, 1 / (1 + e^-x). Below -700, return 0."""
    small = exp(-abs(x))
    return (1.0 if x > 0 else small if x > -700.0 else 0.0) / (1 + small)


@inlined
def sum_over_larger(gap: float) -> float:
    """Return (e^a + e^b) / e^max(a, b), given gap = a - b. The result is from 1 to 2."""
    return 1 + exp(-abs(gap))


@inlined
def log_quotient(numerator: float, denominator: float) -> float:
    """Return ln(numerator / denominator), where both are from 1 to 2."""
    halve, double = numerator > _SQRT2 * denominator, denominator > _SQRT2 * numerator
    factor = 0.5 if halve else 2.0 if double else 1.0
    return _log_of_ratio(numerator * factor, denominator) + (
        _LN2 if halve else -_LN2 if double else 0.0
    )


@inlined
def ndtri_middle(u: float) -> float:
    """Return the standard normal quantile of a probability u that is within `MIDDLE` of 0.5."""
    offset = u - 0.5
    x = MIDDLE**2 - offset * offset
    return offset * _polynomial(_MIDDLE_NUMERATOR, x) / _polynomial(_MIDDLE_DENOMINATOR, x)


@inlined
def ndtri_tail(u: float) -> float:
    """Return the standard normal quantile of a u that is further than `MIDDLE` from 0.5.

    It must be from 2^-33 to 1 - 2^-33.
    """
    x = math.sqrt(-log(0.5 - abs(u - 0.5))) - 1.6
    return math.copysign(
        _polynomial(_TAIL_NUMERATOR, x) / _polynomial(_TAIL_DENOMINATOR, x), u - 0.5
    )


@inlined
def count_below(rising: Array, x: float) -> int:
    """Return how many of the sorted values are below x, by a binary search without branches."""
    first, size = 0, len(rising)
    while size > 1:
        half = size >> 1
        first += half * (rising[np.uint64(first + half - 1)] < x)
        size -= half
    return first + (rising[first] < x)


@inlined
def padded_length(n: int | np.uint64) -> int:
    """Round the length of a loop up to a multiple of 16, so that it fills whole vectors.

    Computing a few spare slots is quicker than finishing the loop one fox at a time.
    """
    return (np.int64(n) + 15) // 16 * 16  # type: ignore[return-value]
