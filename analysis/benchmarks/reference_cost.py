"""Measure how much time the check against the reference model adds to a default run.

    python -m analysis.benchmarks.reference_cost

Times are CPU times of this process, and the result is the median of seven runs. The results are in
docs/validation.md.
"""

from statistics import median
from time import process_time

import pandas as pd

import foxabm
from analysis.common import show
from analysis.sizes import size
from foxabm.common.defaults import DEFAULT_FOXES
from foxabm.validation.against_reference import ReferenceChecks
from foxabm.validation.recorded_trials import RecordedTrials

REPEATS = size(7, 1)
FOXES = size(DEFAULT_FOXES, 1000)


def share_of_a_run(name: str) -> float:
    """Return the time of the reference checks, divided by that of the rest of a run.

    The run writes no report, which would take longer than everything else.
    """
    start = process_time()
    result = foxabm.run(name, FOXES, seed=1)
    middle = process_time()
    lives = RecordedTrials(result.policy.scenario, result.population.first_trials)
    ReferenceChecks(result.policy, lives).explanation()
    reference = process_time() - middle
    return reference / (middle - start - reference)


if __name__ == "__main__":
    names = ["simple", "cues"]
    added = [median(share_of_a_run(name) for _ in range(REPEATS)) for name in names]
    show(pd.DataFrame({"scenario": names, "added by the reference": added}))
