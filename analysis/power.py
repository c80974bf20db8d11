"""Measure how often a default run catches each fault in `analysis.faults`.

    python -m analysis.power

A run catches a fault if its verdict is `fail`. For each fault, the script counts the seeds out of
40 that do so, and names the check that most often does. If fewer than 38 do, it searches for the
smallest population at which 38 do. The results are in docs/validation.md.
"""

from collections import Counter

import foxabm
from analysis.faults import FAULTS, SLIGHTER_FAULTS, Fault
from analysis.sizes import size
from foxabm.common.defaults import DEFAULT_FOXES

# Population sizes to try: 100, 200, 500, 1000, ... 5e8.
LADDER = size([first * 10**power for power in range(2, 9) for first in (1, 2, 5)], [100, 500])
SEEDS, ENOUGH = size((40, 38), (1, 1))  # a fault counts as caught if ENOUGH of the seeds fail
FOXES = size(DEFAULT_FOXES, 100)
AUDITED = size(2000, 100)  # the audit reads only the first 2,000 foxes of a run


def catches(fault: Fault, foxes: int, *, give_up: bool = False) -> Counter[str]:
    """Count the seeds whose verdict is `fail`, by the check that leads the verdict.

    That is the kind of the audit's first departure if there is one, and otherwise the check with
    the smallest p-value. With `give_up`, counting stops once ENOUGH failures are out of reach.
    """
    leaders: Counter[str] = Counter()
    for seed in range(SEEDS):
        verdict = foxabm.validate(*fault(foxes, seed))
        if verdict.first_departure:
            leaders[f"all: each {verdict.first_departure.what}"] += 1
        elif verdict.outcome == "fail":
            leaders[verdict.checks.name[verdict.checks.p_value.idxmin()]] += 1
        elif give_up and seed + 1 - leaders.total() > SEEDS - ENOUGH:
            break
    return leaders


def smallest_population(fault: Fault, above: int = 0) -> tuple[int, Counter[str]] | None:
    """Return the smallest size in LADDER that catches the fault, and the result of `catches`.

    Only sizes greater than `above` are tried. The result is None if none of them is enough.
    """
    for foxes in LADDER:
        if foxes > above:
            leaders = catches(fault, foxes, give_up=True)
            if leaders.total() >= ENOUGH:
                return foxes, leaders
    return None


def report(name: str, foxes: int, leaders: Counter[str]) -> None:
    """Print the number of seeds that caught a fault, and the check that most often led."""
    print(f"{name}: {leaders.total()} at {foxes:,}", leaders.most_common(1), flush=True)


if __name__ == "__main__":
    for name, fault in FAULTS.items():
        leaders = catches(fault, FOXES)
        report(name, FOXES, leaders)
        if leaders.total() < ENOUGH and (found := smallest_population(fault, above=FOXES)):
            report(name, *found)
    for name, fault in SLIGHTER_FAULTS.items():
        report(name, AUDITED, catches(fault, AUDITED))
