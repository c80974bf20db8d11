"""Measure how far a fit can be trusted, by fitting experiments simulated from known learners.

    python -m analysis.recovery [learners] [small]

The script measures how often the true learner wins, and how often a 95% interval contains the true
parameter (its coverage). Name one of its two parts to run only that. The results are in
docs/methods.md.

The task is `simple`, at 4 sites of 20 steps, with true parameters from `recover`'s usual ranges.
"""

import sys

import pandas as pd

import foxabm
from analysis.common import show
from analysis.sizes import size

SITES = size(4, 1)


def learners() -> None:
    """Simulate ten experiments of 30 subjects from each of the six learners, and fit all six."""
    study = foxabm.recover("simple", size(30, 2), SITES, repeats=size(10, 1), seed=1)
    show(pd.DataFrame(study.summary["learners"]).T.drop(columns="parameters").reset_index())
    show(study.tables["recovery"])
    show(study.table.query("true != fitted and experiments > 0"))
    print(*study.summary["notes"])


def small() -> None:
    """Simulate and fit experiments with one subject and with five, for the two delta learners.

    So few subjects say little about the group, and its prior stays vague.
    """
    for foxes, repeats in ((1, size(100, 1)), (5, size(40, 1))):
        pair = "delta,delta-asymmetric"
        study = foxabm.recover("simple", foxes, SITES, repeats=repeats, learners=pair, seed=2)
        found = pd.DataFrame(study.summary["learners"]).T[["wins", "coverage"]]
        show(found.reset_index().assign(subjects=foxes, experiments=repeats))


if __name__ == "__main__":
    for part in (learners, small):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
