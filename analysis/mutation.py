"""Measure whether a default run can get the verdict `pass` when a bug has changed its answer.

    python -m analysis.mutation [--episodes] [SEED [MUTATIONS]]

The script plants one random mutation (a small bug; see `analysis.mutants`) at a time, in a line of
foxabm that a run executes, and makes that run in a new process. It goes on until MUTATIONS of them,
200 by default, have moved a share by over 3 percentage points. It then counts their verdicts. The
results are in docs/validation.md.

With --episodes, mutations are planted only in lines that run because a scenario has [episodes].

No file is changed. Mutations are planted only in the parts of foxabm that STAGES lists, and not in
the checks, which compute no share. Which mutations a seed draws depends on foxabm's source.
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

from analysis.mutants import Mutation, mutations_in
from analysis.mutation_runs import CASES, PACKAGE, Case, Result, apart, run
from analysis.sizes import size

SEED, MUTATIONS = 6, size(200, 1)
MOVED = 0.03  # a share has moved if it is further than this from its correct value
ONLY_EPISODES = "--episodes" in sys.argv
CASE_NAMES = [name for name in CASES if name.startswith("episodes") or not ONLY_EPISODES]
CASE_NAMES = size(CASE_NAMES, ["myopic, with exposure"])
BATCH = size(
    8 * len(CASE_NAMES), 2
)  # mutations tried between one count of the results and the next
SECONDS = 20  # a run that needs more counts as a crash
FEW_FOXES = 600
# The stages of a run, and the folders and files of foxabm that carry out each.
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
    """Run a case quickly, with a few foxes in two chunks and with no verdict."""
    with (
        patch("foxabm.jobs.run.add_verdict"),
        patch.dict("foxabm.population.simulation._LARGEST_CHUNK", mesa=FEW_FOXES // 2),
    ):
        return run(case, foxes=FEW_FOXES)


def run_if_changed(before: Result, case: Case) -> Result:
    """Make the default run of a case, unless a small run shows that the mutation is harmless.

    `before` is the small run without the mutation. A mutation counts as harmless, as most are, if
    the simulated shares equal those of `before` and no exact share has moved by more than MOVED.
    """
    shares = run_small(case).shares
    for key, share in before.shares.items():
        if not abs(shares.get(key, 2) - share) <= (MOVED if key[-1] == "exact" else 0):
            return run(case)
    return Result("no change", {})


def largest_move(result: Result, right: Result) -> float:
    """Return the largest distance of any share in `result` from its correct exact value.

    A missing share is given the impossible value 2, so that it counts as moved. A missing bar of
    the histogram is ignored, because bars with other edges are not wrong.
    """
    keys = [key for key in right.shares if key[0] != "bars" or key in result.shares]
    return max(abs(result.shares.get(key, 2) - right.shares[*key[:-1], "exact"]) for key in keys)


def lines_run(case: Case) -> set[tuple[str, int]]:
    """Return (file, line number) for each line of foxabm that a case executes, imports included."""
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
def correct_results(name: str) -> tuple[Result, Result]:
    """Return the results of a case with no mutation, from a default run and from a small one."""
    right = apart(run, CASES[name], {}, 10 * SECONDS)
    if right is None or right.verdict != "pass" or largest_move(right, right) > MOVED:
        raise SystemExit(f"With no mutation, the case {name!r} does not pass.")
    small = apart(run_small, CASES[name], {}, 10 * SECONDS)
    if small is None:
        raise SystemExit(
            f"With no mutation, the small run of the case {name!r} crashes. "
            "Check that foxabm still has the names that run_small patches."
        )
    return right, small


def outcome(name: str, path: Path, source: str) -> tuple[str, float]:
    """Run a case with `source` as the text of the file at `path`.

    Return the verdict and the largest move of a share. In place of a verdict there may be "crash",
    or "no change" if the default run was skipped.
    """
    right, small = correct_results(name)
    result = apart(partial(run_if_changed, small), CASES[name], {path: source}, SECONDS)
    if result is None:
        return "crash", 0.0
    return result.verdict, largest_move(result, right) if result.shares else 0.0


def stage_of(path: Path) -> str | None:
    """Return the stage that a file of foxabm belongs to, or None if it is never mutated."""
    for stage, places in STAGES.items():
        if any(path.is_relative_to(PACKAGE / place) for place in places):
            return stage
    return None


@cache
def possible_mutations(name: str) -> dict[tuple[str, str], list[Mutation]]:
    """Return the mutations of the lines that a case executes, grouped by (stage, kind)."""
    lines, found = apart(lines_run, CASES[name], {}, 10 * SECONDS), defaultdict(list)
    if ONLY_EPISODES:
        changes = CASES[name].changes | {"episodes": None}
        lines -= apart(lines_run, CASES[name]._replace(changes=changes), {}, 10 * SECONDS)
    for path in sorted({Path(file) for file, _ in lines}):
        if stage := stage_of(path):
            for mutation in mutations_in(path):
                if (str(path), mutation.node.lineno) in lines:
                    found[stage, mutation.kind].append(mutation)
    return found


def random_mutations(seed: int) -> Iterator[tuple[str, Mutation]]:
    """Yield pairs of a case's name and a mutation, without end and without repeats.

    The cases take turns. A group of one stage and one kind is drawn first, and then a mutation in
    it.
    """
    random, tried = Random(seed), set()
    for number in count():
        name = CASE_NAMES[number % len(CASE_NAMES)]
        mutation = random.choice(random.choice(list(possible_mutations(name).values())))
        if (name, id(mutation)) not in tried:
            tried.add((name, id(mutation)))
            yield name, mutation


def measure(seed: int = SEED, wanted: int = MUTATIONS) -> pd.DataFrame:
    """Try mutations until at least `wanted` have moved a share, and return a row for each one."""

    def row(name: str, mutation: Mutation) -> dict[str, Any]:
        verdict, move = outcome(name, mutation.path, mutation.source())
        if verdict == "pass" and move > MOVED:
            print(f"Passed, with a share moved by {move:.2f}, in {name!r}: {mutation}", flush=True)
        return {
            "case": name,
            "stage": stage_of(mutation.path),
            "verdict": verdict,
            "moved": move > MOVED,
        }

    for place in chain(*STAGES.values()):
        if not (PACKAGE / place).exists():
            raise SystemExit(f"STAGES names foxabm/{place}, which does not exist. Update STAGES.")
    mutations, rows = random_mutations(seed), []
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        for prepare in (correct_results, possible_mutations):
            list(threads.map(prepare, CASE_NAMES))
        while (moved := sum(row["moved"] for row in rows)) < wanted:
            print(f"{len(rows)} mutations so far, of which {moved} moved a share.", file=sys.stderr)
            rows += threads.map(row, *zip(*islice(mutations, BATCH), strict=True))
    return pd.DataFrame(rows)


if __name__ == "__main__":
    table = measure(*(int(word) for word in sys.argv[1:] if word != "--episodes"))
    print(pd.crosstab(table.moved, table.verdict, margins=True), end="\n\n")
    for by in ("case", "stage"):
        moved = table[table.moved]
        print(pd.crosstab(moved[by], moved.verdict, margins=True), end="\n\n")
