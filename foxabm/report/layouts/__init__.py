"""Decide what each command's report says and shows.

A *layout* is the content of a report: its sentences, its formatted tables and the figures that it
will draw. The terminal, a notebook and the HTML page all display the same layout. Start with
`elements.py`, which defines `Layout` and its parts, and then read `run.py`.

- `run.py` lays out the reports of `run`, `exact`, `simulate` and `check`.
- `compare.py`, `fit.py`, `paper.py`, `recover.py`, `sensitivity.py`, `sweep.py` and `trace.py` each
  lay out the report of the command of that name. Modules such as `run_figures.py`, `fit_tables.py`
  and `paper_claims.py` hold parts of those reports.
- The other modules hold sentences that several reports, or the app, share: on the `scenario`, the
  `learner`, the foxes' `beliefs` and `episodes`, a `verdict`, the `evidence` of a fit, and the
  `methods`.
- `formats.py` writes numbers as text.

Folders from older releases lack some keys and tables, so a layout must treat those as optional.
"""

from dataclasses import replace

from foxabm.report.layouts import compare, fit, paper, recover, run, sensitivity, sweep, trace
from foxabm.report.layouts.elements import Layout, Summary, Tables

__all__ = ["Layout", "lay_out"]

_LAYOUTS = {
    "run": run.lay_out,
    "exact": run.lay_out,
    "simulate": run.lay_out,
    "check": run.lay_out,
    "trace": trace.lay_out,
    "compare": compare.lay_out,
    "sweep": sweep.lay_out,
    "sensitivity": sensitivity.lay_out,
    "paper": paper.lay_out,
    "fit": fit.lay_out,
    "recover": recover.lay_out,
}


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of the report for the command that made this summary."""
    layout = _LAYOUTS[summary["command"]](summary, tables)
    return replace(layout, cautions=summary.get("cautions", []))
