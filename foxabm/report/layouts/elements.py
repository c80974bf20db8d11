"""The parts of a report."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Summary = dict[str, Any]
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class FigureSpec:
    """A figure's words, and how to draw it.

    Drawing is put off until `draw` is called, so that printing a result does not load matplotlib.
    """

    title: str
    caption: str  # what to see in the figure, and how to read it
    alt: str  # what the figure looks like, for a reader who cannot see it
    function: str  # the name of the drawing function in `foxabm.report.figures`
    arguments: tuple[Any, ...]
    folded: bool = False  # whether the page hides it until the reader asks for more figures

    def draw(self) -> "Figure":
        """Call the drawing function with the arguments, and return its figure."""
        from foxabm.report import figures

        return getattr(figures, self.function)(*self.arguments)


@dataclass(frozen=True, eq=False)
class TextTable:
    """A table whose cells are formatted text, with the meaning of each term that it uses."""

    title: str
    rows: pd.DataFrame
    terms: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """The content of one report, in the order in which the page shows it.

    Attributes
    ----------
    cautions
        Sentences on a table that is probably not what the user meant. They come before all else.
    question
        The question that the job answers.
    warnings
        Sentences on whatever failed or is in doubt. If there are any, the first is the headline.
    lead
        The sentences that state what was found. Without warnings, the first is the headline.
    conclusions
        Paragraphs that follow the lead, one for each further question that the job answers.
    verdict
        "pass", "fail" or "inconclusive", or None if there is no verdict on the results.
    trust
        Sentences on how far the finding can be trusted.
    model
        Paragraphs on the model. The first tells its story, and the terminal leaves that one out.
    results
        The table of main results.
    notes
        Further remarks on the results.
    figures
        The figures, by name.
    checks
        Sentences on what was checked and what was not. The page folds them away.
    appendices
        Further tables, which the page folds away.
    methods
        The sentences of a paragraph that an author can adapt for a manuscript.
    """

    cautions: list[str] = field(default_factory=list)
    question: str
    warnings: list[str] = field(default_factory=list)
    lead: list[str]
    conclusions: list[str] = field(default_factory=list)
    verdict: str | None = None
    trust: list[str]
    model: list[str]
    results: TextTable
    notes: list[str] = field(default_factory=list)
    figures: dict[str, FigureSpec]
    checks: list[str] = field(default_factory=list)
    appendices: list[TextTable] = field(default_factory=list)
    methods: list[str]

    @property
    def alert(self) -> str | None:
        """The word that introduces the warnings, or None if there are none."""
        if not self.warnings:
            return None
        return self.verdict.upper() if self.verdict in ("fail", "inconclusive") else "CAUTION"

    @property
    def opening(self) -> list[str]:
        """The warnings and then the lead. The first of these sentences is the headline."""
        first, *others = *self.warnings, *self.lead
        return [f"{self.alert}: {first}" if self.alert else first, *others]

    @property
    def assurance(self) -> str:
        """The paragraph on how far to trust the finding, which starts with any verdict."""
        verdict = [f"Verdict: {self.verdict.upper()}."] if self.verdict else []
        return " ".join([*verdict, *self.trust])
