"""Find how often the paper's main claim holds over ranges of all its numbers, and which decide it.

    python -m analysis.discussion.main_claim

The claim is that more foxes wrongly fear the good world than wrongly trust the bad one. It holds in
a draw if the first share exceeds the second by more than their numerical errors. Sobol's indices
are those of a measure that is 1 where it holds, and 0 elsewhere. The reward stays at 1, because
only its ratio to the cost affects a belief. The results are in section 12 of docs/discussion.md,
whose figure this redraws.
"""

import numpy as np
import pandas as pd

import foxabm
from analysis.common import publish, show
from analysis.sizes import size
from foxabm.jobs.sensitivity.sobol import interval, statistics_of
from foxabm.report.figures import COLOURS, as_percent, new_figure, styled

SAMPLES, FOXES = size((1024, 50_000), (4, 2000))
SHARED = {"prior": "0.3:0.7", "death_rate": "0.02:0.1", "steps": size("10:40", "2:3")}
DRAWS = {
    "simple": SHARED | {"cost": "0.5:2", "good.p_badger": "0.1:0.4", "bad.p_badger": "0.6:0.9"},
    "cues": SHARED
    | {"cost": "9.5:38", "good.p_badger": "0.1:0.3", "bad.p_badger": "0.1:0.3"}
    | {"good.badger_cue.mean": "1.6:2.4", "bad.badger_cue.mean": "0.6:1.4"}
    | {f"{world}.rabbit_cue.mean": "-0.1:0.1" for world in ("good", "bad")}
    | {f"{w}.{who}_cue.sd": "0.4:0.6" for w in ("good", "bad") for who in ("badger", "rabbit")},
}


def study(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the independent draws with whether the claim holds in each, and its indices."""
    result = foxabm.sensitivity(name, DRAWS[name], SAMPLES, FOXES, seed=1)
    if result.summary["validation"]["verdict"] != "pass":
        raise SystemExit(f"The two routes do not agree: {result}")
    cells = result.tables["sweep"]
    lead = cells.wrong_in_good - cells.wrong_in_bad
    cells = cells.assign(holds=lead > 2 * cells.error, reversed=lead < -2 * cells.error)
    statistics = statistics_of(cells.holds.to_numpy(float).reshape(-1, SAMPLES), seed=1)
    draws = cells[: 2 * SAMPLES]
    print(f"{name}: the claim holds in", interval(statistics.mean))
    where = [draws.explores.rename("digs"), (draws.prior > 0.5).rename("prior over 0.5")]
    for by in (np.zeros(len(draws)), where[0], where[1], where):
        outcomes = draws.groupby(by)[["holds", "reversed", "wrong_in_good", "wrong_in_bad"]]
        show(outcomes.mean().assign(draws=outcomes.size()).reset_index())
    indices = pd.DataFrame(map(interval, statistics.total.T), list(DRAWS[name]))
    indices = indices.assign(first=statistics.first[0]).sort_values("estimate", ascending=False)
    show(indices.reset_index())
    return draws, indices


with styled():
    figure, axes = new_figure(2, 2, height=6.4, width=9, height_ratios=[2, 3])
    titles = {"simple": "Without cues", "cues": "With cues"}
    for (name, title), (left, right) in zip(titles.items(), axes, strict=True):
        draws, indices = study(name)
        left.barh(indices.index, indices.estimate, color="#5b7fa6")
        left.hlines(indices.index, indices.low, indices.high, "black", lw=1)
        left.set(title=title, xlabel="Total Sobol index of whether the claim holds", xlim=(0, 1))
        left.invert_yaxis()
        styles = zip(indices.index, COLOURS.values(), ("-", "--", ":"), strict=False)
        for key, colour, dashes in styles:
            eighth = (8 * (draws[key].rank(method="first") - 1) // len(draws) + 0.5) / 8
            right.plot(
                draws.holds.groupby(eighth).mean(), dashes, marker=".", color=colour, label=key
            )
        right.set(xlabel="Position in the key's range", ylabel="Draws in which the claim holds")
        right.set(xlim=(0, 1), ylim=(0, 1.02))
        as_percent(right.yaxis)
        right.legend()
    publish(figure, "main_claim")
