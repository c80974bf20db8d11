"""What the reports of a run and of a comparison say about episodes of anxiety."""

import pandas as pd

from foxabm.report.layouts.elements import Summary
from foxabm.report.layouts.formats import percent


def who_has_had_one(results: Summary) -> list[str]:
    """Return a sentence on episodes in the first world, if its measures in `results` have them."""
    world, shares = next(iter(results.items()))
    if pd.isna(shares.get("prevalence")):
        return []
    now, ever, relapsed = (
        percent(shares[name], 1) for name in ("prevalence", "lifetime_prevalence", "relapsed")
    )
    return [
        f"Of the survivors born in the {world} world, {now} are in an episode of anxiety, {ever} "
        f"have had one, and {relapsed} have relapsed."
    ]


def how_they_change(differences: pd.DataFrame) -> list[str]:
    """Return a sentence on episodes in the first world of a comparison, if it has them."""
    world = differences.world.iloc[0]
    rows = differences[differences.world == world].set_index("measure")
    if "relapsed" not in rows.index:
        return []
    ever, relapsed = (
        f"from {percent(rows['first'][name], 1)} to {percent(rows['second'][name], 1)}"
        for name in ("lifetime_prevalence", "relapsed")
    )
    return [
        f"In the {world} world, the share that has had an episode of anxiety goes {ever}, and the "
        f"share that has relapsed {relapsed}."
    ]
