"""Work out from a column's numbers how they were rounded before they were saved."""

from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.population.records.tally import EDGES

_MAX_DECIMALS = 11  # past these, rounding is lost in the noise of arithmetic
_FINEST_BINNED = 6  # decimals; finer rounding is covered by the blur
_BLUR = 1e-7
_FLOAT32_ERROR = 2e-7  # the relative error of a float32, with room for one operation on it
_SAMPLE = 200_000
_EXCEPTION_SHARE = 1e-3  # the share of numbers that may have more digits than their column


@dataclass(frozen=True)
class Rounding:
    """The fewest decimals, and the fewest significant digits, that hold a column's numbers."""

    decimals: int = _MAX_DECIMALS + 1
    digits: int = _MAX_DECIMALS + 1
    single: bool = False  # whether they may have been through float32
    largest: float = np.inf  # that a true value can be

    def half_width(self, numbers: Array) -> Array:
        """How far the true value may be from each number. It is NaN for NaN.

        Either limit may be the one that was applied, so the coarser counts. A number d.dd x 10^e
        with s significant digits has the unit 10^(e - s + 1).
        """
        size = np.abs(numbers)
        exponent = _exponents(np.clip(size, 1e-300, self.largest * (1 - 1e-9)))
        unit = np.maximum(10.0**-self.decimals, 10.0 ** (exponent - self.digits + 1))
        return unit / 2 + size * (_FLOAT32_ERROR if self.single else 0.0)

    @property
    def is_coarse(self) -> bool:
        return min(self.decimals, self.digits) <= _FINEST_BINNED

    def __str__(self) -> str:
        if self.decimals <= self.digits:
            return f"the nearest {10.0**-self.decimals:g}"
        return f"{self.digits} significant digit{'s' * (self.digits > 1)}"


def rounding_of(numbers: Array, largest: float = np.inf) -> Rounding:
    """A few numbers may have more digits, so that one edited cell cannot hide the rounding."""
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
    after_the_first = fewest_decimals(numbers / 10 ** _exponents(numbers), tolerance, exceptions)
    digits = Rounding.digits if after_the_first is None else after_the_first + 1
    return Rounding(
        Rounding.decimals if decimals is None else decimals,
        digits,
        single=bool(stored_single) or digits <= 9,  # nine digits print any float32
        largest=largest,
    )


def outcome_rounding(outcomes: Array, payoffs: list[float]) -> Rounding:
    """Outcomes take few values, so they count as rounded only if a stake needs more decimals."""
    seen, needed = rounding_of(outcomes), fewest_decimals(np.array(payoffs))
    if seen.decimals == 0 or (needed is not None and needed <= seen.decimals):
        return Rounding(single=seen.single)
    return seen


def _exponents(sizes: Array) -> Array:
    return np.floor(np.log10(sizes) + 1e-12)


@dataclass(frozen=True)
class BeliefBins:
    """How to count beliefs that may have been rounded."""

    edges: Array  # between the bins
    rounding: float  # how far a recorded belief may be from the true one
    blur: float  # how near an edge a true belief must be for its bin to be in doubt


def belief_bins(beliefs: Array) -> BeliefBins:
    """Bins whose edges rounding cannot carry a belief across.

    Rounding to a unit u sends ((k - 1/2) u, (k + 1/2) u) to k u, so a belief never crosses a
    half-way point (k + 1/2) u. Each usual edge therefore moves to the half-way point in its unit,
    and 0.5 gets the bin (0.5 - u/2, 0.5 + u/2) to itself.

    Under significant digits, u is the unit of the largest beliefs. A smaller belief has a unit of
    u/10 or less, so it can round onto a half-way point from u/20 away: that is the blur.
    """
    inner = beliefs[(beliefs > 1e-30) & (beliefs < 1)]
    single = np.array_equal(inner.astype(np.float32), inner)
    tolerance = _FLOAT32_ERROR if single else 1e-14
    exponents = _exponents(inner)
    mantissa_decimals = fewest_decimals(inner / 10**exponents, tolerance)
    if mantissa_decimals is None:
        return BeliefBins(EDGES, rounding=0.0, blur=1e-12)

    largest_exponent = exponents.max() if len(inner) else -1
    decimals = int(min(mantissa_decimals - largest_exponent, _FINEST_BINNED))
    unit = 10.0**-decimals
    near_edges = np.floor(EDGES / unit + 1e-6) + 0.5
    around_even_odds = round(0.5 / unit) + np.array([-0.5, 0.5])
    edges = np.union1d(near_edges, around_even_odds) * unit

    most_decimals = fewest_decimals(inner, tolerance)
    one_unit_for_all = most_decimals is not None and most_decimals <= decimals
    blur = _BLUR if one_unit_for_all else max(unit / 20, _BLUR)
    return BeliefBins(edges[edges < 1], rounding=unit / 2, blur=blur)


def payoff_rounding(totals: Array, payoffs: list[float]) -> float:
    """Half the last decimal, if the totals have some decimals, but fewer than the stakes do."""
    shown, needed = fewest_decimals(totals), fewest_decimals(np.array(payoffs))
    if not shown or (needed is not None and shown >= needed):
        return 0.0
    return 0.5 * 10.0**-shown


def fewest_decimals(numbers: Array, tolerance: float = 1e-14, exceptions: int = 0) -> int | None:
    """The fewest decimals that hold these numbers, but for `strays`, or None if they are many."""

    def fits(sample: Array, decimals: int) -> bool:
        close = np.isclose(sample.round(decimals), sample, rtol=tolerance, atol=0)
        return int(np.count_nonzero(~close)) <= exceptions

    for decimals in range(_MAX_DECIMALS + 1):
        if fits(numbers[:1000], decimals) and fits(numbers, decimals):
            return decimals
    return None
