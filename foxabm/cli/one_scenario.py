"""Commands about one scenario."""

from pathlib import Path
from typing import Annotated, Any

import typer

import foxabm
from foxabm.cli import options as o
from foxabm.cli.root import app, examples
from foxabm.cli.terminal import present, working
from foxabm.defaults import DEFAULT_ALPHA, DEFAULT_FOXES


@app.command(epilog=examples("run cues", "run simple --set cost=2 --foxes 1e6 --seed 1"))
def run(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    foxes: o.Foxes = DEFAULT_FOXES,
    seed: o.Seed = None,
    world: o.World = None,
    method: o.Method = "auto",
    against: o.Against = None,
    alpha: o.Alpha = DEFAULT_ALPHA,
    engine: o.Engine = "auto",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    rows: o.Rows = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Solve, propagate, simulate, validate and report."""
    _run(**locals(), exact=True)


@app.command(epilog=examples("exact cues", "exact simple --set steps=100 --json"))
def exact(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    method: o.Method = "auto",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also store a report here.")
    ] = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Solve and propagate only."""
    question = o.scenario_of(scenario, changes)
    from foxabm.studies.run import run_exact

    with working() as (progress, _):
        findings = run_exact(
            question, method=method, out=out, overwrite=overwrite, progress=progress
        )
    present(findings, as_json=json)


@app.command(epilog=examples("simulate cues --seed 1", "simulate cues --foxes 1e7 --rows"))
def simulate(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    foxes: o.Foxes = DEFAULT_FOXES,
    seed: o.Seed = None,
    world: o.World = None,
    method: o.Method = "auto",
    engine: o.Engine = "auto",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    rows: o.Rows = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Solve and simulate only."""
    _run(**locals(), exact=False)


def _run(
    scenario: str,
    changes: list[str] | None,
    scheduler: str | None,
    out: Path | None,
    json: bool,
    **options: Any,
) -> None:
    question = o.scenario_of(scenario, changes)
    with working(scheduler, resumes=True) as (progress, client):
        folder = o.folder_for(out, scenario)
        findings = foxabm.run(question, executor=client, out=folder, progress=progress, **options)
    present(findings, as_json=json)


@app.command(epilog=examples("trace cues --seed 1 --fox 7"))
def trace(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    seed: o.Seed = None,
    fox: Annotated[int, typer.Option(metavar="K", parser=o.whole, help="Its number, from 0.")] = 0,
    world: o.World = None,
    method: o.Method = "auto",
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Print and draw one fox's life."""
    question, folder = o.scenario_of(scenario, changes), o.folder_for(out, "trace", scenario)
    from foxabm.studies.follow import follow

    findings = follow(
        question, seed=seed, fox=fox, world=world, method=method, out=folder, overwrite=overwrite
    )
    present(findings, as_json=json)


@app.command(epilog=examples("check simple my-foxes.csv", "check cues foxes.tsv --column belief=q"))
def check(
    scenario: o.ScenarioName,
    table: Annotated[Path, typer.Argument(help="CSV, TSV or Parquet, with world and belief.")],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="OURS=YOURS", help="Map a column's name. Repeatable."),
    ] = None,
    changes: o.Set = None,
    world: o.World = None,
    method: o.Method = "auto",
    alpha: o.Alpha = DEFAULT_ALPHA,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Validate foxes that another program simulated."""
    question, columns = o.scenario_of(scenario, changes), o.pairs("--column", column)
    with working() as (progress, _):
        findings = foxabm.check(
            question,
            table,
            columns=columns,
            world=world,
            method=method,
            alpha=alpha,
            out=o.folder_for(out, "check", scenario),
            overwrite=overwrite,
            progress=progress,
        )
    present(findings, as_json=json)
