"""For each planted fault, the smallest population that catches it 95% of the time."""

from collections import Counter

import foxabm
from analysis.faults import FAULTS, Fault

LADDER = [first * 10**power for power in range(2, 9) for first in (1, 2, 5)]
TRIALS, MISSES_ALLOWED = 40, 2


def smallest_population(fault: Fault) -> tuple[int, str] | None:
    """The first rung that rejects often enough, and the check that most often leads."""
    for foxes in LADDER:
        leaders, misses = Counter(), 0
        for seed in range(TRIALS):
            verdict = foxabm.validate(*fault(foxes, seed))
            leaders[verdict.checks.name[verdict.checks.p_value.idxmin()]] += 1
            misses += verdict.outcome != "fail"
            if misses > MISSES_ALLOWED:
                break
        else:
            return foxes, leaders.most_common(1)[0][0]
    return None


if __name__ == "__main__":
    for name, fault in FAULTS.items():
        print(f"{name}: {smallest_population(fault)}", flush=True)
