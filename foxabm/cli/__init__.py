"""The command line. It holds no model logic, and imports none until a command needs it."""

import sys
import warnings

from foxabm.cli import many_scenarios, one_scenario, tools  # noqa: F401 (in help order)
from foxabm.cli.root import app
from foxabm.errors import InputError

BAD_INPUT = 2


def main() -> None:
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


def _stop(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
