"""The commands. Each reads its options, calls one study and presents the findings."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import foxabm
from foxabm.cli import options as o
from foxabm.cli.terminal import present, working
from foxabm.errors import InputError

app = typer.Typer(
    help="Optimal learners that become anxious: simulated foxes beside the exact answer.",
    epilog="Start with: foxabm run cues\n\nExit status: 0 done, 2 bad input, 3 validation failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  foxabm {line}" for line in lines)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"foxabm {foxabm.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show it and exit."),
    ] = False,
) -> None:
    pass


@app.command(epilog=_examples("run cues", "run simple --set cost=2 --foxes 1e6 --seed 1"))
def run(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    foxes: o.Foxes = 20_000,
    seed: o.Seed = None,
    world: o.World = None,
    method: o.Method = "auto",
    against: o.Against = None,
    alpha: o.Alpha = 0.001,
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


@app.command(epilog=_examples("exact cues", "exact simple --set steps=100 --json"))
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


@app.command(epilog=_examples("simulate cues --seed 1", "simulate cues --foxes 1e7 --rows"))
def simulate(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    foxes: o.Foxes = 20_000,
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


@app.command(epilog=_examples("report runs/my-run"))
def report(folder: Annotated[Path, typer.Argument(metavar="DIR")], json: o.Json = False) -> None:
    """Rebuild the report from stored results."""
    from foxabm.studies.store import rebuild_report

    present(rebuild_report(folder), as_json=json, judge=False)


@app.command(epilog=_examples("trace cues --seed 1 --fox 7"))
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


@app.command(epilog=_examples("init", "init cues --out my-world.toml"))
def init(
    name: Annotated[str, typer.Argument(metavar="[simple|cues]", show_default=False)] = "simple",
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file, or a folder for it.")] = Path(
        "scenario.toml"
    ),
    overwrite: o.Overwrite = False,
) -> None:
    """Write a commented scenario file to start from."""
    from foxabm.scenario import bundled_text

    text, path = bundled_text(name.lower()), out / "scenario.toml" if out.is_dir() else out
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Name another with --out, or add --overwrite.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    print(f"Wrote {path}. Edit it, then: foxabm run {shlex.quote(str(path))}")


@app.command(
    epilog=_examples(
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
    foxes: Annotated[
        int | None,
        typer.Option(metavar="N", parser=o.whole, help="Also simulate and validate each cell."),
    ] = None,
    seed: o.Seed = None,
    method: o.Method = "auto",
    alpha: o.Alpha = 0.001,
    engine: o.Engine = "auto",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Vary numeric keys over a grid."""
    question, axes = o.scenario_of(scenario, changes), o.pairs("--vary", vary)
    with working(scheduler, resumes=True) as (progress, client):
        findings = foxabm.sweep(
            question,
            axes,
            foxes,
            seed=seed,
            method=method,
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
    epilog=_examples(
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
    foxes: o.Foxes = 20_000,
    seed: o.Seed = None,
    world: o.World = None,
    method: o.Method = "auto",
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
    both = (
        o.scenario_of(scenario, changes),
        o.scenario_of(second or scenario, [*(changes or []), *(change or [])]),
    )
    with working(scheduler) as (progress, client):
        findings = foxabm.compare(
            *both,
            foxes,
            seed=seed,
            world=world,
            method=method,
            engine=engine,
            workers=workers,
            executor=client,
            out=o.folder_for(out, "compare", scenario),
            overwrite=overwrite,
            progress=progress,
        )
    present(findings, as_json=json)


@app.command(epilog=_examples("paper", "paper --foxes 1e7 --out runs/paper"))
def paper(
    foxes: o.Foxes = 50_000,
    seed: o.Seed = None,
    alpha: o.Alpha = 0.001,
    engine: o.Engine = "auto",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Reproduce every figure and claim of the paper."""
    from foxabm.studies.paper import paper as reproduce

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


@app.command(
    epilog=_examples("check simple my-foxes.csv", "check cues foxes.tsv --column belief=q")
)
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
    alpha: o.Alpha = 0.001,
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


@app.command("app", epilog=_examples("app", "app cues --port 9000 --no-open"))
def serve(
    scenario: o.ScenarioName = "simple",
    changes: o.Set = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8765,
    browser: Annotated[bool, typer.Option("--open/--no-open", help="Open a browser.")] = True,
) -> None:
    """Open the interactive page."""
    from foxabm.app import serve

    serve(o.scenario_of(scenario, changes), host=host, port=port, open_browser=browser)
