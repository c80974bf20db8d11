"""The `foxabm` command line, which is built with Typer.

Each command turns its options into a call to the library, and prints the result. No part of the
model is computed here. A command imports the library only when it runs, so that `--help` does not
wait for NumPy to load. The docstring of a command's function is its `--help` text.

Start with `main` below, and then read the command `run` in `one_scenario`.

    root            the Typer application, with which the commands are registered
    one_scenario    the commands run, exact, simulate and trace
    many_scenarios  the commands compare, sweep, sensitivity and paper
    checking        the command check
    experiments     the commands fit and recover
    tools           the commands report, init and app
    options         the options that several commands share
    learner_file    the loading of a custom learner from a Python file
    terminal        the printing of progress and results
"""

import gc
import sys
import warnings

from typer.models import CommandInfo

from foxabm.cli import (  # noqa: F401
    checking,
    experiments,
    many_scenarios,
    one_scenario,
    tools,
)
from foxabm.cli.root import StrictCommand, app
from foxabm.common.write_errors import OUT_OF_SPACE
from foxabm.errors import InputError, on_command_line

BAD_INPUT = 2  # the exit status after an error that the user can put right

_HELP_ORDER = (
    "run exact simulate trace compare sweep sensitivity paper check fit recover report init app"
)


def main() -> None:
    """Run the command in `sys.argv`, and print any expected error without a traceback."""
    # Importing the scientific libraries makes many objects that are never garbage. At Python's
    # default threshold the collector searches them again and again.
    gc.set_threshold(50_000)
    app.registered_commands.sort(key=_place_in_help)
    for command in app.registered_commands:
        command.cls = StrictCommand
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with on_command_line():
            app(prog_name="foxabm")
    except InputError as error:
        _stop(str(error))
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        advice = " Free some space, or choose another place." * (error.errno in OUT_OF_SPACE)
        _stop(f"{error.strerror or error}{place}. No earlier result was changed.{advice}")
    except MemoryError:
        _stop("This machine ran out of memory. Use fewer foxes, steps or workers.")


def _place_in_help(command: CommandInfo) -> int:
    """Return a command's position in the list that `foxabm --help` shows."""
    assert command.callback is not None
    return _HELP_ORDER.split().index(command.name or command.callback.__name__)


def _stop(message: str) -> None:
    """Print an error, and exit with the status for bad input."""
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
