"""The result of a job: its summary and tables, which are stored and used to make its report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import tomli_w

from foxabm.common.completion import offers
from foxabm.errors import require_choice
from foxabm.report.layouts import Layout, lay_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@offers("figure", "figure_names", "folder", "records", "summary", "table", "tables", "to_dict")
@dataclass(eq=False)
class Findings:
    """The result of a job: a summary, tidy tables and the figures that are drawn from them.

    `sweep`, `sensitivity`, `compare`, `fit` and `open_results` return this class. `run`, `check`
    and `recover` return subclasses with more attributes. Printing a result gives its report's
    question, its finding, how far to trust it, and the table of main results. A notebook also shows
    the definitions and the notes under that table.

    Attributes
    ----------
    table : pandas.DataFrame
        The main table, which is the first of `tables`.
    tables : dict of str to pandas.DataFrame
        All the tables, by name. A results folder stores each as `tables/NAME.parquet`.
    summary : dict
        The job's settings and main results. `to_dict` returns them as JSON data.
    folder : pathlib.Path or None
        The results folder, or None if the job was called without the argument `out`.
    figure_names : list of str
        The names that `figure` accepts.

    Examples
    --------
    >>> import foxabm
    >>> result = foxabm.sweep("simple", {"cost": [0.5, 1, 2]}, workers=1)
    >>> result.table["cost"].tolist()
    [0.5, 1.0, 2.0]
    >>> result.to_dict()["cells"]
    3
    >>> result.figure_names
    ['sweep']
    >>> result.folder is None
    True
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    folder: Path | None = None

    @property
    def table(self) -> pd.DataFrame:
        """The main table, whose rows depend on the job.

        - `run` and `check`: a row of shares for each route and world.
        - `sweep`: a row for each cell.
        - `sensitivity`: a row for each measure and key, with Sobol's indices.
        - `compare`: a row for each world and measure, with the second scenario minus the first.
        - `fit`: a row for each subject and learner.
        - `recover`: a row for each true learner and fitted learner.
        - The `trace` command: a row for the fox's birth and for each step.
        - The `paper` command: a row for each claim.
        """
        return next(iter(self.tables.values()))

    @property
    def scenario_files(self) -> dict[str, str]:
        """The TOML text of each scenario, by the name of its file without ".toml"."""
        scenarios = self.summary.get("scenarios") or {"scenario": self.summary["scenario"]}
        return {name: tomli_w.dumps(scenario) for name, scenario in scenarios.items()}

    @property
    def layout(self) -> Layout:
        """The report's content: its sentences, its formatted tables and how to draw its figures."""
        return lay_out(self.summary, self.tables)

    @property
    def figure_names(self) -> list[str]:
        """The names of the report's figures, in the order in which the report shows them."""
        return list(self.layout.figures)

    def figure(self, name: str, ax: "Axes | Sequence[Axes] | np.ndarray | None" = None) -> "Figure":
        """Draw one of the report's figures, without changing matplotlib's global style.

        Parameters
        ----------
        name : str
            One of `figure_names`. docs/figures.md describes each figure.
        ax : matplotlib.axes.Axes, or a sequence or array of them, optional
            Your own axes to draw on: one for each of the figure's panels, in reading order. A
            legend of the whole figure goes in the first. Your other axes are not changed.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not track, or else the figure that holds `ax`. Save it
            with its `savefig` method.

        Raises
        ------
        InputError
            If this result has no figure of that name, or if `ax` has the wrong number of axes. The
            message says how many are needed.

        Examples
        --------
        >>> import foxabm
        >>> figure = foxabm.run("simple", 200, seed=1).figure("beliefs")
        >>> figure.axes[0].get_title()
        'Born in the good world'
        """
        figures = self.layout.figures
        require_choice("figure", name, figures)
        if ax is None:
            return figures[name].draw()
        from foxabm.report.figures.given_axes import draw_on

        return draw_on(ax, figures[name].draw)

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of the summary that is valid JSON data.

        Returns
        -------
        dict
            The summary, as `run.json` stores it; docs/files.md lists its keys. NumPy numbers become
            Python numbers, and NaN and infinity become None.
        """
        return _json_safe(self.summary)

    def records(self) -> list[dict[str, Any]]:
        """Return the main table as valid JSON data.

        Returns
        -------
        list of dict
            A dictionary for each row of `table`, by column name. NaN and infinity become None.
        """
        return _json_safe(self.table.to_dict("records"))

    def __repr__(self) -> str:
        layout = self.layout
        table = layout.results.rows.to_string(index=False)
        cautions = [f"CAUTION: {caution}" for caution in layout.cautions]
        found = [*layout.opening, *layout.conclusions]
        return "\n".join([*cautions, layout.question, *found, layout.assurance, "", table])

    def _repr_html_(self) -> str:
        from foxabm.report.markup import render

        return render("summary.html", layout=self.layout)


def _json_safe(value: Any) -> Any:
    """Return a copy of nested data with Python scalars, and None for NaN and infinity."""
    if isinstance(value, dict):
        return {key: _json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_safe(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
