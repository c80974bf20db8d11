"""Time `foxabm.fit` on real choices, against its peers and on ten times as much data.

    python -m analysis.benchmarks.fit TRIALS.csv [--cpm PYTHON]

TRIALS.csv holds the choices of Michely et al. (2022), as docs/fitting.md describes them. PYTHON is
an interpreter that has cpm-toolbox; without it, that peer is left out. The results are in
docs/performance.md.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

import foxabm
from analysis.benchmarks import fit_peers
from analysis.sizes import size

COLUMNS = {"site": "deck", "cue": "pcnum", "dug": "C", "outcome": "O"}
CODES = {"dug": 1, "passed": -1, "missed": 0}


def seconds_of(job: Callable[[], object]) -> float:
    """Do a job, and return the seconds that it took."""
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def ours(table: pd.DataFrame) -> tuple[float, float]:
    """Fit delta-asymmetric twice on one core, and return the best time and the peak MB."""
    options = {"learners": "delta-asymmetric", "columns": COLUMNS, "seed": 1, "workers": 1}
    fits = [foxabm.fit("simple", table, **options, **CODES) for _ in range(size(2, 1))]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    return min(fit.summary["seconds"]["fit"] for fit in fits), megabytes


def in_a_new_process(table: pd.DataFrame) -> tuple[float, float]:
    """Return `ours(table)` from a new process, so that earlier fits do not add to its memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(ours, table).result()


def whole_command(path: Path) -> None:
    """Run the command `foxabm fit` on the file, with all six learners and the report."""
    words = [sys.executable, "-m", "foxabm", "fit", "simple", path, "--where", "session=2"]
    words += [f"--column={ours}={theirs}" for ours, theirs in COLUMNS.items()]
    words += [f"--{name}={code}" for name, code in CODES.items()]
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([*words, "--group=drug", "--out", out], check=True, capture_output=True)


def main() -> None:
    """Read the arguments, and print each timing."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", type=Path)
    parser.add_argument("--cpm", metavar="PYTHON")
    arguments = parser.parse_args()
    table = pd.read_csv(arguments.trials).query("session == 2")

    base, megabytes = in_a_new_process(table)
    print(f"foxabm, delta-asymmetric: {base:.2f} s, {megabytes:.0f} MB", flush=True)
    peer = seconds_of(lambda: fit_peers.scipy_alone(table))
    print(f"SciPy, each subject alone, ten starts: {peer:.1f} s ({peer / base:.1f}x)", flush=True)
    if arguments.cpm:
        script = [arguments.cpm, fit_peers.__file__, arguments.trials]
        peer = float(subprocess.check_output(script, text=True).split()[-1])
        print(f"cpm-toolbox, each subject alone, one start: {peer:.1f} s ({peer / base:.1f}x)")
    print(f"All six learners, whole: {seconds_of(lambda: whole_command(arguments.trials)):.1f} s")

    for column, name in (("subject", "subjects"), ("trial", "trials")):
        shift = table[column].max()
        larger = pd.concat(table.assign(**{column: table[column] + k * shift}) for k in range(10))
        seconds, megabytes = in_a_new_process(larger)
        print(f"Ten times the {name}: {seconds:.1f} s ({seconds / base:.1f}x), {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
