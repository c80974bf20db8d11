"""Time `foxabm.fit` on real choices, against its peers and on ten times as much data.

    python -m analysis.benchmarks.fit TRIALS.csv [--release FOLDER] [--cpm PYTHON] [--nuts COMMAND]

TRIALS.csv holds the choices of Michely et al. (2022), as docs/conclusions.md describes them.
FOLDER is a checkout of another version of foxabm. PYTHON is an interpreter that has cpm-toolbox.
COMMAND fits the flexible form of delta-asymmetric by MCMC, and prints the seconds that it took
last. A peer that is not given is left out. The script needs Linux. The results are in
docs/performance.md.
"""

import argparse
import os
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import foxabm
from analysis.benchmarks import fit_peers
from analysis.calibration.simulator import People
from analysis.common import ROOT
from analysis.sizes import size
from foxabm.fitting.built_in import built_in_candidate
from foxabm.fitting.estimates import estimate
from foxabm.fitting.flexible import flexible_form
from foxabm.jobs.fit.reading import read_for_fit
from foxabm.jobs.fit.tasks import Task
from foxabm.parallel import one_blas_thread
from foxabm.tables import ReadingOptions

COLUMNS = {"site": "deck", "cue": "pcnum", "dug": "C", "outcome": "O"}
CODES = {"dug": 1, "passed": -1, "missed": 0}


def seconds_of(job: Callable[[], object]) -> float:
    """Do a job, and return the seconds that it took."""
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def asymmetric_delta(table: pd.DataFrame) -> Task:
    """Return delta-asymmetric, the trials, and a design matrix with the drug as an effect."""
    scenario, reading = foxabm.load("simple"), ReadingOptions(COLUMNS, None, **CODES)
    read = read_for_fit(scenario, table, reading, "drug", ["drug"], needs_badgers=True)
    named = built_in_candidate("delta-asymmetric", scenario, (), has_cue=True)
    return Task(named, read.observed, read.effects.design)


def one_form(table: pd.DataFrame, *, flexible: bool) -> float:
    """Return the best time of three for one fit of `asymmetric_delta`."""
    named, observed, design = asymmetric_delta(table)
    arguments = flexible_form(named) if flexible else named, observed, design, 1
    with one_blas_thread():
        return min(seconds_of(lambda: estimate(*arguments)) for _ in range(size(3, 1)))


def with_conclusions(table: pd.DataFrame) -> tuple[float, float]:
    """Call `fit` for delta-asymmetric on one core, and return the seconds and the peak MB."""
    options = {"learners": "delta-asymmetric", "columns": COLUMNS, "seed": 1, "workers": 1}
    foxabm.fit("simple", table.head(20), **options, **CODES)  # loads the libraries
    seconds = foxabm.fit("simple", table, **options, **CODES).summary["seconds"]["fit"]
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def simulated(subjects: int, sites: int) -> float:
    """Return the seconds of `with_conclusions`' fit, on people who follow delta-asymmetric."""
    table = People(size(subjects, 4), sites, gap=1.0).trials(np.random.default_rng(1))
    found = foxabm.fit("simple", table, learners="delta-asymmetric", seed=1, workers=1)
    return found.summary["seconds"]["fit"]


def in_a_new_process(table: pd.DataFrame) -> tuple[float, float]:
    """Call `with_conclusions` in a new process, so that earlier fits do not add to its memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(with_conclusions, table).result()


def whole_command(path: Path, checkout: Path) -> tuple[float, float]:
    """Run the default `foxabm fit`, and return its seconds and the peak MB of all its processes."""
    words = [sys.executable, "-m", "foxabm", "fit", "simple", path.resolve(), "--where=session=2"]
    words += [f"--column={ours}={theirs}" for ours, theirs in COLUMNS.items()]
    words += [f"--{name}={code}" for name, code in CODES.items()]
    with tempfile.TemporaryDirectory() as out:
        start, peak = time.perf_counter(), 0
        command = psutil.Popen(
            [*words, "--group=drug", "--seed=1", "--out=fit"],
            cwd=out,
            env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while command.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [command, *command.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
            time.sleep(0.2)
        if command.returncode:
            raise SystemExit(f"foxabm fit failed in {checkout}.")
        return time.perf_counter() - start, peak / 1e6


def last_number(command: list[str]) -> float:
    """Run a peer, and return the seconds that it prints last."""
    return float(subprocess.check_output(command, text=True).split()[-1])


def main() -> None:
    """Read the arguments, and print each timing."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", type=Path)
    parser.add_argument("--release", type=Path, metavar="FOLDER")
    parser.add_argument("--cpm", metavar="PYTHON")
    parser.add_argument("--nuts", metavar="COMMAND")
    arguments = parser.parse_args()
    table = pd.read_csv(arguments.trials).query("session == 2")

    def report(job: str, seconds: float, base: float, megabytes: float = 0) -> None:
        memory = f", {megabytes:.0f} MB" if megabytes else ""
        print(f"{job}: {seconds:.1f} s ({seconds / base:.1f}x){memory}", flush=True)

    named, flexible = one_form(table, flexible=False), one_form(table, flexible=True)
    report("foxabm, as named", named, named)
    report("SciPy, each subject alone", seconds_of(lambda: fit_peers.scipy_alone(table)), named)
    if arguments.cpm:
        peer = last_number([arguments.cpm, fit_peers.__file__, arguments.trials])
        report("cpm-toolbox, each subject alone", peer, named)
    report("foxabm, flexible form", flexible, flexible)
    if arguments.nuts:
        report("NUTS, one chain", last_number(shlex.split(arguments.nuts)), flexible)

    checkouts = {"The default command": ROOT}
    if arguments.release:
        checkouts = {"The default command, in the other version": arguments.release} | checkouts
    rounds = [
        [whole_command(arguments.trials, checkout) for checkout in checkouts.values()]
        for _ in range(size(2, 1))
    ]
    best = [min(each) for each in zip(*rounds, strict=True)]
    for job, (seconds, megabytes) in zip(checkouts, best, strict=True):
        report(job, seconds, best[0][0], megabytes)

    base, megabytes = in_a_new_process(table)
    report("One learner, with its conclusions", base, base, megabytes)
    for column in ("subject", "trial"):
        shift = table[column].max()
        larger = pd.concat(table.assign(**{column: table[column] + k * shift}) for k in range(10))
        seconds, megabytes = in_a_new_process(larger)
        report(f"Ten times the {column}s", seconds, base, megabytes)

    base = simulated(66, 3)
    report("One learner, on simulated people", base, base)
    report("Ten times the subjects", simulated(660, 3), base)
    report("Ten times the trials", simulated(66, 30), base)


if __name__ == "__main__":
    main()
