"""Each figure is a function from tidy tables to a matplotlib Figure. None changes global style."""

from foxabm.report.figures import matplotlib_import  # noqa: F401 (before all else)
from foxabm.report.figures.audit import departure
from foxabm.report.figures.fits import (
    confusion,
    digging,
    digging_spread,
    learner_evidence,
    subject_parameters,
    true_against_fitted,
)
from foxabm.report.figures.grids import differences, sweep_lines, sweep_maps
from foxabm.report.figures.populations import (
    beliefs,
    checks,
    paper_beliefs,
)
from foxabm.report.figures.rules import cues, cues_and_policy, policy
from foxabm.report.figures.single_foxes import life, lives, two_lives
from foxabm.report.figures.steps import dig_rate, survival, wrong_over_time
from foxabm.report.figures.style import COLOURS, as_percent, as_png, new_figure, save, styled

__all__ = [
    "COLOURS",
    "as_percent",
    "as_png",
    "beliefs",
    "checks",
    "confusion",
    "cues",
    "cues_and_policy",
    "departure",
    "differences",
    "dig_rate",
    "digging",
    "digging_spread",
    "learner_evidence",
    "life",
    "lives",
    "new_figure",
    "paper_beliefs",
    "policy",
    "save",
    "styled",
    "subject_parameters",
    "survival",
    "sweep_lines",
    "sweep_maps",
    "true_against_fitted",
    "two_lives",
    "wrong_over_time",
]
