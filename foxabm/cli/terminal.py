"""Print results on standard output, and progress on standard error."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer
from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from foxabm.common.progress import Progress, ProgressLines

if TYPE_CHECKING:
    from foxabm.report import Findings

VALIDATION_FAILED, INTERRUPTED = 3, 130  # exit statuses; 130 is the usual one after Ctrl-C

_VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold yellow"}


@contextmanager
def working(
    scheduler: str | None = None, *, resumes: bool = False
) -> Iterator[tuple[Progress, Any]]:
    """Set up a job's progress display and cluster, for the length of a `with` block.

    This yields the function to which the job reports its progress, and the Dask client, which is
    None without a `scheduler`. Ctrl-C in the block ends the program with a short message. With
    `resumes`, that message says that the job can be resumed.
    """
    from foxabm.parallel import connect

    try:
        with connect(scheduler) as client, _progress_display() as show:
            yield show, client
    except KeyboardInterrupt:
        advice = " Repeat the command to resume." if resumes else ""
        print(f"Stopped before the end.{advice}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


class _ProgressBar(ProgressLines):
    """A `Progress` for a terminal, which shows a bar for the current stage in place of lines."""

    def __init__(self, bar: progress.Progress) -> None:
        super().__init__()
        self._bar = bar
        self._tasks: dict[tuple[str, int], progress.TaskID] = {}

    def __call__(self, stage: str, done: int, total: int) -> None:
        if (stage, total) not in self._tasks:
            while self._tasks:
                self._bar.remove_task(self._tasks.popitem()[1])
            self._tasks[stage, total] = self._bar.add_task(stage, total=total or None)
        self._bar.update(self._tasks[stage, total], completed=done)


@contextmanager
def _progress_display() -> Iterator[Progress]:
    """Yield a bar if standard error is a terminal, and plain lines if it is a log file."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield ProgressLines()
        return
    with progress.Progress(console=console, transient=True, redirect_stdout=False) as bar:
        yield _ProgressBar(bar)


def present(findings: "Findings", *, as_json: bool, exit_on_fail: bool = True) -> None:
    """Print a job's results, as a table or as JSON.

    If the verdict is `fail` and `exit_on_fail` is true, the program then exits with status 3.
    """
    summary = findings.to_dict()
    if as_json:
        folder = {"folder": str(findings.folder)} if findings.folder else {}
        rows = {"rows": findings.records()} if summary["command"] == "sweep" else {}
        print(json.dumps(summary | folder | rows, indent=2, allow_nan=False))
    else:
        _print(findings)
    if exit_on_fail and summary.get("validation", {}).get("verdict") == "fail":
        raise typer.Exit(VALIDATION_FAILED)


def _print(findings: "Findings") -> None:
    """Print the report's opening, main table and notes, and then where the results are."""
    layout, summary = findings.layout, findings.summary
    console = Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 120
    )
    rows, table = layout.results.rows, Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in rows:
        table.add_column(name, overflow="fold")
    for row in rows.itertuples(index=False):
        table.add_row(*map(Text, row))
    headline, *others = layout.opening
    assurance = Text(layout.assurance)
    if layout.verdict:
        assurance.highlight_regex(r"^Verdict: \w+", _VERDICT_STYLES[layout.verdict])
    for caution in layout.cautions:
        console.print(Text.assemble(("CAUTION: ", "bold yellow"), caution), end="\n\n")
    console.print(layout.question, end="\n\n")
    console.print(Text.assemble((headline, "bold"), " ", " ".join(others)), end="\n\n")
    for paragraph in layout.conclusions:
        console.print(paragraph, end="\n\n")
    console.print(assurance, end="\n\n")
    console.print(" ".join(layout.model[1:]), table)
    for term, meaning in layout.results.terms.items():
        console.print(f"{term}: {meaning}.", style="dim")
    console.print()
    for remark in [*layout.notes, *layout.checks]:
        console.print(remark)
    if summary.get("seed") is not None:
        console.print(f"Seed: {summary['seed']}")
    if findings.folder:
        page = findings.folder / "report.html"
        where = f"Report: {page}" if page.exists() else f"Results: {findings.folder}"
        console.print(where, soft_wrap=True)
