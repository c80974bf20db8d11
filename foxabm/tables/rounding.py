"""Infer from a column's numbers how they were rounded when they were saved.

The checks must allow for rounding, or a correct program that prints three decimals would fail them.
A column may have been rounded to a number of decimals, to a number of significant digits, or to
single precision (float32). The *unit* of a rounded number is the place value of its last digit, so
the true value is within half a unit of it.
"""

from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.population.records.tally import EDGES

# Rounding to more decimals than this is treated as none, since it is comparable to the error of
# floating-point arithmetic.
_MAX_DECIMALS = 11
# Bins of belief are adjusted for rounding to at most this many decimals. Finer rounding is
# covered by the `edge_tolerance` that `BeliefBins` defines.
_MAX_BINNED_DECIMALS = 6
_LEAST_EDGE_TOLERANCE = 1e-7
_FLOAT32_ERROR = 2e-7  # the relative error of a float32, after one arithmetic operation
_SAMPLE = 200_000  # a longer column is judged from a random sample of this size
# In inferring the rounding, up to this share of the numbers may have more digits than the rest.
_EXCEPTION_SHARE = 1e-3


@dataclass(frozen=True)
class Rounding:
    """How the numbers of a column were rounded. The defaults stand for no rounding.

    decimals  the fewest decimal places that can represent the numbers
    digits    the fewest significant digits that can represent them
    single    whether they may have been stored as float32 at some point
    largest   an upper bound on the true values, which is 1 for a belief
    """

    decimals: int = _MAX_DECIMALS + 1
    digits: int = _MAX_DECIMALS + 1
    single: bool = False
    largest: float = np.inf

    def half_width(self, numbers: Array) -> Array:
        """Return how far the true value may be from each number, or NaN for a NaN.

        It is not known whether the column was rounded to decimals or to significant digits, so the
        larger unit is used. For a number d.dd x 10^e, that gives

            half width = max(10^-decimals, 10^(e - digits + 1)) / 2

        The relative error of a float32 is added if `single` is true.
        """
        size = np.abs(numbers)
        exponent = _exponents(np.clip(size, 1e-300, self.largest * (1 - 1e-9)))
        unit = np.maximum(10.0**-self.decimals, 10.0 ** (exponent - self.digits + 1))
        return unit / 2 + size * (_FLOAT32_ERROR if self.single else 0.0)

    @property
    def is_coarse(self) -> bool:
        """Whether the rounding is large enough to be mentioned in a note."""
        return min(self.decimals, self.digits) <= _MAX_BINNED_DECIMALS

    def __str__(self) -> str:
        if self.decimals <= self.digits:
            return f"the nearest {10.0**-self.decimals:g}"
        return f"{self.digits} significant digit{'s' * (self.digits > 1)}"


def rounding_of(numbers: Array, largest: float = np.inf) -> Rounding:
    """Infer the rounding of a column whose true values are at most `largest`.

    A few numbers may have more digits than the rest, so that one edited cell cannot hide the
    rounding.
    """
    if len(numbers) > _SAMPLE:
        numbers = np.random.default_rng(0).choice(numbers, _SAMPLE)
    numbers = np.abs(numbers)
    numbers = numbers[(numbers > 1e-30) & (numbers < min(largest, 1e30))]
    if len(numbers) == 0:
        return Rounding()
    exceptions = max(int(_EXCEPTION_SHARE * len(numbers)), int(len(numbers) >= 20))
    stored_single = np.count_nonzero(numbers.astype(np.float32) != numbers) <= exceptions
    tolerance = _FLOAT32_ERROR if stored_single else 1e-14
    decimals = fewest_decimals(numbers, tolerance, exceptions)
    mantissa_decimals = fewest_decimals(numbers / 10 ** _exponents(numbers), tolerance, exceptions)
    digits = Rounding.digits if mantissa_decimals is None else mantissa_decimals + 1
    return Rounding(
        Rounding.decimals if decimals is None else decimals,
        digits,
        single=bool(stored_single) or digits <= 9,  # nine digits are enough to print any float32
        largest=largest,
    )


def outcome_rounding(outcomes: Array, payoffs: list[float]) -> Rounding:
    """Infer the rounding of the outcomes, given the payoffs that the scenario allows.

    Outcomes take only a few values, so having few decimals is no evidence of rounding. They count
    as rounded only if they have some decimals, but fewer than a true payoff needs.
    """
    seen, needed = rounding_of(outcomes), fewest_decimals(np.array(payoffs))
    if seen.decimals == 0 or (needed is not None and needed <= seen.decimals):
        return Rounding(single=seen.single)
    return seen


def _exponents(sizes: Array) -> Array:
    """Return the exponent e of each positive number, when it is written as d.dd x 10^e."""
    return np.floor(np.log10(sizes) + 1e-12)


@dataclass(frozen=True)
class BeliefBins:
    """The bins in which to count beliefs that may have been rounded.

    edges     the boundaries between the bins
    rounding  how far a recorded belief may be from the true one
    edge_tolerance
              how near to an edge a true belief must be for rounding to move it to another bin
    """

    edges: Array
    rounding: float
    edge_tolerance: float


def belief_bins(beliefs: Array) -> BeliefBins:
    """Return bins whose edges are placed so that rounding moves no belief to another bin.

    Rounding to a unit u sends the interval ((k - 1/2) u, (k + 1/2) u) to k u, so a belief never
    crosses a half-way point (k + 1/2) u. Each of the default edges, `EDGES`, is therefore moved to
    the nearest half-way point. Beliefs that round to 0.5 get a bin of their own, of width u.

    If beliefs were rounded to significant digits, u is the unit of the largest beliefs. A smaller
    belief has a unit of u/10 or less, so it can be rounded onto a half-way point from as far as
    u/20 away. That distance is returned as `edge_tolerance`.
    """
    inner = beliefs[(beliefs > 1e-30) & (beliefs < 1)]
    single = np.array_equal(inner.astype(np.float32), inner)
    tolerance = _FLOAT32_ERROR if single else 1e-14
    exponents = _exponents(inner)
    mantissa_decimals = fewest_decimals(inner / 10**exponents, tolerance)
    if mantissa_decimals is None:
        return BeliefBins(EDGES, rounding=0.0, edge_tolerance=1e-12)

    largest_exponent = exponents.max() if len(inner) else -1
    decimals = int(min(mantissa_decimals - largest_exponent, _MAX_BINNED_DECIMALS))
    unit = 10.0**-decimals
    near_edges = np.floor(EDGES / unit + 1e-6) + 0.5
    around_even_odds = round(0.5 / unit) + np.array([-0.5, 0.5])
    edges = np.union1d(near_edges, around_even_odds) * unit

    most_decimals = fewest_decimals(inner, tolerance)
    one_unit_for_all = most_decimals is not None and most_decimals <= decimals
    edge_tolerance = (
        _LEAST_EDGE_TOLERANCE if one_unit_for_all else max(unit / 20, _LEAST_EDGE_TOLERANCE)
    )
    return BeliefBins(edges[edges < 1], rounding=unit / 2, edge_tolerance=edge_tolerance)


def payoff_rounding(totals: Array, payoffs: list[float]) -> float:
    """Return how far rounding may have moved each fox's total payoff.

    That is half a unit if the totals have some decimals, but fewer than the scenario's payoffs
    need. Otherwise it is zero.
    """
    shown, needed = fewest_decimals(totals), fewest_decimals(np.array(payoffs))
    if not shown or (needed is not None and shown >= needed):
        return 0.0
    return 0.5 * 10.0**-shown


def fewest_decimals(numbers: Array, tolerance: float = 1e-14, exceptions: int = 0) -> int | None:
    """Return the fewest decimal places that represent these numbers, or None if over 11 are needed.

    `tolerance` is a relative error, and up to `exceptions` of the numbers may need more places.
    """

    def fits(sample: Array, decimals: int) -> bool:
        """Return whether rounding to this many decimals leaves the sample unchanged."""
        close = np.isclose(sample.round(decimals), sample, rtol=tolerance, atol=0)
        return int(np.count_nonzero(~close)) <= exceptions

    for decimals in range(_MAX_DECIMALS + 1):
        if fits(numbers[:1000], decimals) and fits(numbers, decimals):
            return decimals
    return None
