"""The parts of a report, and how numbers are written in it."""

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
    """A figure not yet drawn, so that words alone never wait for matplotlib to load."""

    title: str
    caption: str
    function: str  # its name in `foxabm.report.figures`
    arguments: tuple[Any, ...]

    def draw(self) -> "Figure":
        from foxabm.report import figures

        return getattr(figures, self.function)(*self.arguments)


@dataclass(frozen=True, eq=False)
class Layout:
    title: str
    lead: list[str]  # the finding, in plain words
    headline: pd.DataFrame  # of text
    figures: dict[str, FigureSpec]
    verdict: str | None = None
    remarks: list[str] = field(default_factory=list)  # on the verdict and the headline
    appendices: Tables = field(default_factory=dict)  # of text, by title


def has_cues(scenario: Summary) -> bool:
    return "badger_cue" in scenario["good"]


def nobody_survives(scenario: Summary) -> bool:
    """Death is independent of belief, so exact shares exist even then, and need explaining."""
    return bool(scenario["death_rate"] == 1)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(share: float | None, digits: int = 2) -> str:
    if share is None or pd.isna(share):
        return "-"
    if 1e-8 < abs(share) < 10.0 ** -(digits + 2):
        return f"{100 * share:.2g}%"
    return f"{round(100 * share, digits) + 0:.{digits}f}%"


def format_measure(name: str, value: float | None, digits: int = 3) -> str:
    if name != "payoff":
        return percent(value, digits)
    return "-" if value is None or pd.isna(value) else f"{value:.{digits + 2}g}"


def format_with_interval(name: str, value: float | None, ends: Sequence[float] | None) -> str:
    if value is None or ends is None or pd.isna([value, *ends]).any():
        return format_measure(name, value, 2)
    digits = 2 if ends[1] - ends[0] > 0.0005 else 4
    low, high = (format_measure(name, end, digits).removesuffix("%") for end in ends)
    return f"{format_measure(name, value, digits)} ({low} to {high})"
