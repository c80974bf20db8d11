"""The parts of a report, and the functions that format its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Summary = dict[str, Any]
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class FigureSpec:
    """A figure's title and caption, and how to draw it.

    Drawing is put off until `draw` is called, so that printing a result does not load matplotlib.
    """

    title: str
    caption: str
    function: str  # the name of the drawing function in `foxabm.report.figures`
    arguments: tuple[Any, ...]

    def draw(self) -> "Figure":
        """Call the drawing function with the arguments, and return its figure."""
        from foxabm.report import figures

        return getattr(figures, self.function)(*self.arguments)


@dataclass(frozen=True, eq=False)
class Layout:
    """The content of one report.

    Attributes
    ----------
    title
        The heading of the page.
    lead
        The opening sentences, which state what was found. The page emphasises the first.
    headline
        The table of main results. Its cells are formatted text.
    figures
        The figures by name, in the order in which they are shown.
    verdict
        "pass", "fail" or "inconclusive", or None if nothing was checked.
    remarks
        Notes on the verdict and the headline. If there is a verdict, the first remark explains it.
    appendices
        Further tables of formatted text, by title.
    """

    title: str
    lead: list[str]
    headline: pd.DataFrame
    figures: dict[str, FigureSpec]
    verdict: str | None = None
    remarks: list[str] = field(default_factory=list)
    appendices: Tables = field(default_factory=dict)


def has_cues(scenario: Summary) -> bool:
    """Return whether a scenario, given as a dictionary, has cues."""
    return "badger_cue" in scenario["good"]


def nobody_survives(scenario: Summary) -> bool:
    """Return whether every fox dies in its first step.

    Death is independent of belief, so the exact route can still give the shares that survivors
    would have. A report must then explain what those shares mean.
    """
    return bool(scenario["death_rate"] == 1)


def plural(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 step" or "2,000 steps"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(share: float | None, digits: int = 2) -> str:
    """Format a share as a percentage with `digits` decimals, or as "-" if it is missing.

    A share too small for those decimals gets two significant digits, unless it is at most 1e-8.
    """
    if share is None or pd.isna(share):
        return "-"
    if 1e-8 < abs(share) < 10.0 ** -(digits + 2):
        return f"{100 * share:.2g}%"
    return f"{round(100 * share, digits) + 0:.{digits}f}%"  # adding 0 turns -0.0 into 0.0


def format_measure(name: str, value: float | None, digits: int = 3) -> str:
    """Format a payoff to `digits + 2` significant digits, or any other measure as a percentage."""
    if name != "payoff":
        return percent(value, digits)
    return "-" if value is None or pd.isna(value) else f"{value:.{digits + 2}g}"


def format_with_interval(name: str, value: float | None, ends: Sequence[float] | None) -> str:
    """Format a measure with its interval, if it has one, as in "12.50% (11.00 to 14.10)"."""
    if value is None or ends is None or pd.isna([value, *ends]).any():
        return format_measure(name, value, 2)
    digits = 2 if ends[1] - ends[0] > 0.0005 else 4  # a narrow interval needs more digits
    low, high = (format_measure(name, end, digits).removesuffix("%") for end in ends)
    return f"{format_measure(name, value, digits)} ({low} to {high})"
