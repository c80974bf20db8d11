"""Measure the time of a sensitivity analysis, and whether its memory grows with the samples.

    python -m analysis.benchmarks.sensitivity

Each command runs once, on all cores, after a small one that compiles the code. The memory is the
peak of the largest process. The script needs Linux. The results are in docs/performance.md.
"""

import pandas as pd

from analysis.benchmarks.release import measure
from analysis.common import ROOT, show
from analysis.sizes import size

DRAWS = {
    "cues": "cost=5:30 prior=0.3:0.7 death_rate=0.02:0.1 bad.badger_cue.mean=0.5:1.5 "
    "good.badger_cue.mean=1.6:2.4",
    "simple": "cost=0.5:2 prior=0.3:0.7 death_rate=0.02:0.1 good.p_badger=0.1:0.4 "
    "bad.p_badger=0.6:0.9",
}
JOBS = size([("cues", 128), ("cues", 512), ("simple", 512), ("simple", 8192)], [("simple", 4)])


def run(name: str, samples: int) -> tuple[float, float]:
    """Return the seconds and the megabytes of one command."""
    draws = [f"--draw={draw}" for draw in DRAWS[name].split()]
    return measure(
        ROOT, ["-m", "foxabm", "sensitivity", name, f"--samples={samples}", "--seed=1", *draws]
    )


if __name__ == "__main__":
    run(JOBS[0][0], 2)
    show(
        pd.DataFrame(
            [(*job, *run(*job)) for job in JOBS], columns=["scenario", "samples", "seconds", "MB"]
        )
    )
