"""Write a job's results to its folder, read them back, and draw their report again."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from foxabm.common import disk
from foxabm.common.arguments import require_path
from foxabm.common.text import user_path
from foxabm.common.write_errors import OUT_OF_SPACE, writing_to
from foxabm.errors import InputError
from foxabm.report import Findings
from foxabm.storage.checksums import (
    read_checksums,
    require_intact,
    warn_if_edited,
    write_checksums,
)
from foxabm.storage.command import quote
from foxabm.storage.folder import MANIFEST, Folder, revise

# The version number of a results folder's format. Raise it with any change to a summary or a table.
FORMAT = 5

_SPREADSHEETS = ("sweep", "claims", "subjects", "predictions", "sensitivity")  # also written as CSV


def write_tables(findings: Findings, draft: Path) -> None:
    """Write the tables, and the scenario files, into the draft of a results folder."""
    with writing_to(draft):
        (draft / "tables").mkdir()
        for name, table in findings.tables.items():
            with (draft / "tables" / f"{name}.parquet").open("wb") as file:
                disk.write_parquet(table, file)
            if name in _SPREADSHEETS:
                disk.write_csv(table, draft / f"{name}.csv")
        if findings.summary["command"] != "paper":
            for name, text in findings.scenario_files.items():
                (draft / f"{name}.toml").write_text(text, encoding="utf-8")


def draw_report(findings: Findings, folder: Folder) -> str | None:
    """Draw the report, and return None. If that fails, return a warning that says why.

    The failure is not raised, because finished numbers are worth storing without their report.
    """
    try:
        from foxabm.report.page import write_report

        with writing_to(folder.path):
            write_report(findings, folder.draft)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in OUT_OF_SPACE:
            raise
        shutil.rmtree(folder.draft / "figures", ignore_errors=True)
        (folder.draft / "report.html").unlink(missing_ok=True)
        return (
            f"The report could not be drawn ({type(error).__name__}: {error}). The numbers are "
            f"stored. Once that is fixed, run: foxabm report {quote(str(folder.path))}"
        )
    return None


def publish(findings: Findings, folder: Folder, files: Mapping[str, Path]) -> None:
    """Complete the draft with the summary, any large `files` and the checksums, and publish it."""
    findings.summary["tables"] = list(findings.tables)
    manifest = json.dumps(findings.to_dict(), indent=2, allow_nan=False)
    with writing_to(folder.path):
        (folder.draft / MANIFEST).write_text(manifest + "\n", encoding="utf-8")
        for name, file in files.items():
            try:  # the original stays until the end, in case the job must resume
                (folder.draft / name).hardlink_to(file)
            except OSError:
                shutil.copy(file, folder.draft / name)
        write_checksums(folder.draft)
        folder.publish()
    findings.folder = folder.path


def open_results(folder: str | os.PathLike[str]) -> Findings:
    """Read the results that a job stored in a folder.

    A folder from any release of foxabm can be opened. Nothing is computed again, and no code from
    the folder is run.

    Parameters
    ----------
    folder : str or path
        The folder that a command wrote, or that was given as `out`. It holds `run.json`.

    Returns
    -------
    Findings
        The job's summary, tables and figures. The objects that they came from, such as the
        policy, are not stored.

    Raises
    ------
    InputError
        If the folder is missing, unfinished or damaged, or comes from a newer foxabm. A table
        counts as damaged if it does not match the checksum that was stored with it.

    Warns
    -----
    UserWarning
        If `run.json` can be read, but was edited or damaged after it was written.

    Examples
    --------
    >>> import foxabm
    >>> _ = foxabm.sweep("simple", {"cost": [1, 2]}, out="two-costs")
    >>> foxabm.open_results("two-costs").table.cost.tolist()
    [1.0, 2.0]
    """
    require_path("folder", folder)
    path = user_path(folder)
    if not path.is_dir():
        raise InputError(f"There is no folder {path}. Name the folder that holds {MANIFEST}.")
    if not (path / MANIFEST).exists():
        advice = (
            "Repeat its command to finish it"
            if (path / ".unfinished").exists()
            else "Name the folder of a run"
        )
        raise InputError(f"{path} holds no finished results: it has no {MANIFEST}. {advice}.")
    with _reporting_damage(path, MANIFEST):
        summary = json.loads((path / MANIFEST).read_bytes())
        if summary["format"] > FORMAT:
            raise InputError(
                f"{path} has format {summary['format']}, from a newer foxabm. "
                f"This one reads up to format {FORMAT}: upgrade it."
            )
        names = [Path(name).name for name in summary["tables"]]
    tables, checksums = {}, read_checksums(path)
    for name in names:
        file = f"tables/{name}.parquet"
        with _reporting_damage(path, file):
            require_intact(path, file, checksums)
            tables[name] = disk.read_parquet(path / file)
    findings = Findings(summary, tables, path)
    with _reporting_damage(path, MANIFEST):
        repr(findings)  # this fails if the summary lacks something that the report needs
    warn_if_edited(path, summary, checksums)
    return findings


def rebuild_report(folder: str | os.PathLike[str]) -> Findings:
    """Draw a stored run's report and figures again, from its stored numbers."""
    from foxabm.report.page import write_report

    findings = open_results(folder)
    assert findings.folder is not None
    with writing_to(findings.folder), revise(findings.folder) as held:
        try:
            with _reporting_damage(held.path, "its contents"):
                write_report(findings, held.draft)
        except (RuntimeError, ImportError) as error:
            raise InputError(f"The report could not be drawn: {error}") from error
        if (figures := held.path / "figures").is_dir():  # the user's own files there stay
            redrawn = shutil.ignore_patterns(*(f.name for f in held.draft.glob("figures/*")))
            shutil.copytree(figures, held.draft / "figures", ignore=redrawn, dirs_exist_ok=True)
        held.publish(replaces=("report.html", "figures"))
    return findings


@contextmanager
def _reporting_damage(folder: Path, part: str) -> Iterator[None]:
    """Turn any error in reading this part of a folder into an error that says it is damaged."""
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
