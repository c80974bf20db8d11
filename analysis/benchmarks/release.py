"""Time and peak memory beside a checkout of another version, in one run. For Linux.

    git worktree add ../release d62551d
    python -m analysis.benchmarks.release ../release

Each job runs in a process of its own. The two versions take turns, and the best time counts.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from analysis.common import ROOT, show

SWITCHING = "--set switching.to_bad=0.01 --set switching.to_good=0.01"
COMMANDS = {  # and the rounds of each
    "run cues": 5,
    "exact cues --set steps=1000": 5,
    f"run simple {SWITCHING} --set steps=200": 3,
}
# Each prints the seconds for one unit of its work, after a small job that loads what it needs.
_TIMED = """
import time, foxabm
{warm_up}
start = time.perf_counter()
{job}
print((time.perf_counter() - start) / {units})
"""
_CHANGING = 'foxabm.load("simple", {"switching": {"to_bad": 0.01, "to_good": 0.01}})'
SNIPPETS = {
    "a cell of a cue sweep, one core": _TIMED.format(
        warm_up='foxabm.sweep("simple", {"cost": [1]})',
        job='foxabm.sweep("cues", {"cost": [3, 9, 19, 40], "bad.badger_cue.mean": [0.5, 1, 1.5]},'
        " workers=1)",
        units=12,
    ),
    "a cell with switching and no cues": _TIMED.format(
        warm_up='foxabm.sweep("simple", {"cost": [1]})',
        job=f'foxabm.sweep({_CHANGING}, {{"cost": [0.7, 1, 1.5], '
        '"switching.to_bad": [0.003, 0.01, 0.03, 0.1]}, workers=1)',
        units=12,
    ),
    "a thousand cells of Figure A1, one core": _TIMED.format(
        warm_up='foxabm.sweep("simple", {"cost": [1]})',
        job='foxabm.sweep("simple", {"good.p_badger": "0.01:0.49:50", '
        '"bad.p_badger": "0.51:0.99:40"}, workers=1)',
        units=2,
    ),
    "1e7 foxes of cues on the fast engine": _TIMED.format(
        warm_up='policy = foxabm.solve("cues"); foxabm.simulate(policy, 9, engine="fast")',
        job='foxabm.simulate(policy, 30_000_000, seed=1, world="good")',
        units=3,
    ),
    "50,000 foxes of cues on Mesa": _TIMED.format(
        warm_up='policy = foxabm.solve("cues"); foxabm.simulate(policy, 9)',
        job='foxabm.simulate(policy, 50_000, seed=1, world="good")',
        units=1,
    ),
}


def measure(checkout: Path, arguments: list[str]) -> tuple[float, float]:
    """The seconds that a snippet prints or a command takes, and the peak memory in MB."""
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
    jobs = [(name, ["-c", code], 3) for name, code in SNIPPETS.items()]
    jobs += [(line, ["-m", "foxabm", *line.split()], rounds) for line, rounds in COMMANDS.items()]
    rows = []
    for name, arguments, rounds in jobs:
        turns = [[measure(c, arguments) for c in (release, ROOT)] for _ in range(rounds)]
        (before, memory_before), (now, memory_now) = map(min, zip(*turns, strict=True))
        rows.append((name, before, now, before / now, round(memory_before), round(memory_now)))
        print(*rows[-1], file=sys.stderr)
    show(pd.DataFrame(rows, columns=["job", "release", "now", "times", "MB before", "MB now"]))


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "foxabm").is_dir():
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]).resolve())
