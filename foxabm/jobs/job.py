"""Start and finish a job: its folder, its seed, and the time that each stage takes."""

import os
import shutil
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from foxabm.common.progress import Progress
from foxabm.common.text import user_path
from foxabm.errors import ChangedCodeError, InputError
from foxabm.jobs.options import Output
from foxabm.jobs.summary import heading
from foxabm.population.random_streams import choose_seed
from foxabm.report import Findings
from foxabm.scenario import Scenario
from foxabm.scenario.learner_interface import fingerprint_of_learner
from foxabm.storage import results
from foxabm.storage.command import Command
from foxabm.storage.folder import Folder, lock_folder
from foxabm.tables import Table, paths_of

Result = TypeVar("Result")
Found = TypeVar("Found", bound=Findings)


@dataclass
class Job:
    """A job in progress. Without a `folder`, it stores nothing and cannot resume.

    `seconds` records how long each stage took.
    """

    folder: Folder | None
    seed: int  # the one asked for, or the one that an interrupted job drew, or a new one
    progress: Progress
    overwrite: bool = False
    seconds: dict[str, float] = field(default_factory=dict)

    @property
    def progress_folder(self) -> Path | None:
        """The folder in which the job keeps finished work, so that it can resume."""
        return self.folder.progress if self.folder else None

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Announce a stage of the job, and record how long it takes."""
        self.progress(name, 0, 0)
        start = time.perf_counter()
        yield
        self.seconds[name] = time.perf_counter() - start

    def input_path(self, file: Path) -> Path:
        """Return an input file's path relative to the results folder, for the repeat command.

        Raise `InputError` if storing the results would replace that file.
        """
        file = user_path(file)
        if self.folder is None or not file.exists():
            return file
        if self.folder.would_replace(file):
            raise InputError(
                f"Results in {self.folder.path} would replace {file}. Choose another folder."
            )
        with suppress(ValueError):  # no relative path leads to another drive
            return Path(os.path.relpath(file, self.folder.path))
        return file.absolute()

    def table_paths(self, table: Table, placeholder: str) -> list[Path]:
        """Return the `input_path` of each part of a table, or `placeholder` for a DataFrame."""
        paths = paths_of(table)
        if self.folder and self.folder.path.resolve() in [path.resolve() for path in paths]:
            raise InputError(
                f"{self.folder.path} holds the tables, so it cannot hold the results too. Choose "
                "another folder."
            )
        return list(map(self.input_path, paths)) or [Path(placeholder)]

    def resume(self, compute: Callable[[], Result]) -> Result:
        """Return `compute()`, a computation that continues from any saved work.

        If the user's code no longer reproduces that work, this starts again when `overwrite` is
        true, and otherwise raises `ChangedCodeError`.
        """
        try:
            return compute()
        except ChangedCodeError:
            if not self.overwrite:
                raise
        self.discard_progress()
        return compute()

    def discard_progress(self) -> None:
        """Delete the saved work, so that no later job resumes it."""
        if self.progress_folder is not None:
            shutil.rmtree(self.progress_folder, ignore_errors=True)

    def finish(
        self, command: Command, findings: Found, files: Mapping[str, Path] | None = None
    ) -> Found:
        """Add the keys that open every summary, and store the findings if the job has a folder.

        `command` is the command line that repeats the job. `files` holds the paths of large tables
        that the job has written already, keyed by the names that they get in the results folder.
        """
        findings.summary = heading(command, self.seconds) | findings.summary
        if self.folder is not None:
            with self.stage("report"):
                results.write_tables(findings, self.folder.draft)
                failure = results.draw_report(findings, self.folder)
            results.publish(findings, self.folder, files or {})
            if failure:
                warnings.warn(failure, stacklevel=2)
        return findings


def request_for(command: str, scenario: Scenario) -> dict[str, Any]:
    """Return the settings that identify any job on one scenario, as a `request` for `start`."""
    learner = fingerprint_of_learner(scenario.custom_learner)
    return {"command": command, "scenario": scenario.to_dict(), "learner": learner}


@contextmanager
def start(output: Output, request: dict[str, Any], seed: int | None = None) -> Iterator[Job]:
    """Begin a job, or resume it if its folder holds an interrupted attempt at the same job.

    Two jobs count as the same if their requests are equal, and a `seed` that is given is the same.
    The `request` must therefore hold every other setting on which the job's saved work depends.
    """
    if seed is not None:
        seed = choose_seed(seed)
    if output.out is None:
        yield Job(None, choose_seed(seed), output.progress)
        return
    with lock_folder(output.out, request, seed=seed, overwrite=output.overwrite) as (folder, seed):
        yield Job(folder, seed, output.progress, output.overwrite)
