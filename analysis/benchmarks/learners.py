"""Time `foxabm exact` for custom learners and habits, beside the built-in fox of `cues`.

    python -m analysis.benchmarks.learners

Each command runs in a process of its own, at the default tolerance and for 20 steps. The commands
take turns, and each one's best time counts. The script needs Linux. The results are in
docs/performance.md.
"""

import json
import os
import subprocess
import sys
import tempfile

import pandas as pd

from analysis.benchmarks.release import measure
from analysis.common import ROOT, show
from analysis.sizes import size, thinned

NOISE = "--set learner.noise=0.2"
HABIT = "--set learner.stickiness=0.3 --set learner.habit_rate=0.4"
WEIGHTS = f"cues --set cost=2 {NOISE} --learner analysis/random_learners.py:CueWeights"
COMMANDS = {
    "the built-in fox of cues": "cues",
    "nothing overridden, cues": "cues --learner analysis/random_learners.py:Unchanged",
    "forgetful, cues": "cues --learner runs/forgetful.py:Forgetful",
    "Pearce-Hall": f"simple {NOISE} --learner runs/pearce_hall.py:PearceHall",
    "Kalman": f"simple {NOISE} --learner runs/kalman.py:Kalman",
    "Kalman with a habit": f"simple {NOISE} {HABIT} --learner runs/kalman.py:Kalman",
    "delta with a habit": f"simple {NOISE} {HABIT} --set learner.rule=delta --set learner.rate=0.3",
    "two weights on the cue": WEIGHTS,
    "two weights on the cue, with a habit": f"{WEIGHTS} {HABIT}",
    "optimal with a habit, cues": f"cues {HABIT}",
}


def arguments_of(command: str) -> list[str]:
    """Return Python's arguments for `foxabm exact COMMAND`, with the learner's full path."""
    words = [str(ROOT / word) if ".py:" in word else word for word in command.split()]
    return ["-m", "foxabm", "exact", *words, "--set", f"steps={size(20, 3)}", "--json"]


def stated_error(command: str) -> float:
    """Run the command once more, and return the largest error that it states."""
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output(
            [sys.executable, *arguments_of(command)],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stderr=subprocess.DEVNULL,
        )
    return max(shares["error"] for shares in json.loads(printed)["exact"].values())


if __name__ == "__main__":
    commands = dict(thinned(COMMANDS.items()))
    turns = [
        [measure(ROOT, arguments_of(command)) for command in commands.values()]
        for _ in range(size(3, 1))
    ]
    table = pd.DataFrame(map(min, zip(*turns, strict=True)), columns=["seconds", "MB"])
    table.insert(0, "learner", list(commands))
    table["times"] = table.seconds / table.seconds[0]
    show(table.assign(error=[stated_error(command) for command in commands.values()]))
