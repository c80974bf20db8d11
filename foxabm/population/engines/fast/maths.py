"""Branch-free exp, log and inverse normal, good to about 1e-14, that a compiler can vectorise.

A call to the C library would make each loop of the kernel scalar. So would a conversion between
floats and 64-bit integers, on processors without AVX-512, so the kernel's go through 32 bits.
"""

import math

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.population.engines.fast.compiling import inlined

# Polynomials, highest power first, each with an even number of terms.
_EXP = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_ATANH = tuple(2 / n for n in range(19, 0, -2))
# Algorithm AS 241 (Wichura 1988). Its third branch is for tails that 32 bits cannot reach.
MIDDLE = 0.425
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
_LN2_HIGH = 0.693145751953125  # few bits, so that a whole multiple of it is exact
_LN2_LOW = 1.4286068203094173e-06
_ROOT_HALF_BITS = int(np.float64(1 / _SQRT2).view(np.int64))


@inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Even and odd powers in separate chains, which the processor runs side by side."""
    square, odd, even = x * x, coefficients[0], coefficients[1]
    for k in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[k], even * square + coefficients[k + 1]
    return odd * x + even


@inlined
def exp(x: float) -> float:
    """For x <= 0. Below -700 it gives exp(-700)."""
    x = x if x > -700.0 else -700.0
    power = np.floor(x * (1 / _LN2) + 0.5)
    rest = x - power * _LN2_HIGH - power * _LN2_LOW
    return _polynomial(_EXP, rest) * np.int64((np.int32(power) + 1023) << 52).view(np.float64)


@inlined
def _log_of_ratio(numerator: float, denominator: float) -> float:
    """For a ratio within a factor of sqrt(2) of 1."""
    s = (numerator - denominator) / (numerator + denominator)
    return s * _polynomial(_ATANH, s * s)


@inlined
def log(x: float) -> float:
    """For positive, normal x."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    rest = np.int64(bits - (power << 52)).view(np.float64)
    return np.int32(power) * _LN2 + _log_of_ratio(rest, 1.0)


@inlined
def expit(x: float) -> float:
    small = exp(-abs(x))
    return (1.0 if x > 0 else small if x > -700.0 else 0.0) / (1 + small)


@inlined
def sum_over_larger(gap: float) -> float:
    """(e^a + e^b) / e^max(a, b), which is from 1 to 2, where gap = a - b."""
    return 1 + exp(-abs(gap))


@inlined
def log_quotient(numerator: float, denominator: float) -> float:
    """log(top / bottom), both from 1 to 2."""
    halve, double = numerator > _SQRT2 * denominator, denominator > _SQRT2 * numerator
    factor = 0.5 if halve else 2.0 if double else 1.0
    return _log_of_ratio(numerator * factor, denominator) + (
        _LN2 if halve else -_LN2 if double else 0.0
    )


@inlined
def ndtri_middle(u: float) -> float:
    """The standard normal quantile, for u within `MIDDLE` of 0.5."""
    offset = u - 0.5
    x = MIDDLE**2 - offset * offset
    return offset * _polynomial(_MIDDLE_NUMERATOR, x) / _polynomial(_MIDDLE_DENOMINATOR, x)


@inlined
def ndtri_tail(u: float) -> float:
    """The same for every other u from 2^-33 to 1 - 2^-33."""
    x = math.sqrt(-log(0.5 - abs(u - 0.5))) - 1.6
    return math.copysign(
        _polynomial(_TAIL_NUMERATOR, x) / _polynomial(_TAIL_DENOMINATOR, x), u - 0.5
    )


@inlined
def count_below(rising: Array, x: float) -> int:
    """`np.searchsorted` for one number, without branches to mispredict."""
    first, size = 0, len(rising)
    while size > 1:
        half = size >> 1
        first += half * (rising[np.uint64(first + half - 1)] < x)
        size -= half
    return first + (rising[first] < x)


@inlined
def padded_length(n: int | np.uint64) -> int:
    """Round a loop's length up: a few spare slots cost less than ending it one fox at a time."""
    return (np.int64(n) + 15) // 16 * 16  # type: ignore[return-value]
