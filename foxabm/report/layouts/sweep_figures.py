"""The figures in the report of `sweep`, with their captions.

A heat map shows two keys, so a sweep over three or more is drawn in *slices*: one figure for each
combination of values of the remaining keys.
"""

import pandas as pd

from foxabm.common.phrases import join_names
from foxabm.report import labels
from foxabm.report.layouts.elements import FigureSpec
from foxabm.report.sweep_shares import has_values, idle_cells, shares_of


def varied_keys(cells: pd.DataFrame, keys: list[str]) -> list[str]:
    """Return the keys that take more than one value in these cells, or else the first key."""
    return [key for key in keys if cells[key].nunique() > 1] or keys[:1]


def slices_of(cells: pd.DataFrame, keys: list[str]) -> list[dict[str, float]]:
    """Return each slice's fixed values: those of the keys that vary, apart from the first two."""
    further = varied_keys(cells, keys)[2:]
    return cells[further].drop_duplicates().to_dict("records") if further else [{}]


def figures_of(
    valid: pd.DataFrame, key_names: dict[str, str], slices: list[dict[str, float]]
) -> dict[str, FigureSpec]:
    """Return a line plot if one key varies, and otherwise heat maps for each slice."""
    shares, varied = shares_of(valid), varied_keys(valid, list(key_names))
    if not shares:
        return {}
    names = join_names(f"the {key_names[key]}" for key in varied[:2])
    axes = [labels.capitalised(key_names[key]) for key in varied[:2]]
    route = next(iter(shares.values())).route
    if len(varied) == 1:
        caption = (
            f"Left: how the {route} share of wrong foxes in each world changes with {names}. "
            "Right: what foxes earn up to the last step."
        )
        if idle_cells(valid).any():
            caption += " Where foxes never dig, each keeps the belief that it was born with."
        if has_values(valid, "value"):
            caption += " What a newborn fox expects is for its whole life, and over both worlds."
        alt = f"Lines of the share of wrong foxes and of the mean payoff, against {names}."
        arguments = valid, varied[0], axes[0]
        return {"sweep": FigureSpec("Along the sweep", caption, alt, "sweep_lines", arguments)}
    caption = maps_caption(route, with_ratio=len(shares) > 1)
    alt = f"Heat maps of the share of wrong foxes in each world, against {names}."
    figures = {}
    for number, fixed in enumerate(slices, 1):
        within = valid[(valid[list(fixed)] == pd.Series(fixed)).all(axis=1)]
        where = ", ".join(f"{key} = {value:.10g}" for key, value in fixed.items())
        figures["sweep" if number == 1 else f"sweep_{number}"] = FigureSpec(
            f"Across the sweep, at {where}" if fixed else "Across the sweep",
            caption,
            alt,
            "sweep_maps",
            (within, *varied[:2], tuple(axes), f"at {where}" if fixed else ""),
            folded=number > 1,
        )
    return figures


def maps_caption(route: str, *, with_ratio: bool) -> str:
    """Return the caption of heat maps of the "exact" or the "simulated" shares."""
    caption = (
        f"In each world's map, darker cells have a larger {route} share of wrong foxes. Each map "
        "has its own scale, so do not compare colours between maps."
    )
    if with_ratio:
        caption += (
            " The last map divides the good world's share by the bad world's. Above 1, more foxes "
            "wrongly fear a good world than wrongly trust a bad one."
        )
    return f"{caption} The key explains any hatched or grey cells."
