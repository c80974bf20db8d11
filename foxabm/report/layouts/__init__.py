"""What each command's report says and shows, in order."""

from foxabm.report.layouts import compare, fit, paper, recover, run, sweep, trace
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
    "paper": paper.lay_out,
    "fit": fit.lay_out,
    "recover": recover.lay_out,
}


def lay_out(summary: Summary, tables: Tables) -> Layout:
    return _LAYOUTS[summary["command"]](summary, tables)
