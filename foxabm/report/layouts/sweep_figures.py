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


def scatter_plots(valid: pd.DataFrame, key_names: dict[str, str]) -> dict[str, FigureSpec]:
    """Return a figure of each world's share against each key, for cells that need not be a grid."""
    figures: dict[str, FigureSpec] = {}
    for world, share in reversed(shares_of(valid).items()):
        name = f"sweep_{world}" if figures else "sweep"
        what = f"the {share.route} share of {share.phrase}"
        figures[name] = effects_figure(valid, key_names, share.values, share.label, what)
    return figures


def lifetime_prevalence(valid: pd.DataFrame) -> tuple[pd.Series, labels.Term] | None:
    """Return the exact lifetime prevalence in the good or the actual world, if there is one."""
    for name in ("lifetime_prevalence_in_good", "lifetime_prevalence_in_actual"):
        if has_values(valid, name):
            return valid[name], labels.sweep_measure(name, worlds_switch=False)
    return None


def episodes_figure(valid: pd.DataFrame, key_names: dict[str, str]) -> dict[str, FigureSpec]:
    """Return the figure of the lifetime prevalence against each key, or {} without episodes."""
    if (found := lifetime_prevalence(valid)) is None:
        return {}
    values, (name, meaning) = found
    return {"episodes": effects_figure(valid, key_names, values, labels.capitalised(name), meaning)}


def effects_figure(
    cells: pd.DataFrame, key_names: dict[str, str], values: pd.Series, label: str, what: str
) -> FigureSpec:
    """Return the figure of a measure against each key. `what` describes it in a sentence."""
    return FigureSpec(
        f"{label}: the effect of each setting",
        f"Each panel shows {what}, against one setting. A grey point is one combination of all the "
        "settings. The line joins the means of points with similar values of that setting, so a "
        "steep line marks a setting that matters. The spread around it comes from the others.",
        f"Scatter plots of {what}, against each of the settings.",
        "effects",
        (cells[list(key_names)].rename(columns=key_names), values, label),
    )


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
