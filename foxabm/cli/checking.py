"""The command `check`, which validates the output of another program."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

import foxabm
from foxabm.cli import options as o
from foxabm.cli.root import app, examples
from foxabm.cli.terminal import present, working
from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_TOLERANCE
from foxabm.errors import TableCaution


@app.command(
    epilog=examples("check simple my-foxes.csv", "check cues trials.csv --column belief=q")
)
def check(
    scenario: o.ScenarioName,
    table: Annotated[
        list[Path],
        typer.Argument(
            metavar="TABLE...",
            help="The table of foxes or of trials, as a CSV, Excel, Parquet, Feather or Stata "
            "file. Several files, or those in a folder, are joined.",
        ),
    ],
    column: o.Column = None,
    where: o.Where = None,
    dug: o.Dug = None,
    passed: o.Passed = None,
    missed: o.Missed = None,
    changes: o.Set = None,
    learner: o.Learner = None,
    world: Annotated[
        str | None,
        o.option(
            "--world",
            "good|bad",
            "The world in which all the table's foxes were born.",
            "read it from the world column",
            parser=str.lower,
        ),
    ] = None,
    method: o.Method = "auto",
    tolerance: o.Tolerance = DEFAULT_TOLERANCE,
    alpha: o.Alpha = DEFAULT_ALPHA,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Check another program's simulated foxes against the model.

    A table of foxes has a row for each fox, with the columns world (of birth) and belief (the final
    probability that the world is bad). It is compared with the exact result for the scenario.

    A table of trials has a row for each fox and step, with the columns fox, world, dug and outcome.
    Each of its steps is also checked, and the first that the model rules out is reported.

    The verdict is PASS, FAIL or INCONCLUSIVE. docs/files.md lists the optional columns.
    """
    loaded, columns = o.scenario_of(scenario, changes, learner), o.pairs("--column", column)
    # A check is quick, and its cautions open its output, so they are not also shown as warnings.
    with (
        working() as (progress, _),
        warnings.catch_warnings(action="ignore", category=TableCaution),
    ):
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
