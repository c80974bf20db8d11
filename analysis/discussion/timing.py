"""Find which timing of a fixed exposure leaves the fewest foxes anxious, and how many relapse.

    python -m analysis.discussion.timing

A life has 40 steps, of which ten in a row are exposure. An episode is three or more anxious steps
in a row. The script moves the exposure through the life, with and without cues, and with and
without a habit. The results are in section 11 of docs/discussion.md, whose figure this redraws.
"""

import pandas as pd

import foxabm
from analysis.common import FOXES, publish, show
from analysis.sizes import size, thinned
from foxabm.report.figures import as_percent, new_figure, styled

STEPS, DOSE = size((40, 10), (6, 2))
STARTS = thinned(range(1, STEPS - DOSE + 2, 3))
HABITS = {"no habit": (0, "black", "-"), "a habit of 0.4": (0.4, "#b8860b", "--")}
SCENARIOS = {"Without cues": ("simple", {}), "With cues": ("cues", {"exposure.up_to_cue": 0.8})}
MEASURES = {"prevalence": "In an episode at the end", "relapsed": "Have relapsed"}


def by_timing(name: str, changes: dict[str, float]) -> tuple[pd.DataFrame, pd.Series]:
    """Return the results at each timing, and without exposure. Stop if the routes disagree."""
    keys = {"steps": STEPS, "episodes.lasting": 3, "exposure": {"first_step": 1, "last_step": 1}}
    base, starts = foxabm.load(name, keys | changes), pd.Series(STARTS)
    cells = pd.DataFrame({"exposure.first_step": starts, "exposure.last_step": starts + DOSE - 1})
    treated = foxabm.sweep(base, cells=cells, foxes=FOXES, seed=1)
    untreated = foxabm.sweep(foxabm.load(base, {"exposure": None}), {"steps": STEPS}, FOXES, seed=1)
    for result in (treated, untreated):
        if result.summary["validation"]["verdict"] != "pass":
            raise SystemExit(f"The two routes do not agree: {result.summary['validation']}")
    return treated.table, untreated.table.iloc[0]


columns = [f"{name}_in_good" for name in ("prevalence", "lifetime_prevalence", "relapsed")]
columns += ["payoff_in_bad", "error"]
with styled():
    figure, axes = new_figure(2, 2, height=5.2, sharex=True)
    for (title, (name, changes)), panels in zip(SCENARIOS.items(), axes.T, strict=True):
        for habit, (stickiness, colour, dashes) in HABITS.items():
            table, untreated = by_timing(name, changes | {"learner.stickiness": stickiness})
            print(f"{title}, {habit}. The last row has no exposure.")
            show(
                pd.concat([table, untreated.to_frame().T])[
                    ["exposure.first_step", *columns]
                ].astype(float)
            )
            starts = table["exposure.first_step"]
            for ax, measure in zip(panels, MEASURES, strict=True):
                column = f"{measure}_in_good"
                ax.plot(starts, table[column], color=colour, ls=dashes, label=habit)
                ax.plot(starts, table[f"simulated_{column}"], "o", ms=3, color=colour)
                ax.axhline(untreated[column], color=colour, ls=":", label=f"{habit}, no exposure")
        panels[0].set(title=title)
        panels[1].set(xlabel="First step of exposure")
    for row, label in zip(axes, MEASURES.values(), strict=True):
        row[0].set(ylabel=label)
        for ax in row:
            ax.set(ylim=(0, 1.1 * ax.get_ylim()[1]))
            as_percent(ax.yaxis)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    publish(figure, "timing")
