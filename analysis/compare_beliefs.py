"""Compare simulated and exact beliefs in pandas, as an example of using foxabm from Python.

    python -m analysis.compare_beliefs

For the scenario in runs/noisy_badgers.toml, the script prints the share of survivors in each of six
bins of belief by both routes, and then the verdict.
"""

from pathlib import Path

import pandas as pd

import foxabm
from analysis.sizes import size

policy = foxabm.solve(Path(__file__).parent.parent / "runs" / "noisy_badgers.toml")
exact, foxes = foxabm.propagate(policy), foxabm.simulate(policy, size(20_000, 1000), seed=1)

# The edges stay clear of 0.4, the prior, where some foxes sit exactly.
bins = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]
survivors, joint = foxes.table.query("alive"), exact.beliefs()
for table in (survivors, joint):
    table["bin"] = pd.cut(table.belief, bins, include_lowest=True)

shares = {
    "simulated": survivors.groupby("world", observed=True)["bin"].value_counts(normalize=True),
    "exact": joint.groupby(["world", "bin"], observed=True).share.sum(),
}
print(pd.concat(shares, axis=1).sort_index().round(4))
print(foxabm.validate(exact, foxes))
