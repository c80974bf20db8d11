"""Functions that several scripts share, to run both routes, print tables and save figures.

The two routes are the exact computation and the simulation of individual foxes. A script stops if
they disagree, so every exact number that comes from here has been checked by simulation.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import foxabm
from analysis.sizes import SMOKE_FOLDER, size
from foxabm.report.figures import COLOURS, as_percent, as_png

ROOT = Path(__file__).parent.parent
FIGURES = Path(SMOKE_FOLDER) if SMOKE_FOLDER else ROOT / "docs" / "figures"
FOXES = size(400_000, 1000)  # in each cell of a sweep
FOXES_IN_A_RUN = size(4_000_000, 5000)  # a verdict of `pass` needs 50 survivors in each world


def scenario(name: str, changes: Mapping[str, object] | None = None) -> foxabm.Scenario:
    """Load the scenario in runs/NAME.toml, with any changes to its keys."""
    return foxabm.load(ROOT / "runs" / f"{name}.toml", changes)


def both_routes(base: foxabm.Scenario | str, vary: Mapping[str, Iterable[float]]) -> pd.DataFrame:
    """Return the table of a sweep in which every cell is also simulated.

    The script stops unless the verdict of every cell is `pass`.
    """
    result = foxabm.sweep(base, vary, FOXES, seed=1)
    validation = result.summary["validation"]
    if validation["cells"]["pass"] < len(result.table):
        raise SystemExit(f"The two routes do not agree in every cell: {validation}")
    return result.table


def agreed(base: foxabm.Scenario, among: int, **options: Any) -> Any:
    """Run one scenario by both routes and return the results, or stop if they do not agree.

    `among` is the number of such runs that the caller makes. They share a false-alarm rate of 0.001
    equally. `options` are passed on to `foxabm.run`.
    """
    result = foxabm.run(base, FOXES_IN_A_RUN, seed=1, alpha=0.001 / among, **options)
    if result.verdict.outcome != "pass":
        raise SystemExit(f"The two routes do not agree: {result.verdict}")
    return result


def plot_wrong(ax: Axes, table: pd.DataFrame, key: str, title: str) -> None:
    """Plot the share of each world's survivors that are wrong about it, against column `key`.

    Exact values are drawn as lines, and simulated ones as points.
    """
    for world in ("good", "bad"):
        name, colour = f"wrong_in_{world}", COLOURS[world]
        ax.plot(table[key], table[name], color=colour, label=f"wrong in {world}")
        ax.plot(table[key], table[f"simulated_{name}"], "o", ms=3, color=colour)
    ax.set(title=title, xlabel=key, ylabel="Share of survivors", ylim=(0, None))
    as_percent(ax.yaxis)
    ax.legend()


def show(table: pd.DataFrame) -> None:
    """Print a table to five significant figures."""
    print(table.to_string(index=False, float_format="{:.5g}".format), end="\n\n", flush=True)


def publish(figure: Figure, name: str) -> None:
    """Save a figure as NAME.png in docs/figures, or in the scratch folder of a smoke run."""
    (FIGURES / f"{name}.png").write_bytes(as_png(figure, dpi=120))
