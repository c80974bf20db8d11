"""Figures of a fit to observed choices, drawn from the results of `foxabm.fit`."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from foxabm.report.bands import with_bands
from foxabm.report.figures.style import (
    COLOURS,
    as_percent,
    legend_of_names,
    new_figure,
    panel_grid,
    styled,
    truncated,
    with_numbers,
)

_BLUE, _ORANGE, _GREY = COLOURS["good"], COLOURS["bad"], COLOURS["idle"]
_AXIS_LABELS = {
    "step": "Step within a site",
    "previous": "Found in the previous trial",
    "cue": "Cue",
}
_PREVIOUS = ("badger\n(a loss)", "rabbit\n(a gain)", "nothing")  # the labels of `at` = 0, 1 and 2
_PREDICTION_LINES: list[dict[str, Any]] = [
    {"color": _BLUE, "zorder": 3},
    {"color": _ORANGE, "ls": "--", "zorder": 2},
]
_GROUP_MARKERS = "o^sDvP*X<>phH"
_NAMED_SUBJECTS = 24  # the most subjects whose ids are legible on an axis


@styled()
def learner_evidence(learners: pd.DataFrame) -> Figure:
    """Draw how well each fitted learner explains the choices.

    Parameters
    ----------
    learners : pandas.DataFrame
        `tables["learners"]` of a fit. It has a row for each `learner`, with `behind_best` (how far
        its penalised log evidence is below the highest) and `frequency` (the estimated share of
        subjects that follow it).

    Returns
    -------
    matplotlib.figure.Figure
        A bar chart of `behind_best` on the left, and one of `frequency` on the right.

    Examples
    --------
    >>> import foxabm
    >>> import pandas as pd
    >>> from foxabm.report import figures
    >>> learners = pd.DataFrame({"learner": ["delta", "constant"], "behind_best": [0, 12.5]})
    >>> figure = figures.learner_evidence(learners.assign(frequency=[0.9, 0.1]))
    >>> figure.axes[1].get_xlabel()
    'Estimated share of subjects'
    """
    figure, axes = new_figure(1, 2, height=1 + 0.3 * len(learners), sharey=True)
    left, right = axes[0]
    places = np.arange(len(learners))
    colours = np.where(learners["behind_best"] == 0, _BLUE, _GREY)
    left.bar_label(left.barh(places, learners["behind_best"], color=colours), fmt=" {:,.1f}")
    left.set_yticks(places, [truncated(name, 24) for name in learners["learner"]], parse_math=False)
    left.set(xlabel="Penalised log evidence behind the best")
    left.set_xlim(0, 1.2 * max(learners["behind_best"].max(), 3))
    left.invert_yaxis()
    right.barh(places, learners["frequency"], color=colours)
    right.set(xlabel="Estimated share of subjects", xlim=(0, 1))
    as_percent(right.xaxis)
    return with_numbers(figure, learners[["learner", "behind_best", "frequency"]])


@styled()
def digging(predictions: pd.DataFrame, learners: list[str]) -> Figure:
    """Draw the observed share of choices to dig, with what one or two learners predict.

    Parameters
    ----------
    predictions : pandas.DataFrame
        `tables["digging"]` of a fit, with a row for each `learner` and bin of trials. `by` says
        what the trials were binned by: "step", "cue" or "previous". `at` is the bin's mean step or
        cue. For "previous" it is 0 after a badger, 1 after a rabbit and 2 if no occupant was seen.
        `observed` and `predicted` are shares of choices to dig, and `error` is the standard error
        that `observed` would have if the learner were the true model. `tables["predictions"]` will
        do too, and its trials are then binned by step.
    learners : list of str
        The names of one or two learners. The first gets a band of 1.96 standard errors on each side
        of its prediction.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each value of `by`.

    Examples
    --------
    >>> import foxabm
    >>> import pandas as pd
    >>> from foxabm.report import figures
    >>> bins = pd.DataFrame({"learner": "delta", "by": "step", "at": [1, 2], "error": 0.05})
    >>> bins = bins.assign(observed=[0.8, 0.6], predicted=[0.75, 0.65])
    >>> figures.digging(bins, ["delta"]).axes[0].get_xlabel()
    'Step within a site'
    """
    if "fox" in predictions:
        predictions, learners = _binned_by_step(predictions), learners[:1]
    drawn = with_bands(predictions[predictions["learner"] == learners[0]])
    views = list(drawn["by"].unique())
    figure, axes = new_figure(1, len(views), height=3.4, sharey=True)
    for ax, view in zip(axes[0], views, strict=True):
        best, categorical = drawn[drawn["by"] == view], view == "previous"
        low, high = best["band_low"], best["band_high"]
        if categorical:
            ax.bar(best["at"], high - low, 0.5, low, color=_BLUE, alpha=0.2, lw=0)
            ax.set_xticks(range(3), _PREVIOUS)
            ax.set_xlim(-0.5, 2.5)
        else:
            ax.fill_between(best["at"], low, high, color=_BLUE, alpha=0.2, lw=0)
        for learner, line in zip(learners, _PREDICTION_LINES, strict=False):
            rows = predictions[(predictions["by"] == view) & (predictions["learner"] == learner)]
            x, y = rows["at"], rows["predicted"]
            if categorical:  # a short line across each bar
                x, y = np.add.outer(x.to_numpy(), [-0.25, 0.25, np.nan]).ravel(), y.repeat(3)
            ax.plot(x, y, label=truncated(learner, 24), **line)
        for label, rows, marker, size in (
            ("observed, in the band", best[best["inside"]], "o", 3),
            ("observed, outside it", best[~best["inside"]], "x", 5),
        ):
            ax.plot(rows["at"], rows["observed"], marker, ms=size, c="black", label=label, zorder=4)
        ax.set(xlabel=_AXIS_LABELS[view])
        if view == "step":
            ax.xaxis.get_major_locator().set_params(integer=True)
    axes[0, 0].set(ylabel="Share of choices to dig", ylim=(-0.02, 1.02))
    as_percent(axes[0, 0].yaxis)
    lines = list(axes[0, 0].lines)  # every panel has the same ones
    legend_of_names(figure, lines, [line.get_label() for line in lines], ncols=2)
    return with_numbers(figure, _digging_drawn(drawn, predictions, learners))


def _binned_by_step(trials: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each step, from a fit's table with a row for each trial."""
    bins = trials[trials["choices"] > 0].groupby(["learner", "by", "at"], as_index=False)
    return bins.agg(
        observed=("observed", "mean"),
        predicted=("predicted", "mean"),
        error=("error", lambda errors: np.linalg.norm(errors) / len(errors)),
    )


def _digging_drawn(
    best: pd.DataFrame, predictions: pd.DataFrame, learners: list[str]
) -> pd.DataFrame:
    """Return a row for each observed rate, with its band and each learner's prediction."""
    table = best[["by", "at", "observed", "band_low", "band_high", "inside"]].copy()
    for learner in learners[:2]:
        predicted = predictions.loc[predictions["learner"] == learner, "predicted"]
        table[f"predicted_by_{learner}"] = predicted.to_numpy()
    table["at"] = [
        _PREVIOUS[round(at)].split()[0] if by == "previous" else at
        for by, at in zip(table["by"], table["at"], strict=True)
    ]
    return table


@styled()
def subject_parameters(subjects: pd.DataFrame, parameters: pd.DataFrame) -> Figure:
    """Draw each subject's parameter estimates under one learner, in rising order.

    Parameters
    ----------
    subjects : pandas.DataFrame
        One learner's rows of a fit's `tables["subjects"]`. It needs `fox` and, for each parameter
        NAME, the estimate `NAME` and the interval `NAME_low` and `NAME_high`. If it has a column
        `group`, each group has its own colour and marker.
    parameters : pandas.DataFrame
        The same learner's rows of `tables["parameters"]`. It needs `parameter` (the name),
        `typical` (drawn as a dotted line) and `scale`. A parameter whose scale is "log" gets a
        logarithmic axis if its intervals span more than a factor of 20.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each parameter. Subjects are labelled if there are 24 or fewer.

    Examples
    --------
    >>> import foxabm
    >>> import pandas as pd
    >>> from foxabm.report import figures
    >>> subjects = pd.DataFrame({"fox": ["a", "b"], "rate": [0.4, 0.2]})
    >>> subjects = subjects.assign(rate_low=[0.3, 0.1], rate_high=[0.5, 0.3])
    >>> parameters = pd.DataFrame({"parameter": ["rate"], "typical": 0.3, "scale": "logit"})
    >>> figure = figures.subject_parameters(subjects, parameters)
    >>> [label.get_text() for label in figure.axes[0].get_xticklabels()]
    ['b', 'a']
    """
    import seaborn as sns

    figure, axes = panel_grid(len(parameters), columns=2 if len(parameters) in (2, 4) else 3)
    groups = subjects.get("group", pd.Series("", subjects.index)).fillna("not given")
    names = sorted(groups.unique())
    palette = dict(zip(names, sns.color_palette("colorblind", len(names)), strict=True))
    marks: dict[str, dict[str, Any]] = {
        name: {"color": palette[name], "marker": marker, "ms": 3.5, "mew": 0, "ls": ""}
        for name, marker in zip(names, cycle(_GROUP_MARKERS))
    }
    drawn = []
    for ax, parameter in zip(axes, parameters.itertuples(), strict=True):
        name = parameter.parameter
        ranked = subjects.sort_values(name)
        places, colours = np.arange(len(ranked)), list(groups[ranked.index].map(palette.get))
        ends, many = (ranked[f"{name}_low"], ranked[f"{name}_high"]), len(ranked) > 1000
        ax.vlines(places, *ends, colors=colours, lw=0.8, alpha=0.6, rasterized=many)
        for group, mark in marks.items():
            members = (groups[ranked.index] == group).to_numpy()
            ax.plot(places[members], ranked[name][members], zorder=3, rasterized=many, **mark)
        estimates = {"estimate": ranked[name], "low": ends[0], "high": ends[1]}
        drawn.append(
            ranked.filter(["fox", "group"]).assign(
                parameter=name, **estimates, group_median=parameter.typical
            )
        )
        ax.axhline(parameter.typical, color="black", lw=0.6, ls=":")
        ax.set_title(truncated(name, 26), parse_math=False)
        ax.set(xticks=[], xlim=(-1, len(ranked)))
        if parameter.scale == "log" and ends[0].min() > 0 and ends[1].max() > 20 * ends[0].min():
            ax.set_yscale("log")
        if len(ranked) <= _NAMED_SUBJECTS:
            ids = [truncated(fox, 12) for fox in ranked["fox"]]
            ax.set_xticks(places, ids, rotation=90, fontsize=6, parse_math=False)
    figure.supxlabel("Subjects, in order of their estimates", fontsize="medium")
    if "group" in subjects:
        dots = [Line2D([], [], **mark) for mark in marks.values()]
        texts = [f"group {truncated(name, 20)}" for name in names]
        legend_of_names(figure, dots, texts, ncols=3, markerscale=1.5)
    return with_numbers(figure, pd.concat(drawn).rename(columns={"fox": "subject"}))


@styled()
def digging_spread(spread: pd.DataFrame) -> Figure:
    """Draw a histogram of subjects' dig rates, and the one expected if none differed in parameters.

    Parameters
    ----------
    spread : pandas.DataFrame
        `tables["spread"]` of a fit, with a row for each bin of dig rates. `low` is the bin's lower
        edge, and the last bin ends at 1. `observed` is the share of subjects in the bin, and
        `identical` is that share for simulated learners that all have the same parameters.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with `observed` filled and `identical` as an outline.

    Examples
    --------
    >>> import foxabm
    >>> import pandas as pd
    >>> from foxabm.report import figures
    >>> bins = pd.DataFrame({"low": [0, 0.5], "observed": [0.4, 0.6], "identical": [0.2, 0.8]})
    >>> figures.digging_spread(bins).axes[0].get_ylabel()
    'Share of subjects'
    """
    figure, axes = new_figure(height=2.8)
    ax, edges = axes[0, 0], [*spread["low"], 1]
    ax.stairs(spread["observed"], edges, fill=True, color=_GREY, label="observed")
    ax.stairs(spread["identical"], edges, color=_BLUE, lw=1.5, label="identical learners")
    ax.set(xlabel="A subject's share of choices to dig", ylabel="Share of subjects", xlim=(0, 1))
    as_percent(ax.xaxis)
    as_percent(ax.yaxis)
    ax.legend()
    bins = pd.DataFrame({"dig_rate_from": edges[:-1], "dig_rate_to": edges[1:]}, spread.index)
    return with_numbers(figure, bins.join(spread[["observed", "identical"]]))
