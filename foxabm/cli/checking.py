"""The command that checks another program's foxes."""

from pathlib import Path
from typing import Annotated

import typer

import foxabm
from foxabm.cli import options as o
from foxabm.cli.root import app, examples
from foxabm.cli.terminal import present, working
from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_TOLERANCE


@app.command(
    epilog=examples("check simple my-foxes.csv", "check cues trials.csv --column belief=q")
)
def check(
    scenario: o.ScenarioName,
    table: Annotated[
        Path,
        typer.Argument(help="Foxes or trials, in CSV, Excel, Parquet, Feather or Stata."),
    ],
    column: o.Column = None,
    where: o.Where = None,
    dug: o.Dug = None,
    passed: o.Passed = None,
    missed: o.Missed = None,
    changes: o.Set = None,
    learner: o.Learner = None,
    world: o.World = None,
    method: o.Method = "auto",
    tolerance: o.Tolerance = DEFAULT_TOLERANCE,
    alpha: o.Alpha = DEFAULT_ALPHA,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Validate another program's foxes, or audit its trials step by step."""
    loaded, columns = o.scenario_of(scenario, changes, learner), o.pairs("--column", column)
    with working() as (progress, _):
        findings = foxabm.check(
            loaded,
            table,
            columns=columns,
            where=o.conditions(where),
            dug=dug,
            passed=passed,
            missed=missed,
            world=world,
            method=method,
            tolerance=tolerance,
            alpha=alpha,
            out=o.folder_for(out, "check", scenario),
            overwrite=overwrite,
            progress=progress,
        )
    present(findings, as_json=json)
