"""The `foxabm` command, to which the others attach."""

from typing import Annotated

import typer

import foxabm

app = typer.Typer(
    help="Optimal learners that become anxious: simulated foxes beside the exact answer.",
    epilog="Start with: foxabm run cues\n\nExit status: 0 done, 2 bad input, 3 validation failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def examples(*lines: str) -> str:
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
