"""The commands that work on several scenarios: compare, sweep, sensitivity and paper."""

import re
from pathlib import Path
from typing import Annotated

import typer

import foxabm
from foxabm.cli import options as o
from foxabm.cli.root import app, examples
from foxabm.cli.terminal import present, working
from foxabm.common.defaults import (
    DEFAULT_ALPHA,
    DEFAULT_FOXES,
    DEFAULT_SAMPLES,
    DEFAULT_TOLERANCE,
    PAPER_FOXES,
    SENSITIVITY_TOLERANCE,
    SWEEP_TOLERANCE,
)
from foxabm.errors import InputError


def _base_scenario(name: str, changes: list[str] | None, learner: str | None) -> "foxabm.Scenario":
    """Load a scenario whose keys will be varied. If it lacks a key, say how to supply that."""
    try:
        return o.scenario_of(name, changes, learner)
    except InputError as error:
        if not re.search("is missing|needs (badger|rabbit)_rate", str(error)):
            raise
        advice = "Even a key that will be varied needs a first value. Give any with --set."
        raise InputError(f"{error}\n{advice}") from None


@app.command(
    epilog=examples(
        "compare simple --change learner.optimism=1.5", "compare cues runs/exposure.toml"
    )
)
def compare(
    scenario: o.ScenarioName,
    second: Annotated[
        str | None,
        typer.Argument(
            metavar="SECOND",
            help="The second scenario, as a TOML file or a name.  "
            "[default: the first scenario, altered by --change]",
            show_default=False,
        ),
    ] = None,
    change: Annotated[
        list[str] | None,
        o.option(
            "--change",
            "KEY=VALUE",
            "Change one parameter in the second scenario only, as in cost=2. May be repeated.",
        ),
    ] = None,
    changes: o.Set = None,
    learner: o.Learner = None,
    foxes: o.Foxes = DEFAULT_FOXES,
    seed: o.Seed = None,
    world: o.World = None,
    method: o.Method = "auto",
    tolerance: o.Tolerance = DEFAULT_TOLERANCE,
    alpha: o.Alpha = DEFAULT_ALPHA,
    engine: o.Engine = "auto",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Compare two scenarios, using the same random numbers for both.

    This prints how the results change from the first scenario to the second, both exactly and in
    simulated foxes. Each fox is simulated once in each scenario, so the simulated differences are
    paired. The foxes of both scenarios are checked against their exact results.

    Give a second scenario, or say what differs with --change. --set and --learner apply to both.
    """
    if second is None and not change:
        raise InputError("Name a second scenario, or say what differs with --change KEY=VALUE.")
    first = o.scenario_of(scenario, changes, learner)
    all_changes = o.pairs("--change", [*(changes or []), *(change or [])])  # --set is valid by now
    other = foxabm.load(second or scenario, all_changes, learner=first.custom_learner)
    with working(scheduler) as (progress, client):
        findings = foxabm.compare(
            first,
            other,
            foxes,
            seed=seed,
            world=world,
            method=method,
            tolerance=tolerance,
            alpha=alpha,
            engine=engine,
            workers=workers,
            executor=client,
            out=o.folder_for(out, "compare", scenario),
            overwrite=overwrite,
            progress=progress,
        )
    present(findings, as_json=json)


@app.command(
    epilog=examples(
        "sweep simple --vary cost=0.5:2.5:21",
        "sweep cues --vary cost=5,19 --vary bad.badger_cue.mean=0.5,1 --foxes 1e5",
        "sweep cues --cells design.csv",
    )
)
def sweep(
    scenario: o.ScenarioName,
    vary: Annotated[
        list[str] | None,
        o.option(
            "--vary",
            "KEY=VALUES",
            "A numeric parameter and its values: a list, as in cost=1,2,5, or an evenly spaced "
            "range FIRST:LAST:COUNT, as in cost=1:5:9. Repeat it to vary several parameters.",
        ),
    ] = None,
    cells: Annotated[
        Path | None,
        o.option(
            "--cells",
            "TABLE",
            "Your own design: a table, such as a CSV file, with a column for each parameter and a "
            "row for each cell. The rows come back in the same order.",
        ),
    ] = None,
    changes: o.Set = None,
    learner: o.Learner = None,
    foxes: Annotated[
        int | None,
        o.option(
            "--foxes",
            "N",
            "Also simulate this many foxes in each cell, and check them against its exact result.",
            "simulate none",
            parser=o.whole_number,
        ),
    ] = None,
    seed: o.Seed = None,
    method: o.Method = "auto",
    tolerance: o.Tolerance = SWEEP_TOLERANCE,
    alpha: o.Alpha = DEFAULT_ALPHA,
    engine: o.Engine = "auto",
    workers: o.TaskWorkers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Compute the results over a grid of parameter values.

    Each combination of the values given with --vary, or each row of --cells, is called a cell.
    This computes the exact result of every cell, and writes sweep.csv, with a row for each cell,
    and an HTML report.
    """
    loaded, axes = _base_scenario(scenario, changes, learner), o.pairs("--vary", vary)
    with working(scheduler, resumes=True) as (progress, client):
        findings = foxabm.sweep(
            loaded,
            axes,
            foxes,
            cells=cells,
            seed=seed,
            method=method,
            tolerance=tolerance,
            alpha=alpha,
            engine=engine,
            workers=workers,
            executor=client,
            out=o.folder_for(out, "sweep", scenario),
            overwrite=overwrite,
            progress=progress,
        )
    present(findings, as_json=json)


@app.command(
    epilog=examples(
        "sensitivity simple --draw cost=0.5:2 --draw prior=0.3:0.6",
        "sensitivity cues --draw cost=5:30 --draw 'prior=beta(4,4)' --foxes 1e5",
    )
)
def sensitivity(
    scenario: o.ScenarioName,
    draw: Annotated[
        list[str],
        o.option(
            "--draw",
            "KEY=LOW:HIGH",
            "A parameter and its distribution: uniform over a range, as in cost=5:30; one of some "
            "values, as in cost=1,2,5; or one of SciPy's, as in 'prior=beta(4,4)'. Repeat it to "
            "draw several parameters, independently.",
        ),
    ],
    samples: Annotated[
        int,
        o.option(
            "--samples",
            "N",
            "Sobol's base size, which is best a power of 2. With K parameters, N (K + 2) "
            "combinations are computed.",
            parser=o.whole_number,
        ),
    ] = DEFAULT_SAMPLES,
    changes: o.Set = None,
    learner: o.Learner = None,
    foxes: Annotated[
        int | None,
        o.option(
            "--foxes",
            "N",
            "Also simulate this many foxes in all, which differ in the drawn parameters, and check "
            "them against the exact results.",
            "simulate none",
            parser=o.whole_number,
        ),
    ] = None,
    seed: o.Seed = None,
    tolerance: o.Tolerance = SENSITIVITY_TOLERANCE,
    alpha: o.Alpha = DEFAULT_ALPHA,
    engine: o.Engine = "auto",
    workers: o.TaskWorkers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Find which parameters the results depend on.

    This draws the parameters given with --draw, and computes the exact result of every draw. For
    each result it reports the mean and spread, Sobol's indices for each parameter, and the part of
    the differences between foxes that is luck. It writes sensitivity.csv, with the indices,
    sweep.csv, with every draw, and an HTML report.
    """
    loaded, draws = _base_scenario(scenario, changes, learner), o.pairs("--draw", draw)
    with working(scheduler, resumes=True) as (progress, client):
        findings = foxabm.sensitivity(
            loaded,
            draws,
            samples,
            foxes,
            seed=seed,
            tolerance=tolerance,
            alpha=alpha,
            engine=engine,
            workers=workers,
            executor=client,
            out=o.folder_for(out, "sensitivity", scenario),
            overwrite=overwrite,
            progress=progress,
        )
    present(findings, as_json=json)


@app.command(epilog=examples("paper", "paper --foxes 1e7 --out runs/paper"))
def paper(
    foxes: o.Foxes = PAPER_FOXES,
    seed: o.Seed = None,
    alpha: o.Alpha = DEFAULT_ALPHA,
    engine: o.Engine = "auto",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Reproduce every figure and claim of the paper.

    This solves and simulates both scenarios of Meacham and Bergstrom (2016), each with --foxes
    foxes, and redraws the paper's figures. It writes an HTML report, and claims.csv, which compares
    each of the paper's claims with foxabm's result.
    """
    from foxabm.jobs.paper import paper as reproduce

    with working(scheduler) as (progress, client):
        findings = reproduce(
            foxes,
            seed=seed,
            alpha=alpha,
            engine=engine,
            workers=workers,
            executor=client,
            out=o.folder_for(out, "paper"),
            overwrite=overwrite,
            progress=progress,
        )
    present(findings, as_json=json)
