"""The commands that store no new result: init, report and app."""

from pathlib import Path
from typing import Annotated

import typer

from foxabm.cli import options as o
from foxabm.cli.root import app, examples
from foxabm.cli.terminal import present
from foxabm.common.write_errors import write_whole
from foxabm.errors import InputError


@app.command(epilog=examples("init", "init cues --out my-world.toml"))
def init(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="The scenario to copy: simple, or cues, in which a fox also observes a cue "
            "before it chooses.",
        ),
    ] = "simple",
    out: Annotated[
        Path,
        o.option("--out", "FILE", "The file to write, or an existing folder in which to put it."),
    ] = Path("scenario.toml"),
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Replace the file if it exists, instead of stopping."),
    ] = False,
) -> None:
    """Write a scenario file, with comments, for you to edit.

    The file is a copy of one of the paper's two scenarios. After editing it, give its name to any
    command that takes a SCENARIO.
    """
    from foxabm.scenario import bundled_text
    from foxabm.storage.command import quote

    text, path = bundled_text(name.lower()), out / "scenario.toml" if out.is_dir() else out
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Name another with --out, or add --overwrite.")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, text.encode())
    print(f"Wrote {path}. Edit it, then: foxabm run {quote(str(path))}")


@app.command(epilog=examples("report runs/my-run"))
def report(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="The results folder that the earlier command wrote."),
    ],
    json: o.Json = False,
) -> None:
    """Redraw the report and figures of an earlier command.

    This uses the numbers that are stored in the results folder, and computes no result again.
    """
    from foxabm.storage.results import rebuild_report

    present(rebuild_report(folder), as_json=json, exit_on_fail=False)


@app.command("app", epilog=examples("app", "app cues --port 9000 --no-open"))
def serve(
    scenario: o.ScenarioName = "simple",
    changes: o.Set = None,
    host: Annotated[
        str,
        o.option(
            "--host",
            "ADDRESS",
            "The network address on which to serve the page. With the default, only this "
            "machine can reach it.",
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int, o.option("--port", "PORT", "The port on which to serve the page.", min=1, max=65535)
    ] = 8765,
    browser: Annotated[
        bool, typer.Option("--open/--no-open", help="Whether to open the page in a browser.")
    ] = True,
) -> None:
    """Explore the model on an interactive page in your browser.

    This starts a web server, which runs until you press Ctrl-C. The page opens with SCENARIO, and
    has controls for changing it. It needs the optional app extra: in the foxabm folder, run pip
    install ".[app]".
    """
    from foxabm.app import serve

    serve(o.scenario_of(scenario, changes), host=host, port=port, open_browser=browser)
