"""Compare the time and peak memory of this foxabm with those of another version.

    git worktree add ../release dc53426
    python -m analysis.benchmarks.release ../release

The argument is a checkout of the other version; dc53426 is version 0.2.0. Each job runs in a
process of its own. The two versions take turns, and each one's best time counts. The script needs
Linux. The results are in docs/performance.md.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from analysis.common import ROOT, show
from analysis.sizes import size

SWITCHING = "--set switching.to_bad=0.01 --set switching.to_good=0.01"
COMMANDS = {  # each command, and the number of times that it is run
    size("run cues", "run cues --foxes 500 --seed 1"): 5,
    f"exact cues --set steps={size(1000, 3)}": 5,
    f"run simple {SWITCHING} --set steps={size(200, '3 --foxes 500 --seed 1')}": 3,
}
# A snippet is a short program that prints the seconds for one unit of its work, such as one cell.
# It first does a small job, so that loading libraries is not timed.
_TIMED = """
import time, foxabm
{warm_up}
start = time.perf_counter()
{job}
print((time.perf_counter() - start) / {units})
"""
_CHANGING = 'foxabm.load("simple", {"switching": {"to_bad": 0.01, "to_good": 0.01}})'
_ONE_CELL = {"cost": [1]}
_CUE_GRID = size(
    {"cost": [3, 9, 19, 40], "bad.badger_cue.mean": [0.5, 1, 1.5], "prior": [0.3, 0.5, 0.7]}
    | {"death_rate": [0.02, 0.1]},
    _ONE_CELL,
)
_MORE_CUE_CELLS = size({"cost": "1:2:12"}, _ONE_CELL)  # enough for compiled code to be loaded
_SWITCHING_GRID = size(
    {"cost": [0.7, 1, 1.5], "switching.to_bad": [0.003, 0.01, 0.03, 0.1]}, _ONE_CELL
)
_A1_GRID = size({"good.p_badger": "0.01:0.49:50", "bad.p_badger": "0.51:0.99:40"}, _ONE_CELL)
SNIPPETS = {
    "a cell of a cue sweep, one core": _TIMED.format(
        warm_up=f'foxabm.sweep("cues", {_MORE_CUE_CELLS}, workers=1)',
        job=f'foxabm.sweep("cues", {_CUE_GRID}, workers=1)',
        units=72,
    ),
    "the same, with the time to load compiled code": _TIMED.format(
        warm_up='foxabm.sweep("simple", {"cost": [1]})',
        job=f'foxabm.sweep("cues", {_CUE_GRID}, workers=1)',
        units=72,
    ),
    "a cell with switching and no cues": _TIMED.format(
        warm_up='foxabm.sweep("simple", {"cost": [1]})',
        job=f"foxabm.sweep({_CHANGING}, {_SWITCHING_GRID}, workers=1)",
        units=12,
    ),
    "a thousand cells of Figure A1, one core": _TIMED.format(
        warm_up='foxabm.sweep("simple", {"cost": [1]})',
        job=f'foxabm.sweep("simple", {_A1_GRID}, workers=1)',
        units=2,
    ),
    "1e7 foxes of cues on the fast engine": _TIMED.format(
        warm_up='policy = foxabm.solve("cues"); foxabm.simulate(policy, 9, engine="fast")',
        job=f'foxabm.simulate(policy, {size(30_000_000, 200_000)}, seed=1, world="good")',
        units=3,
    ),
    "50,000 foxes of cues on Mesa": _TIMED.format(
        warm_up='policy = foxabm.solve("cues"); foxabm.simulate(policy, 9)',
        job=f'foxabm.simulate(policy, {size(50_000, 100)}, seed=1, world="good")',
        units=1,
    ),
}


def measure(checkout: Path, arguments: list[str]) -> tuple[float, float]:
    """Run Python with these arguments and this checkout's foxabm, and return (seconds, MB).

    The seconds are those that a snippet prints, or the whole time that a command takes. The MB are
    the peak memory, which Linux never reports as less than this script's own, about 150 MB.
    """
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            # Without bytecode, which pip writes as it installs, imports take four times as long.
            env=os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"This failed in {checkout}: {arguments}")
    return float(printed) if arguments[0] == "-c" else seconds, usage.ru_maxrss / 1024


def main(release: Path) -> None:
    """Run every job in both versions, and print a table of the results."""
    jobs = [(name, ["-c", code], 3) for name, code in SNIPPETS.items()]
    jobs += [(line, ["-m", "foxabm", *line.split()], rounds) for line, rounds in COMMANDS.items()]
    rows = []
    for name, arguments, rounds in jobs:
        turns = [[measure(c, arguments) for c in (release, ROOT)] for _ in range(size(rounds, 1))]
        (before, memory_before), (now, memory_now) = map(min, zip(*turns, strict=True))
        rows.append((name, before, now, before / now, round(memory_before), round(memory_now)))
        print(*rows[-1], file=sys.stderr)
    show(pd.DataFrame(rows, columns=["job", "release", "now", "times", "MB before", "MB now"]))


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "foxabm").is_dir():
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]).resolve())
