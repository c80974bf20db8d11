"""Time and peak memory of whole commands, at usual sizes and at ten times them. For Linux."""

import os
import subprocess
import sys
import tempfile
import time

SWITCHING = "--set switching.to_bad=0.01 --set switching.to_good=0.01"
COMMANDS = [
    "--help",
    "run cues",
    "run cues --set steps=200",
    "run cues --foxes 2e5 --engine mesa",
    "run simple",
    "run simple --set steps=200",
    "run simple --set steps=2000",
    f"run simple {SWITCHING}",
    f"run simple {SWITCHING} --set steps=200",
    "run cues --foxes 1e7",
    "run cues --foxes 1e8",
    "simulate cues --foxes 1e6 --out million",
    "simulate cues --foxes 1e7 --rows --out ten-million",
    "check cues million.csv",
    "check cues ten-million.csv",
    "sweep simple --vary cost=0.5:2:100 --vary prior=0.1:0.9:100",
    "sweep simple --vary cost=0.5:2:1000 --vary prior=0.1:0.9:100",
    "paper",
]
# In another process: a child's peak memory starts from its parent's.
TO_CSV = (
    "import sys, pyarrow.csv as c, pyarrow.parquet as p;"
    "c.write_csv(p.read_table(sys.argv[1] + '/foxes.parquet'), sys.argv[1] + '.csv')"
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
