"""Commands across scenarios."""

from typing import Annotated

import typer

import foxabm
from foxabm.cli import options as o
from foxabm.cli.root import app, examples
from foxabm.cli.terminal import present, working
from foxabm.common.defaults import (
    DEFAULT_ALPHA,
    DEFAULT_FOXES,
    DEFAULT_TOLERANCE,
    PAPER_FOXES,
    SWEEP_TOLERANCE,
)
from foxabm.errors import InputError


@app.command(
    epilog=examples(
        "compare simple --change learner.optimism=1.5", "compare cues runs/exposure.toml"
    )
)
def compare(
    scenario: o.ScenarioName,
    second: Annotated[
        str | None, typer.Argument(help="By default, the first with --change.")
    ] = None,
    change: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Like --set, for the second only.")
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
    """Compare two scenarios on the same luck."""
    if second is None and not change:
        raise InputError("Name a second scenario, or say what differs with --change KEY=VALUE.")
    first = o.scenario_of(scenario, changes, learner)
    all_changes = o.pairs("--set", [*(changes or []), *(change or [])])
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
    )
)
def sweep(
    scenario: o.ScenarioName,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=VALUES", help="a,b,c or first:last:count. Repeatable.")
    ],
    changes: o.Set = None,
    learner: o.Learner = None,
    foxes: Annotated[
        int | None,
        typer.Option(
            metavar="N", parser=o.whole_number, help="Also simulate and validate each cell."
        ),
    ] = None,
    seed: o.Seed = None,
    method: o.Method = "auto",
    tolerance: o.Tolerance = SWEEP_TOLERANCE,
    alpha: o.Alpha = DEFAULT_ALPHA,
    engine: o.Engine = "auto",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Vary numeric keys over a grid."""
    loaded, axes = o.scenario_of(scenario, changes, learner), o.pairs("--vary", vary)
    with working(scheduler, resumes=True) as (progress, client):
        findings = foxabm.sweep(
            loaded,
            axes,
            foxes,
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
    """Reproduce every figure and claim of the paper."""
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
