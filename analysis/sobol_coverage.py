"""Measure how often the 95% intervals of Sobol's indices hold the true values.

    python -m analysis.sobol_coverage

The measures are the two shares of wrong foxes in `simple`, which jump as the policy changes. Four
keys each take one of 9 values, so the true indices follow from their definitions and a sweep of all
6,561 combinations. They are then estimated from many seeds. The script prints how often foxabm
counts the intervals as reliable, and how often each kind holds the truth. The results are in
docs/sensitivity.md.
"""

from itertools import product

import numpy as np
import pandas as pd

import foxabm
from analysis.common import show
from analysis.sizes import size
from foxabm.jobs.sensitivity.draws import read_draws, saltelli_design
from foxabm.jobs.sensitivity.sobol import interval, is_reliable, statistics_of

SEEDS, SAMPLES, LEVELS = size(400, 2), (16, 64, 512, 2048), size(9, 3)
RANGES = {
    "cost": (0.5, 2),
    "prior": (0.3, 0.7),
    "death_rate": (0.02, 0.1),
    "bad.p_badger": (0.6, 0.9),
}
VALUES = {key: np.linspace(*ends, LEVELS).tolist() for key, ends in RANGES.items()}


def true_values(grid: np.ndarray) -> dict[str, list[float]]:
    """Return the mean and the indices of a measure, given its value at every combination."""
    axes = set(range(grid.ndim))
    return {
        "mean": [grid.mean()],
        "first": [grid.mean(axis=tuple(axes - {k})).var() / grid.var() for k in sorted(axes)],
        "total": [grid.var(axis=k).mean() / grid.var() for k in sorted(axes)],
    }


results, rows = foxabm.sweep("simple", VALUES).table.set_index(list(VALUES)), []
for measure, samples in product(("wrong_in_good", "wrong_in_bad"), SAMPLES):
    true = true_values(results[measure].to_numpy().reshape([LEVELS] * len(VALUES)))
    for seed in range(SEEDS):
        design = pd.MultiIndex.from_frame(saltelli_design(read_draws(VALUES, None), samples, seed))
        values = results[measure][design].to_numpy().reshape(-1, samples)
        statistics, row = statistics_of(values, seed), {"reliable": is_reliable(values)}
        for name, truths in true.items():
            found = pd.DataFrame(map(interval, np.atleast_2d(getattr(statistics, name).T)))
            row[name] = ((found.low <= truths) & (truths <= found.high)).mean()
        row["error of total"] = abs(found.estimate - truths).mean()
        rows.append({"measure": measure, "samples": samples} | row)
show(pd.DataFrame(rows).groupby(["measure", "samples"]).mean().reset_index())
