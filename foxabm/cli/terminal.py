"""Print results on standard output, and progress on standard error."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer
from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from foxabm.parallel import Progress
    from foxabm.report import Findings

VALIDATION_FAILED, INTERRUPTED = 3, 130  # exit statuses; 130 is the usual one after Ctrl-C

_VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold yellow"}
_SECONDS_BETWEEN_LINES = 2


@contextmanager
def working(
    scheduler: str | None = None, *, resumes: bool = False
) -> Iterator[tuple["Progress", Any]]:
    """Set up a job's progress display and cluster, for the length of a `with` block.

    This yields the function to which the job reports its progress, and the Dask client, which is
    None without a `scheduler`. Ctrl-C in the block ends the program with a short message. With
    `resumes`, that message says that the job can be resumed.
    """
    from foxabm.parallel import connect

    console = Console(stderr=True)
    try:
        with (
            connect(scheduler) as client,
            (_bar if console.is_terminal else _lines)(console) as show,
        ):
            yield show, client
    except KeyboardInterrupt:
        advice = " Repeat the command to resume." if resumes else ""
        print(f"Stopped before the end.{advice}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def _bar(console: Console) -> Iterator["Progress"]:
    """Yield a progress function for a terminal, which shows a bar for the current stage."""
    with progress.Progress(console=console, transient=True, redirect_stdout=False) as bar:
        tasks: dict[tuple[str, int], progress.TaskID] = {}

        def show(stage: str, done: int, total: int) -> None:
            if (stage, total) not in tasks:
                while tasks:
                    bar.remove_task(tasks.popitem()[1])
                tasks[stage, total] = bar.add_task(stage, total=total or None)
            bar.update(tasks[stage, total], completed=done)

        yield show


@contextmanager
def _lines(console: Console) -> Iterator["Progress"]:
    """Yield a progress function for a log file, which prints a line every few seconds at most."""
    last = time.monotonic()

    def show(stage: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            console.out(
                f"{stage}: {done:,} of {total:,} ({done / total:.0%})" if total else f"{stage}..."
            )

    yield show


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
    console.print(layout.question, end="\n\n")
    console.print(Text.assemble((headline, "bold"), " ", " ".join(others)), end="\n\n")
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
