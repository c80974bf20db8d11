"""Time and peak memory of whole commands, from small to large. For Linux."""

import os
import subprocess
import sys
import tempfile
import time

COMMANDS = [
    "--help",
    "run cues --set steps=200",
    "run cues --foxes 1e8",
    "run simple --set steps=2000",
    "exact cues",
    "exact cues --set learner.knows_end=true --set learner.noise=0.2",
    "exact simple --set learner.rule=delta --set learner.rate=0.2 --set learner.noise=0.3",
    "simulate cues --foxes 7.8e5 --trials --out ten-million",
    "check cues ten-million.csv",
    "sweep simple --vary cost=0.5:2:100 --vary prior=0.1:0.9:100",
    "paper",
]
# In another process: a child's peak memory starts from its parent's.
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
        if "--out" in words:
            subprocess.run([sys.executable, "-c", TO_CSV, words[-1]], cwd=folder, check=True)
