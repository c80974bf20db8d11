"""Measure how often the 95% intervals of Sobol's indices hold the true values.

    python -m analysis.sobol_coverage

The measure is `wrong_in_good` in `simple`, which jumps as the policy changes. Four keys each take
one of 9 values, so the true indices follow from their definitions and a sweep of all 6,561
combinations. They are then estimated from many seeds. The results are in docs/sensitivity.md.
"""

import numpy as np
import pandas as pd

import foxabm
from analysis.common import show
from analysis.sizes import size
from foxabm.jobs.sensitivity.draws import read_draws, saltelli_design
from foxabm.jobs.sensitivity.sobol import interval, statistics_of

SEEDS, SAMPLES, LEVELS = size(400, 2), (16, 64, 512), size(9, 3)
RANGES = {
    "cost": (0.5, 2),
    "prior": (0.3, 0.7),
    "death_rate": (0.02, 0.1),
    "bad.p_badger": (0.6, 0.9),
}
VALUES = {key: np.linspace(*ends, LEVELS).tolist() for key, ends in RANGES.items()}

results = foxabm.sweep("simple", VALUES).table.set_index(list(VALUES)).wrong_in_good
grid, axes = results.to_numpy().reshape([LEVELS] * len(VALUES)), set(range(len(VALUES)))
true = {
    "mean": [grid.mean()],
    "first": [grid.mean(axis=tuple(axes - {k})).var() / grid.var() for k in sorted(axes)],
    "total": [grid.var(axis=k).mean() / grid.var() for k in sorted(axes)],
}
rows = []
for samples in SAMPLES:
    for seed in range(SEEDS):
        design = saltelli_design(read_draws(VALUES, None), samples, seed)
        values = results[pd.MultiIndex.from_frame(design)].to_numpy().reshape(-1, samples)
        statistics = statistics_of(values, seed)
        for name, truths in true.items():
            estimates = np.atleast_2d(getattr(statistics, name).T)
            for found, truth in zip(map(interval, estimates), truths, strict=True):
                covered, error = found["low"] <= truth <= found["high"], found["estimate"] - truth
                rows.append((samples, name, covered, abs(error), found["high"] - found["low"]))
table = pd.DataFrame(rows, columns=["samples", "statistic", "covered", "error", "width"])
show(table.groupby(["samples", "statistic"]).mean().reset_index())
