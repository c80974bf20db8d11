"""Does a default run ever pass when a slip in foxabm has moved its answer?

    python -m analysis.mutation [SEED [SLIPS]]

One random slip at a time is planted in a line that a run executes, and the run is made in a
process of its own. This goes on until SLIPS of them have moved a share by over 3 percentage
points. No file is changed. The checks themselves get no slips, for they make no share.
"""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import chain, count, islice
from pathlib import Path
from random import Random
from typing import Any
from unittest.mock import patch

import pandas as pd

from analysis.sizes import size
from analysis.slip_runs import CASES, PACKAGE, Case, Result, apart, run
from analysis.slips import Slip, slips_in

SEED, SLIPS, MOVED = 6, size(200, 1), 0.03
CASE_NAMES = size(list(CASES), ["myopic, with exposure"])
BATCH = size(8 * len(CASES), 2)  # mutations tried between one count of the results and the next
SECONDS = 20  # a run that needs more counts as a crash
FEW_FOXES = 600
STAGES = {
    "reading": ("scenario", "common/text.py"),
    "planning": ("planning",),
    "learning and choosing": ("learners",),
    "propagating": ("propagation",),
    "simulating": ("population", "parallel"),
    "summing up": (
        "jobs",
        "storage",
        "validation/comparison_tables.py",
        "common/log_odds.py",
        "common/belief_classes.py",
    ),
}


def run_small(case: Case) -> Result:
    """A few foxes, in two chunks and with no verdict, which is far quicker."""
    with (
        patch("foxabm.jobs.run.add_verdict"),
        patch.dict("foxabm.population.simulation._LARGEST_CHUNK", mesa=FEW_FOXES // 2),
    ):
        return run(case, foxes=FEW_FOXES)


def run_if_changed(before: Result, case: Case) -> Result:
    """Most slips do no harm, as a small run shows if its foxes end just as they did before."""
    shares = run_small(case).shares
    for key, share in before.shares.items():
        if not abs(shares.get(key, 2) - share) <= (MOVED if key[-1] == "exact" else 0):
            return run(case)
    return Result("no change", {})


def largest_move(result: Result, right: Result) -> float:
    """From the right exact shares. A share that has gone missing has moved all the way.

    The exception is a bar of the histogram, for bars with other edges are not wrong.
    """
    keys = [key for key in right.shares if key[0] != "bars" or key in result.shares]
    return max(abs(result.shares.get(key, 2) - right.shares[*key[:-1], "exact"]) for key in keys)


def lines_run(case: Case) -> set[tuple[str, int]]:
    """The lines of foxabm that are executed, from its import on."""
    lines = set()

    def note(frame: Any, *_: Any) -> Any:
        lines.add((frame.f_code.co_filename, frame.f_lineno))
        return note

    sys.settrace(
        lambda frame, *_: note if frame.f_code.co_filename.startswith(str(PACKAGE)) else None
    )
    run_small(case)
    sys.settrace(None)
    return lines


@cache
def right_results(name: str) -> tuple[Result, Result]:
    """With no slip: a default run, and a small one."""
    right = apart(run, CASES[name], {}, 10 * SECONDS)
    if right is None or right.verdict != "pass" or largest_move(right, right) > MOVED:
        raise SystemExit(f"With no slip, the case {name!r} does not pass.")
    small = apart(run_small, CASES[name], {}, 10 * SECONDS)
    if small is None:
        raise SystemExit(
            f"With no mutation, the small run of the case {name!r} crashes. "
            "Check that foxabm still has the names that run_small patches."
        )
    return right, small


def outcome(name: str, path: Path, source: str) -> tuple[str, float]:
    """The verdict with this text in this file, or "crash", and how far a share moved."""
    right, small = right_results(name)
    result = apart(partial(run_if_changed, small), CASES[name], {path: source}, SECONDS)
    if result is None:
        return "crash", 0.0
    return result.verdict, largest_move(result, right) if result.shares else 0.0


def stage_of(path: Path) -> str | None:
    for stage, places in STAGES.items():
        if any(path.is_relative_to(PACKAGE / place) for place in places):
            return stage
    return None


@cache
def possible_slips(name: str) -> dict[tuple[str, str], list[Slip]]:
    """By stage and kind, in the lines that this case executes."""
    lines, found = apart(lines_run, CASES[name], {}, 10 * SECONDS), defaultdict(list)
    for path in sorted({Path(file) for file, _ in lines}):
        if stage := stage_of(path):
            for slip in slips_in(path):
                if (str(path), slip.node.lineno) in lines:
                    found[stage, slip.kind].append(slip)
    return found


def random_slips(seed: int) -> Iterator[tuple[str, Slip]]:
    """The cases take turns. A stage and a kind of slip are drawn first, and then a place."""
    random, tried = Random(seed), set()
    for number in count():
        name = CASE_NAMES[number % len(CASE_NAMES)]
        slip = random.choice(random.choice(list(possible_slips(name).values())))
        if (name, id(slip)) not in tried:
            tried.add((name, id(slip)))
            yield name, slip


def measure(seed: int = SEED, wanted: int = SLIPS) -> pd.DataFrame:
    """A row for each slip, until enough of them have moved a share."""

    def row(name: str, slip: Slip) -> dict[str, Any]:
        verdict, move = outcome(name, slip.path, slip.source())
        if verdict == "pass" and move > MOVED:
            print(f"Passed, with a share moved by {move:.2f}, in {name!r}: {slip}", flush=True)
        return {
            "case": name,
            "stage": stage_of(slip.path),
            "verdict": verdict,
            "moved": move > MOVED,
        }

    for place in chain(*STAGES.values()):
        if not (PACKAGE / place).exists():
            raise SystemExit(f"STAGES names foxabm/{place}, which does not exist. Update STAGES.")
    slips, rows = random_slips(seed), []
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        for prepare in (right_results, possible_slips):
            list(threads.map(prepare, CASE_NAMES))
        while (moved := sum(row["moved"] for row in rows)) < wanted:
            print(f"{len(rows)} slips so far, of which {moved} moved a share.", file=sys.stderr)
            rows += threads.map(row, *zip(*islice(slips, BATCH), strict=True))
    return pd.DataFrame(rows)


if __name__ == "__main__":
    table = measure(*map(int, sys.argv[1:]))
    print(pd.crosstab(table.moved, table.verdict, margins=True), end="\n\n")
    for by in ("case", "stage"):
        moved = table[table.moved]
        print(pd.crosstab(moved[by], moved.verdict, margins=True), end="\n\n")
