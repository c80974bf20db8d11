"""Measure whether the paper's asymmetry holds for other parameters of the model with cues.

    python -m analysis.cue_asymmetry

The asymmetry is that more foxes are wrong about the good world than about the bad. The script maps
it exactly over the mean cue of the bad world's badgers and the cost of a badger. It then checks a
coarser grid by both routes, at other badger rates and standard deviations of the cues. The results
are in docs/paper.md, whose figure this redraws.
"""

import numpy as np
import pandas as pd

import foxabm
from analysis.common import both_routes, publish, show
from analysis.sizes import size, thinned
from foxabm.report.figures import sweep_maps

MEAN = "bad.badger_cue.mean"
SIDE = size(100, 2)  # cells along each side of the map
MAP = {MEAN: np.linspace(0.25, 1.75, SIDE), "cost": np.geomspace(1, 80, SIDE)}
SPOTS = {MEAN: thinned(np.arange(1, 8) / 4), "cost": size([1, 3, 9, 19, 40, 80], [1])}
CUES = [f"{world}.{who}_cue" for world in ("good", "bad") for who in ("badger", "rabbit")]


def variant(p_badger: float, sd: float) -> foxabm.Scenario:
    """Return `cues` with this badger rate in both worlds, and this sd for every cue."""
    rates = {"good.p_badger": p_badger, "bad.p_badger": p_badger}
    return foxabm.load("cues", rates | {f"{cue}.sd": sd for cue in CUES})


def summarise(cells: pd.DataFrame) -> None:
    """Print how many of a sweep's cells show the asymmetry, and where the others lie."""
    ratio = cells.wrong_in_good / cells.wrong_in_bad
    print(f"More are wrong in good in {(ratio > 1).sum():,} of {len(cells):,} cells")
    print(f"The ratio runs from {ratio.min():.3g} to {ratio.max():.3g}")
    print(f"The largest estimated error is {cells.error.max():.2g}. Where it does not hold:")
    show(cells.loc[ratio <= 1, [MEAN, "cost"]].agg(["min", "max"]).reset_index())


def draw_map() -> None:
    """Summarise and draw the fine map, which is exact and has the paper's badger rate and sd."""
    result = foxabm.sweep("cues", MAP)
    print(f"The map took {result.summary['seconds']['sweep']:.0f} s")
    summarise(result.table)
    labels = "Mean cue of badgers in the bad world", "Cost of a badger"
    publish(sweep_maps(result.table, MEAN, "cost", labels), "cue_asymmetry")


def check_spots() -> None:
    """Summarise the coarse grid, by both routes, at five pairs of badger rate and sd."""
    settings = thinned([(0.2, 0.5), (0.1, 0.5), (0.4, 0.5), (0.2, 0.3), (0.2, 0.8)])
    summarise(pd.concat([both_routes(variant(*s), SPOTS) for s in settings], ignore_index=True))


if __name__ == "__main__":
    draw_map()
    check_spots()
