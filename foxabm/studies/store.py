"""Findings on disk: writing them, reading them back, and rebuilding the report."""

import json
import os
import platform
import shlex
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

import foxabm
from foxabm.errors import InputError
from foxabm.parallel import Progress, silent
from foxabm.report import Findings
from foxabm.studies.folder import MANIFEST, Folder, revise

FORMAT = 1

_LIBRARIES = ("mesa", "numba", "numpy", "pandas", "scipy", "seaborn")
_SPREADSHEETS = ("sweep", "claims")  # tables that are also written as CSV


def preamble(command: str, *arguments: object, **options: object) -> dict[str, Any]:
    """The start of every summary, with the command line that repeats the job from its folder."""
    words = ["foxabm", command, *map(str, arguments)]
    for name, value in options.items():
        for item in value if isinstance(value, list) else [value]:
            if item not in (None, "auto"):
                words += [f"--{name}", str(item)]
    versions = {"foxabm": foxabm.__version__, "python": platform.python_version()}
    return {
        "format": FORMAT,
        "command": command,
        "repeat": shlex.join(words),
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "seconds": {},
    }


@contextmanager
def timed(summary: dict[str, Any], stage: str, progress: Progress = silent) -> Iterator[None]:
    progress(stage, 0, 0)
    start = time.perf_counter()
    yield
    summary["seconds"][stage] = time.perf_counter() - start


def save(
    findings: Findings, folder: Folder | None, progress: Progress, rows: Path | None = None
) -> None:
    """Write the findings and their report, if there is a folder for them."""
    if folder is None:
        return
    from foxabm.report.page import write_report

    summary, draft = findings.summary, folder.draft
    with timed(summary, "report", progress):
        (draft / "tables").mkdir()
        for name, table in findings.tables.items():
            table.to_parquet(draft / "tables" / f"{name}.parquet", index=False)
            if name in _SPREADSHEETS:
                write_csv(table, draft / f"{name}.csv")
        if summary["command"] != "paper":
            for name, text in findings.scenario_files.items():
                (draft / f"{name}.toml").write_text(text, encoding="utf-8")
        write_report(findings, draft)
    summary["tables"] = list(findings.tables)
    (draft / MANIFEST).write_text(json.dumps(findings.to_dict(), indent=2, allow_nan=False) + "\n")
    if rows is not None:
        try:  # the original stays until the end, in case the job must resume
            (draft / "foxes.parquet").hardlink_to(rows)
        except OSError:
            shutil.copy(rows, draft / "foxes.parquet")
    folder.publish()
    findings.folder = folder.path


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = [name for name in table if pd.api.types.is_string_dtype(table[name])]
    guarded = {
        name: table[name].str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True) for name in text
    }
    table.assign(**guarded).to_csv(path, index=False, errors="replace")


def open_results(folder: str | os.PathLike[str]) -> Findings:
    """The findings stored in a folder."""
    path = Path(folder).expanduser()
    if not path.is_dir():
        raise InputError(f"There is no folder {path}. Name the folder that holds {MANIFEST}.")
    if not (path / MANIFEST).exists():
        cure = (
            "Repeat its command to finish it"
            if (path / ".unfinished").exists()
            else "Name the folder of a run"
        )
        raise InputError(f"{path} holds no finished results: it has no {MANIFEST}. {cure}.")
    with _damage(path, MANIFEST):
        summary = json.loads((path / MANIFEST).read_bytes())
        if summary["format"] > FORMAT:
            raise InputError(
                f"{path} has format {summary['format']}, from a newer foxabm. "
                f"This one reads up to format {FORMAT}: upgrade it."
            )
        names = [Path(name).name for name in summary["tables"]]
    tables = {}
    for name in names:
        with _damage(path, f"tables/{name}.parquet"):
            tables[name] = pd.read_parquet(path / "tables" / f"{name}.parquet")
    findings = Findings(summary, tables, path)
    with _damage(path, MANIFEST):
        repr(findings)
    return findings


def rebuild_report(folder: str | os.PathLike[str]) -> Findings:
    """Draw a stored run's report and figures again, from its stored numbers."""
    from foxabm.report.page import write_report

    findings = open_results(folder)
    assert findings.folder is not None
    with revise(findings.folder) as held:
        with _damage(held.path, "its contents"):
            write_report(findings, held.draft)
        if (figures := held.path / "figures").is_dir():  # the user's own files there stay
            redrawn = shutil.ignore_patterns(*(f.name for f in held.draft.glob("figures/*")))
            shutil.copytree(figures, held.draft / "figures", ignore=redrawn, dirs_exist_ok=True)
        held.publish(replaces=("report.html", "figures"))
    return findings


@contextmanager
def _damage(folder: Path, part: str) -> Iterator[None]:
    from jinja2 import UndefinedError

    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OSError, UndefinedError) as error:
        if isinstance(error, OSError) and error.errno and not isinstance(error, FileNotFoundError):
            raise
        raise InputError(
            f"{folder} is damaged: cannot use {part} ({type(error).__name__}: {error}). "
            "Restore it from a copy, or run the job again."
        ) from None
