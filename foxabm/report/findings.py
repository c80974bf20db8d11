"""What a command found: all that its report is made from, and all that its folder stores."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import tomli_w

from foxabm.errors import require_choice
from foxabm.report.layouts import Layout, lay_out

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False)
class Findings:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    folder: Path | None = None

    @property
    def table(self) -> pd.DataFrame:
        """The main table: a sweep's cells, the paper's claims, or else the headline figures."""
        return next(iter(self.tables.values()))

    @property
    def scenario_files(self) -> dict[str, str]:
        """The text of each scenario's file, by name."""
        scenarios = self.summary.get("scenarios") or {"scenario": self.summary["scenario"]}
        return {name: tomli_w.dumps(scenario) for name, scenario in scenarios.items()}

    @property
    def layout(self) -> Layout:
        return lay_out(self.summary, self.tables)

    @property
    def figure_names(self) -> list[str]:
        return list(self.layout.figures)

    def figure(self, name: str) -> "Figure":
        """One of the report's figures."""
        figures = self.layout.figures
        require_choice("figure", name, figures)
        return figures[name].draw()

    def to_dict(self) -> dict[str, Any]:
        """The summary as strict JSON data: what is not a finite number is None."""
        return _json_safe(self.summary)

    def records(self) -> list[dict[str, Any]]:
        """The main table, likewise."""
        return _json_safe(self.table.to_dict("records"))

    def __repr__(self) -> str:
        layout = self.layout
        return "\n".join([*layout.lead, "", layout.headline.to_string(index=False)])

    def _repr_html_(self) -> str:
        from foxabm.report.markup import render

        return render("summary.html", layout=self.layout)


def _json_safe(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_safe(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
