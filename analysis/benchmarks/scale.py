"""Measure the time and peak memory of whole foxabm commands, from small jobs to large ones.

    python -m analysis.benchmarks.scale

Each command runs once, in a scratch folder. The script needs Linux. The results are in
docs/performance.md.
"""

import os
import subprocess
import sys
import tempfile
import time

from analysis.sizes import SMOKE_FOLDER, size

TINY_RUN = "3 --foxes 500 --seed 1"  # in place of a number of steps, in a smoke run
SIDE = size(100, 2)  # cells along each side of the sweep
COMMANDS = [
    "--help",
    "run cues --set steps=" + size("200", TINY_RUN),
    "run cues --foxes " + size("1e8", "2e5 --seed 1 --set steps=3"),
    "run simple --set steps=" + size("2000", TINY_RUN),
    "exact cues",
    "exact cues --set learner.knows_end=true --set learner.noise=0.2" + size("", " --set steps=3"),
    "exact simple --set learner.rule=delta --set learner.rate=0.2 --set learner.noise=0.3",
    f"simulate cues --foxes {size('7.8e5', '500 --seed 1')} --trials --out ten-million",
    "check cues ten-million.csv",
    f"sweep simple --vary cost=0.5:2:{SIDE} --vary prior=0.1:0.9:{SIDE}",
    size("paper", "paper --help"),  # no flag makes this command small
]
# Converts the simulated trials to a CSV file for `check`. It runs in another process to keep this
# one small, because the peak memory reported for a child is never less than its parent's memory.
TO_CSV = (
    "import sys, pyarrow.csv as c, pyarrow.parquet as p;"
    "c.write_csv(p.read_table(sys.argv[1] + '/trials.parquet'), sys.argv[1] + '.csv')"
)

with tempfile.TemporaryDirectory() as folder:
    for command in COMMANDS:
        words, start = command.split(), time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        child = subprocess.Popen([sys.executable, "-m", "foxabm", *words], cwd=folder, **quiet)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, megabytes = time.perf_counter() - start, usage.ru_maxrss / 1024
        print(f"{seconds:6.1f} s {megabytes:5.0f} MB  exit {status >> 8}  {command}", flush=True)
        if status and SMOKE_FOLDER:  # a full run goes on, so that the other timings are not lost
            raise SystemExit(f"This failed: foxabm {command}")
        if "--out" in words:
            subprocess.run([sys.executable, "-c", TO_CSV, words[-1]], cwd=folder, check=True)
