"""The command line. It holds no model logic, and imports none until a command needs it."""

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
from foxabm.cli.root import app
from foxabm.errors import InputError

BAD_INPUT = 2

_HELP_ORDER = "run exact simulate trace compare sweep paper check fit recover report init app"


def main() -> None:
    # Importing the scientific libraries makes many objects that are never garbage. At Python's
    # default threshold the collector searches them again and again.
    gc.set_threshold(100_000)
    app.registered_commands.sort(key=_place_in_help)
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="foxabm")
    except InputError as error:
        _stop(str(error))
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        _stop(f"{error.strerror or error}{place}. No earlier result was changed.")
    except MemoryError:
        _stop("This machine ran out of memory. Use fewer foxes, steps or workers.")


def _place_in_help(command: CommandInfo) -> int:
    assert command.callback is not None
    return _HELP_ORDER.split().index(command.name or command.callback.__name__)


def _stop(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
