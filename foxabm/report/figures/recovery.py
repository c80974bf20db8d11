"""Figures of a recovery study, drawn from the results of `foxabm.recover`.

A *recovery study* simulates an experiment from each learner, and then fits every learner to each
simulated data set.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from foxabm.report.figures.style import (
    COLOURS,
    new_figure,
    panel_grid,
    styled,
    truncated,
    with_numbers,
)

_BLUE, _GREY = COLOURS["good"], COLOURS["idle"]


@styled()
def confusion(table: pd.DataFrame, totals: tuple[int, int] | None = None) -> Figure:
    """Draw the confusion matrices of a recovery study: which learner is mistaken for which.

    Parameters
    ----------
    table : pandas.DataFrame
        The `table` of a result of `foxabm.recover`, with a row for each `true` learner and `fitted`
        learner. `experiments` and `subjects` are the shares of the true learner's experiments and
        subjects that the fitted learner fits best.
    totals : tuple of two int, optional
        The numbers of experiments and of subjects for each true learner. If they are given, the
        cells show counts, and otherwise percentages.

    Returns
    -------
    matplotlib.figure.Figure
        A heat map for experiments and one for subjects, with a row for each true learner.

    Examples
    --------
    >>> import foxabm
    >>> import pandas as pd
    >>> from foxabm.report import figures
    >>> pairs = pd.DataFrame({"true": ["a", "a", "b", "b"], "fitted": ["a", "b", "a", "b"]})
    >>> pairs = pairs.assign(experiments=[1, 0, 0, 1], subjects=[0.8, 0.2, 0.3, 0.7])
    >>> [ax.get_title() for ax in figures.confusion(pairs).axes]
    ['Whole experiments', 'Single subjects']
    """
    import seaborn as sns

    names = list(table["true"].unique())
    figure, axes = new_figure(1, 2, height=2 + 0.35 * len(names), sharey=True)
    headings = {"experiments": "Whole experiments", "subjects": "Single subjects"}
    table, short = table[["true", "fitted", *headings]].copy(), [truncated(x, 20) for x in names]
    for ax, (column, title), total in zip(axes[0], headings.items(), totals or (0, 0), strict=True):
        if total:
            table[column] = (total * table[column]).round().astype(int)
            title += f" (of {total:,})"
        cells = table.pivot(index="true", columns="fitted", values=column).loc[names, names]
        text = {
            "annot": True,
            "fmt": "d" if total else ".0%",
            "xticklabels": False,
            "yticklabels": False,
        }
        sns.heatmap(cells, vmin=0, vmax=total or 1, cmap="Blues", cbar=False, ax=ax, **text)
        for k in range(len(names)):
            ax.add_patch(Rectangle((k, k), 1, 1, fill=False, ec="black", lw=0.8, clip_on=False))
        ax.set(title=title, xlabel="Best-fitting learner", ylabel="")
        places = np.arange(len(names)) + 0.5
        ax.set_xticks(places, short, rotation=35, ha="right", parse_math=False)
        ax.set_yticks(places, short, va="center", parse_math=False)
    axes[0, 0].set(ylabel="True learner")
    return with_numbers(figure, table)


@styled()
def true_against_fitted(estimates: pd.DataFrame, correlations: Mapping[str, str]) -> Figure:
    """Draw one learner's fitted parameters against the true ones, from a recovery study.

    Parameters
    ----------
    estimates : pandas.DataFrame
        One learner's rows of the study's `tables["estimates"]`. It has a row for each subject and
        `parameter`, with the `true` value, the `fitted` value and its interval from `low` to
        `high`.
    correlations : mapping of str to str
        The parameters to draw, each with its correlation as text for the panel's title.

    Returns
    -------
    matplotlib.figure.Figure
        A scatter plot for each key of `correlations`, with the line of perfect recovery. Every
        interval is drawn whole, on a logarithmic axis if some are very wide.

    Examples
    --------
    >>> import foxabm
    >>> import pandas as pd
    >>> from foxabm.report import figures
    >>> rates = pd.DataFrame({"parameter": "rate", "true": [0.2, 0.5], "fitted": [0.25, 0.45]})
    >>> rates = rates.assign(low=rates.fitted - 0.1, high=rates.fitted + 0.1)
    >>> figures.true_against_fitted(rates, {"rate": "1.00"}).axes[0].get_title()
    'rate (r = 1.00)'
    """
    figure, axes = panel_grid(len(correlations), columns=4 if len(correlations) < 5 else 3)
    for ax, (name, correlation) in zip(axes, correlations.items(), strict=True):
        rows = estimates[estimates["parameter"] == name]
        many = len(rows) > 1000
        ax.vlines(rows["true"], rows["low"], rows["high"], color=_GREY, lw=0.5, rasterized=many)
        ax.plot(rows["true"], rows["fitted"], "o", ms=2.5, color=_BLUE, rasterized=many)
        true = np.linspace(rows["true"].min(), rows["true"].max(), 50)
        ax.plot(true, true, color="black", lw=0.8)
        ax.set_title(f"{truncated(name, 14)} (r = {correlation})", parse_math=False)
        ax.set(xlabel="True")
        if min(rows["low"].min(), true[0]) > 0 and rows["high"].max() > 5 * true[-1]:
            ax.set_yscale("log")  # or the widest intervals would flatten the points
    axes[0].set(ylabel="Fitted")
    drawn = estimates[estimates["parameter"].isin(correlations)]
    return with_numbers(figure, drawn[["parameter", "true", "fitted", "low", "high"]])
