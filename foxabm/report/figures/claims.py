"""The figure of a fit's claims, drawn from the results of `foxabm.fit`."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from foxabm.report.figures.style import (
    COLOURS,
    legend_of_names,
    panel_grid,
    styled,
    truncated,
    with_numbers,
)

_COLOURS = {"named": COLOURS["bad"], "flexible": COLOURS["good"]}
_FORMS = {"named": "as named", "flexible": "flexible form"}


@styled()
def claims(attempts: pd.DataFrame) -> Figure:
    """Draw each gap or effect with its 95% interval, under each form in which it was tried.

    Parameters
    ----------
    attempts : pandas.DataFrame
        Rows of `tables["claims"]` of a fit. `column`, `level` and `parameter` say which claim a row
        belongs to, and the first two are missing for the mean gap. `learner`, `form` and `mode` say
        where it was tried. `estimate`, `low`, `high` and `shown` are what was found.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each claim, with a filled mark where it was shown and an open one elsewhere.

    Examples
    --------
    >>> import foxabm
    >>> import pandas as pd
    >>> from foxabm.report import figures
    >>> rows = pd.DataFrame({"form": ["named", "flexible"], "estimate": [1.0, 0.2], "mode": 1})
    >>> rows = rows.assign(low=[0.7, -0.4], high=[1.3, 0.8], shown=[True, False], learner="delta")
    >>> rows = rows.assign(column="drug", level="yes", parameter="rate")
    >>> figures.claims(rows).axes[0].get_title(loc="left")
    'drug = yes: effect on rate'
    """
    names = attempts.assign(title=[_title(row) for _, row in attempts.iterrows()])
    keys = names[["column", "level"]].assign(of=names["parameter"].where(names["column"].notna()))
    panels = [rows for _, rows in names.groupby([keys[k] for k in keys], sort=False, dropna=False)]
    figure, axes = panel_grid(len(panels), columns=min(len(panels), 2))
    for ax, rows in zip(axes, panels, strict=True):
        for place, row in enumerate(rows.itertuples()):
            colour = _COLOURS[row.form]
            ax.hlines(place, row.low, row.high, color=colour, lw=1.5)
            ax.plot(row.estimate, place, "o", color=colour, mfc=colour if row.shown else "white")
        labels = [
            f"{truncated(row.learner, 20)}\n{_FORMS[row.form]}"
            + (f", mode {row.mode}" if row.mode > 1 else "")
            for row in rows.itertuples()
        ]
        if len(rows) > 4:
            labels = [label.replace("\n", ", ") for label in labels]
        ax.set_yticks(range(len(rows)), labels, fontsize=7, parse_math=False)
        ax.set_ylim(len(rows) - 0.5, -0.5)
        ax.axvline(0, color="black", lw=0.8)
        ax.set_title(rows["title"].iloc[0], loc="left", fontsize="medium", parse_math=False)
    figure.supxlabel("Estimate on the transformed scale", fontsize="medium")
    marks = [Line2D([], [], marker="o", ls="", color="black", mfc=c) for c in ("black", "white")]
    legend_of_names(figure, marks, ["shown", "not shown"], ncols=2)
    return with_numbers(figure, attempts)


def _title(row: pd.Series) -> str:
    if pd.isna(row["column"]):
        return "The gap: losses less gains"
    level = "" if pd.isna(row["level"]) else f" = {truncated(row['level'], 10)}"
    return f"{truncated(row['column'], 12)}{level}: effect on {truncated(row['parameter'], 14)}"
