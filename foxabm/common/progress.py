"""Tell the user how far a long job has come."""

import sys
import time
from collections.abc import Callable

from foxabm.errors import InputError

# A function that is called with the name of a stage, the work done in it, and its total work.
Progress = Callable[[str, int, int], None]

_SECONDS_BETWEEN_LINES = 2


def silent(stage: str, done: int, total: int) -> None:
    """Report no progress."""


class ProgressLines:
    """A `Progress` that prints a line every few seconds at most, so a short job prints none.

    With `in_place`, each line replaces the one before, which suits a notebook and not a log file.
    """

    def __init__(self, *, in_place: bool = False) -> None:
        self._in_place = in_place
        self._last_printed = time.monotonic()
        self._stage_shown: str | None = None

    def __call__(self, stage: str, done: int, total: int) -> None:
        """Print the state of a stage, if it is time to, or if a stage that was shown has ended."""
        has_ended = stage == self._stage_shown and done == total > 0
        if has_ended or time.monotonic() - self._last_printed > _SECONDS_BETWEEN_LINES:
            self._last_printed, self._stage_shown = time.monotonic(), None if has_ended else stage
            line = (
                f"{stage}: {done:,} of {total:,} ({done / total:.0%})" if total else f"{stage}..."
            )
            if self._in_place:
                print(f"\r{line:<60}", end="\n" if has_ended else "", file=sys.stderr, flush=True)
            else:
                print(line, file=sys.stderr, flush=True)

    def tell(self, sentences: list[str]) -> None:
        """Print sentences that the user should see before the long part of the job."""
        print(*sentences, sep="\n", file=sys.stderr, flush=True)


def progress_from(given: Progress | bool | None) -> Progress:
    """Return the function that a job's argument `progress` asks for.

    True shows progress and False does not. None shows it only in a notebook.
    """
    if callable(given):
        return given
    if not (given is None or isinstance(given, bool)):
        raise InputError(
            f"progress = {given!r} must be True, False, or a function of (stage, done, total)."
        )
    if given is False or (given is None and not _in_notebook()):
        return silent
    return ProgressLines(in_place=_in_notebook() or sys.stderr.isatty())


def tell(progress: Progress, sentences: list[str]) -> None:
    """Show these sentences, if the job's progress is shown by foxabm itself."""
    if isinstance(progress, ProgressLines):
        progress.tell(sentences)


def _in_notebook() -> bool:
    """Return whether this is the kernel of a notebook, such as Jupyter's or Colab's."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
