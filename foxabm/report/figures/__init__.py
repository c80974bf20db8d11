"""Functions that draw foxabm's figures, and the parts from which to build one of your own.

Each figure is a function that takes tidy tables and returns a matplotlib Figure, to which it
attaches a table of what it drew, for the report's CSV file. None changes matplotlib's global style.
For a figure of a report, `result.figure(name)` is quicker, as it chooses the tables for you.
docs/figures.md describes those figures.

Start with `style.py`, which has the parts: `styled`, `new_figure`, `as_percent`, `as_png` and
`COLOURS`. `COLOURS` is a dictionary of hex colours for the worlds ("good", "bad", "actual"), the
occupants ("rabbit", "badger"), the choices ("dig", "pass") and a neutral grey ("idle").

- `populations.py` draws a population's final beliefs, and the p-values of the checks.
- `steps.py` draws a population step by step.
- `single_foxes.py` draws the lives of single foxes.
- `audit.py` draws the first recorded step that the model rules out.
- `policies.py` draws the cues and the policy.
- `dig_probabilities.py` shades a policy by its probability of digging.
- `sweeps.py` draws a sweep over one key and a comparison, and `heat_maps.py` a sweep over two.
- `sensitivity.py` draws Sobol's indices, and a measure against each of several keys.
- `fits.py` draws a fit, `claims.py` its gaps and effects, and `recovery.py` a recovery study.
- `saving.py` has `save`, which writes a figure's files.
- `given_axes.py` lets any of these functions draw on the user's own axes.
- `theme.py` and `font.py` hold matplotlib's settings, and `matplotlib_import.py` imports
  matplotlib even if the environment names an unknown backend.
"""

from foxabm.report.figures import matplotlib_import  # noqa: F401 (must be imported first)
from foxabm.report.figures.audit import departure
from foxabm.report.figures.claims import claims
from foxabm.report.figures.fits import (
    digging,
    digging_spread,
    learner_evidence,
    subject_parameters,
)
from foxabm.report.figures.heat_maps import sweep_maps
from foxabm.report.figures.policies import cues, cues_and_policy, policy
from foxabm.report.figures.populations import (
    beliefs,
    checks,
    paper_beliefs,
)
from foxabm.report.figures.recovery import confusion, true_against_fitted
from foxabm.report.figures.saving import save
from foxabm.report.figures.sensitivity import effects, sobol_indices
from foxabm.report.figures.single_foxes import life, lives, two_lives
from foxabm.report.figures.steps import dig_rate, episodes, survival, wrong_over_time
from foxabm.report.figures.style import COLOURS, as_percent, as_png, new_figure, styled
from foxabm.report.figures.sweeps import differences, sweep_lines

__all__ = [
    "COLOURS",
    "as_percent",
    "as_png",
    "beliefs",
    "checks",
    "claims",
    "confusion",
    "cues",
    "cues_and_policy",
    "departure",
    "differences",
    "dig_rate",
    "digging",
    "digging_spread",
    "effects",
    "episodes",
    "learner_evidence",
    "life",
    "lives",
    "new_figure",
    "paper_beliefs",
    "policy",
    "save",
    "sobol_indices",
    "styled",
    "subject_parameters",
    "survival",
    "sweep_lines",
    "sweep_maps",
    "true_against_fitted",
    "two_lives",
    "wrong_over_time",
]
