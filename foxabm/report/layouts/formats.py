"""Write numbers as text."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from foxabm.report.labels import MEANS


def percent(share: float | None, digits: int = 2) -> str:
    """Format a share as a percentage with `digits` decimals, or as "-" if it is missing.

    A share too small for those decimals gets two significant digits, unless it is at most 1e-8.
    """
    if share is None or pd.isna(share):
        return "-"
    if 1e-8 < abs(share) < 10.0 ** -(digits + 2):
        return f"{100 * share:.2g}%"
    return f"{round(100 * share, digits) + 0:.{digits}f}%"  # adding 0 turns -0.0 into 0.0


def format_number(value: float | None) -> str:
    """Format a number to three significant digits, or as a whole number from 100 up to 1e7."""
    if value is None or pd.isna(value):
        return "-"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def format_setting(value: Any, digits: int = 6) -> str:
    """Format the value of a scenario's key, which may be a number, a word or a truth value."""
    if pd.isna(value) or value == "":
        return "blank"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def format_measure(name: str, value: float | None, digits: int = 3) -> str:
    """Format a mean to `digits + 2` significant digits, or any other measure as a percentage."""
    if name not in MEANS:
        return percent(value, digits)
    return "-" if value is None or pd.isna(value) else f"{value + 0:.{digits + 2}g}"


def format_with_interval(name: str, value: float | None, ends: Sequence[float] | None) -> str:
    """Format a measure with its interval, if it has one, as in "12.50% (11.00 to 14.10)"."""
    if value is None or ends is None or pd.isna([value, *ends]).any():
        return format_measure(name, value, 2)
    digits = 2 if ends[1] - ends[0] > 0.0005 else 4  # a narrow interval needs more digits
    low, high = (format_measure(name, end, digits).removesuffix("%") for end in ends)
    return f"{format_measure(name, value, digits)} ({low} to {high})"


def format_estimate(row: Mapping[str, Any]) -> str:
    """Format a row's `estimate` with its `low` and `high`, as in "0.96 (0.77 to 1.14)".

    All three have the decimals that give the interval's width to two significant digits.
    """
    if pd.isna(row["low"]) or pd.isna(row["high"]):
        return format_number(row["estimate"])
    width = row["high"] - row["low"]
    digits = max(1 - math.floor(math.log10(width)), 2 if width < 10 else 0) if width > 0 else 2
    numbers = (round(row[key], digits) + 0 for key in ("estimate", "low", "high"))
    return "{} ({} to {})".format(*(f"{number:,.{digits}f}" for number in numbers))


def format_p(p: float) -> str:
    """Format a p-value, as in "p = 0.03". A very small one is only approximate, and is bounded."""
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
