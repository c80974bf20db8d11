"""Measure how far a fit can be trusted, by fitting experiments simulated from known learners.

    python -m analysis.recovery [learners] [small] [groups]

The script measures how often the true learner wins, how often a 95% interval contains the true
parameter (its coverage), and how often the test between groups gives a false alarm. Name one or
more of its three parts to run only those. The results are in docs/methods.md.

The task is `simple`, at 4 sites of 20 steps, with true parameters from `recover`'s usual ranges.
"""

import sys

import numpy as np
import pandas as pd

import foxabm
from analysis.common import show
from analysis.sizes import size
from foxabm.fitting.candidates import built_in_candidate
from foxabm.fitting.estimates import estimate
from foxabm.fitting.groups import compare_groups
from foxabm.fitting.observed import ObservedTrials

SITES = size(4, 1)


def learners() -> None:
    """Simulate ten experiments of 30 subjects from each of the six learners, and fit all six."""
    study = foxabm.recover("simple", size(30, 2), SITES, repeats=size(10, 1), seed=1, workers=1)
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
        study = foxabm.recover(
            "simple", foxes, SITES, repeats=repeats, learners=pair, seed=2, workers=1
        )
        found = pd.DataFrame(study.summary["learners"]).T[["wins", "coverage"]]
        show(found.reset_index().assign(subjects=foxes, experiments=repeats))


def groups(experiments: int = size(50, 1), splits: int = size(20, 1)) -> None:
    """Print how often the test finds a difference, at p < 0.05, between groups that do not differ.

    A fit does not use the groups, so each fitted experiment is split into groups at random many
    times.
    """
    scenario, name = foxabm.load("simple"), "delta-asymmetric"
    study = foxabm.recover(
        scenario, 40, SITES, repeats=experiments, learners=name, seed=3, workers=1
    )
    candidate, rng = built_in_candidate(name, scenario, (), has_cue=False), np.random.default_rng(3)
    rows = []
    for _, trials in study.trials.groupby("repeat"):
        estimates = estimate(
            candidate, ObservedTrials.of(scenario, trials.assign(missed=False)), seed=3
        )
        for first in (20, 8, 3):
            for _ in range(splits):
                labels = pd.Series(np.where(rng.permutation(40) < first, "a", "b"))
                tests = compare_groups(estimates, labels, len(rows)).set_index("parameter")
                rows.append(
                    {
                        "groups": f"{first} and {40 - first}",
                        "one comparison": (tests["p"] < 0.05).mean(),
                        "the gap": tests["p"]["gap_in_rate"] < 0.05,
                        "any, adjusted": (tests["p_adjusted"] < 0.05).any(),
                    }
                )
    show(pd.DataFrame(rows).groupby("groups").mean().reset_index())


if __name__ == "__main__":
    for part in (learners, small, groups):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
