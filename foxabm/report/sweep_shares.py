"""Choose the shares that a sweep's sentences and figures show, and name them truly.

A sweep stores its shares by world of birth. If worlds can switch, those do not count wrong foxes,
so the shares by present world are shown in their place.
"""

from typing import NamedTuple

import pandas as pd

from foxabm.common.belief_classes import wrong_belief

_BY_BIRTH = {"bad": "wrong_in_bad", "good": "wrong_in_good", "actual": "believe_bad_in_actual"}


class Share(NamedTuple):
    """One world's share of wrong foxes, in each cell of a sweep."""

    values: pd.Series  # named after the column of the sweep that it comes from
    label: str  # for a figure or a table
    phrase: str  # follows "the share of" in a sentence
    route: str  # "exact" or "simulated"
    counts_wrong: bool  # whether the foxes that it counts are all wrong about their world
    by_present_world: bool = False


def shares_of(cells: pd.DataFrame) -> dict[str, Share]:
    """Return the share to show for each world. It is simulated if no cell has an exact result.

    Simulated shares are always by world of birth. Add a column `worlds_switch` to `cells` if worlds
    can switch, so that they are not labelled as wrong.
    """
    prefix = "" if any(has_values(cells, name) for name in _BY_BIRTH.values()) else "simulated_"
    route, shares = "simulated" if prefix else "exact", {}
    for world, name in _BY_BIRTH.items():
        if not has_values(cells, prefix + name):
            continue
        values, belief = cells[prefix + name], wrong_belief(world)
        if not prefix and has_values(cells, f"wrong_if_now_{world}"):
            switches = cells.filter(like="wrong_if_now_").notna().any(axis="columns")
            shares[world] = Share(
                cells[f"wrong_if_now_{world}"].where(switches, values),
                f"Wrong, if now in the {world} world",
                f"survivors now in the {world} world that wrongly believe it {belief}",
                route,
                counts_wrong=True,
                by_present_world=True,
            )
        elif world == "actual" or "worlds_switch" in cells:
            shares[world] = Share(
                values,
                f"Believe {belief}, born in the {world} world",
                f"survivors born in the {world} world that believe {belief}",
                route,
                counts_wrong=False,
            )
        else:
            shares[world] = Share(
                values,
                f"Wrong in the {world} world",
                f"survivors in the {world} world that wrongly believe it {belief}",
                route,
                counts_wrong=True,
            )
    return shares


def idle_cells(cells: pd.DataFrame) -> pd.Series:
    """Return whether, in each cell, foxes neither dig nor learn.

    A fox that does not choose to dig may still learn from cues or exposure, so a cell is idle only
    if its shares by world of birth are also all 0 or 1.
    """
    shares = cells.filter(regex=f"^(simulated_)?({'|'.join(_BY_BIRTH.values())})$")
    all_or_none = (shares.round(9).isin([0, 1]) | shares.isna()).all(axis="columns")
    return ~cells.explores.fillna(True).astype(bool) & all_or_none


def has_values(cells: pd.DataFrame, name: str) -> bool:
    """Return whether the column exists and has at least one value."""
    return name in cells and bool(cells[name].notna().any())
