"""Commands that compute no new result."""

from pathlib import Path
from typing import Annotated

import typer

from foxabm.cli import options as o
from foxabm.cli.root import app, examples
from foxabm.cli.terminal import present
from foxabm.errors import InputError


@app.command(epilog=examples("init", "init cues --out my-world.toml"))
def init(
    name: Annotated[str, typer.Argument(metavar="[simple|cues]", show_default=False)] = "simple",
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file, or a folder for it.")] = Path(
        "scenario.toml"
    ),
    overwrite: o.Overwrite = False,
) -> None:
    """Write a commented scenario file to start from."""
    from foxabm.scenario import bundled_text
    from foxabm.storage.command import quote

    text, path = bundled_text(name.lower()), out / "scenario.toml" if out.is_dir() else out
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Name another with --out, or add --overwrite.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    print(f"Wrote {path}. Edit it, then: foxabm run {quote(str(path))}")


@app.command(epilog=examples("report runs/my-run"))
def report(folder: Annotated[Path, typer.Argument(metavar="DIR")], json: o.Json = False) -> None:
    """Rebuild the report from stored results."""
    from foxabm.storage.results import rebuild_report

    present(rebuild_report(folder), as_json=json, exit_on_fail=False)


@app.command("app", epilog=examples("app", "app cues --port 9000 --no-open"))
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
