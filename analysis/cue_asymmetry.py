"""The sweep that the paper lacks: does the asymmetry hold across the cue model's parameters?"""

import numpy as np
import pandas as pd

import foxabm
from analysis.common import both_routes, publish, show
from foxabm.report.figures import sweep_maps

MEAN = "bad.badger_cue.mean"
GRID = {MEAN: np.arange(1, 8) / 4, "cost": [1, 3, 9, 19, 40, 80]}
CUES = [f"{world}.{who}_cue" for world in ("good", "bad") for who in ("badger", "rabbit")]


def variant(p_badger: float, sd: float) -> foxabm.Scenario:
    rates = {"good.p_badger": p_badger, "bad.p_badger": p_badger}
    return foxabm.load("cues", rates | {f"{cue}.sd": sd for cue in CUES})


tables = {
    (p_badger, sd): both_routes(variant(p_badger, sd), GRID)
    for p_badger, sd in [(0.2, 0.5), (0.1, 0.5), (0.4, 0.5), (0.2, 0.3), (0.2, 0.8)]
}
cells = pd.concat(tables, names=["p_badger", "sd", "cell"]).reset_index()
cells["ratio"] = cells.wrong_in_good / cells.wrong_in_bad
cells["more_in_good"] = cells.wrong_in_good > cells.wrong_in_bad
print(f"More are wrong in good in {cells.more_in_good.sum()} of {len(cells)} cells")
for keys in (["p_badger", "sd"], [MEAN], ["cost"]):
    summary = cells.groupby(keys).agg(
        holds=("more_in_good", "mean"), least=("ratio", "min"), most=("ratio", "max")
    )
    show(summary.reset_index())
labels = "Loudness of badgers in the bad world", "Cost of a badger"
publish(sweep_maps(tables[0.2, 0.5], MEAN, "cost", labels), "cue_asymmetry")
