"""Run every script in analysis/ at tiny sizes, to find any that no longer works.

    python -m analysis.smoke [NAME ...]

A NAME such as `power` or `discussion.exposure` picks one script. With none, every Python file in
analysis/ is run as `python -m analysis.NAME`, so a new script needs no entry here unless it takes
arguments. A file that only defines things for other scripts is thereby just imported. The exit
status is 1 if any script fails, and that script's output is printed.

The scripts take their tiny sizes from `analysis.sizes`, and the numbers that they then compute
mean nothing. They run two at a time in a scratch folder, which also receives their figures, so
that nothing in the repository changes except the caches of Python and numba.

The benchmarks need Linux, Chromium and `pip install ".[dev,bench]"`. Those that compare two
versions of foxabm are given this checkout as the other version. Only the optional timings of
cpm-toolbox and NUTS are left out, because they need Python environments of their own.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd

import foxabm
from analysis.common import ROOT
from analysis.sizes import SMOKE_VARIABLE

HERE = ROOT / "analysis"
AT_ONCE = 2
TIME_LIMIT = 600  # seconds for one script, which leaves room for a slow machine

TRIALS = "trials.csv"
ARGUMENTS = {
    "benchmarks.app": [str(ROOT)],
    "benchmarks.release": [str(ROOT)],
    "benchmarks.fit": [TRIALS, "--release", str(ROOT)],
    "mode_probabilities": [TRIALS],
}
LEFT_OUT = {
    "benchmarks.fit_peers": "as a script it times cpm-toolbox; benchmarks.fit runs its other peer",
}


def find_scripts() -> list[str]:
    """Return the name of every module in analysis/ and its subfolders, except this one."""
    paths = sorted(set(HERE.rglob("*.py")) - {HERE / "smoke.py"})
    modules = [path.relative_to(HERE).with_suffix("") for path in paths]
    return [".".join(module.parts) for module in modules if module.name != "__init__"]


def write_trials(path: Path) -> None:
    """Write the simulated choices of four subjects, in the columns that `benchmarks.fit` reads."""
    subjects, decks, steps = 4, 2, 10
    learner = {"rule": "delta", "rate": 0.3, "noise": 0.5}
    scenario = foxabm.load(
        "cues",
        {"cost": 1, "steps": steps, "death_rate": 0, "learner": learner | {"knows_end": True}},
    )
    trials = foxabm.simulate(foxabm.solve(scenario), subjects * decks, seed=1, trials=True).trials
    subject, deck = divmod(trials.fox, decks)  # each fox plays one subject's trials at one deck
    columns = {
        "subject": subject + 1,
        "session": 2,
        "drug": subject % 2,
        "trial": deck * steps + trials.step,
        "deck": deck + 1,
        "pcnum": trials.cue.round().astype(int),
        "C": trials.dug.map({True: 1, False: -1}),
        "O": trials.outcome.fillna(0).astype(int),
    }
    pd.DataFrame(columns).sort_values(["subject", "trial"]).to_csv(path, index=False)


def run_script(folder: Path, name: str) -> bool:
    """Run one script at its tiny sizes, print how it went, and return whether it succeeded."""
    command = [sys.executable, "-m", f"analysis.{name}", *ARGUMENTS.get(name, [])]
    environment = os.environ | {SMOKE_VARIABLE: str(folder), "PYTHONPATH": str(ROOT)}
    log, start = folder / f"{name}.log", time.perf_counter()
    with log.open("wb") as output:
        script = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=output, stderr=subprocess.STDOUT
        )
    try:
        status = script.wait(TIME_LIMIT)
        problem = f"It ended with status {status}." if status else ""
    except subprocess.TimeoutExpired:
        _stop(script)
        problem = f"It ran for over {TIME_LIMIT} s. Give it tiny sizes with analysis.sizes.size."
    message = f"{'FAILED' if problem else 'ok':6} {time.perf_counter() - start:5.1f} s  {name}\n"
    if problem:
        message += f"{problem} Its output was:\n{log.read_text('utf-8', errors='replace')}\n"
    print(message, end="", flush=True)
    return not problem


def _stop(script: subprocess.Popen) -> None:
    """Interrupt a script, so that it can end its own workers, and kill it if it does not stop."""
    script.send_signal(signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        script.wait(10)
    script.kill()
    script.wait()


def main(chosen: list[str]) -> None:
    """Run the chosen scripts, or all if none is chosen, and exit with an error if any fails."""
    scripts = find_scripts()
    if unknown := {*chosen, *ARGUMENTS, *LEFT_OUT} - set(scripts):
        raise SystemExit(
            f"analysis/ has no script called {', '.join(sorted(unknown))}. "
            f"It has: {', '.join(scripts)}."
        )
    names = []
    for name in dict.fromkeys(chosen or scripts):
        if name in LEFT_OUT:
            print(f"Left out: {name} ({LEFT_OUT[name]})", flush=True)
        else:
            names.append(name)
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(AT_ONCE) as threads:
        write_trials(Path(folder, TRIALS))
        succeeded = list(threads.map(partial(run_script, Path(folder)), names))
    if failed := [name for name, ok in zip(names, succeeded, strict=True) if not ok]:
        raise SystemExit(f"{len(failed)} of {len(names)} failed: {', '.join(failed)}.")
    print(f"All {len(names)} ran without an error, in {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main(sys.argv[1:])
