"""Measure how much longer a default run takes with [episodes] than without.

    python -m analysis.benchmarks.episodes

Each scenario is run by turns with and without the part, and the best of three times counts. The
command includes start-up and the report, and the call of `foxabm.run` does not. The script needs
Linux. The results are in docs/performance.md.
"""

import pandas as pd

from analysis.benchmarks.release import measure
from analysis.common import ROOT, show
from analysis.sizes import size

FOXES = size(20_000, 500)
_CALL = """
import time, foxabm
foxabm.run("simple", 500, seed=1)
scenario = foxabm.load("{name}", {changes})
start = time.perf_counter()
foxabm.run(scenario, {foxes}, seed=1)
print(time.perf_counter() - start)
"""
SWITCHING = {"switching.to_bad": 0.02, "switching.to_good": 0.05}
CASES = [  # a scenario, changes to it, and `episodes.lasting`
    ("simple", {}, 1),
    ("cues", {}, 1),
    ("cues", {}, 20),
    ("simple", SWITCHING, 1),
    ("cues", {"learner.stickiness": 0.3}, 1),
    ("simple", {"learner.noise": 0.3}, 1),
]


def arguments(name: str, changes: dict[str, float], as_command: bool) -> list[str]:
    """Return Python's arguments for one run."""
    if not as_command:
        return ["-c", _CALL.format(name=name, changes=changes, foxes=FOXES)]
    settings = [f"--set={key}={value}" for key, value in changes.items()]
    return ["-m", "foxabm", "run", name, f"--foxes={FOXES}", "--seed=1", *settings]


if __name__ == "__main__":
    rows = []
    for name, changes, lasting in size(CASES, CASES[:1]):
        for as_command in (True, False):
            both = [
                arguments(name, x, as_command)
                for x in (changes, changes | {"episodes.lasting": lasting})
            ]
            turns = [[measure(ROOT, each)[0] for each in both] for _ in range(size(3, 1))]
            plain, counted = map(min, zip(*turns, strict=True))
            rows.append((name, str(changes), lasting, as_command, plain, counted, counted / plain))
    show(
        pd.DataFrame(
            rows, columns=["scenario", "changes", "lasting", "command", "without", "with", "times"]
        )
    )
