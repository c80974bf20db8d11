"""Check the exact result against a billion simulated foxes, for each of the paper's scenarios.

    python -m analysis.billion

The script also checks those foxes against the result from the paper's grid (Appendix B's numerical
method, which rounds beliefs), and finds how few foxes are enough to reject that result. The results
are in docs/performance.md.
"""

import time
from typing import Any

import foxabm
from analysis.faults import Fault
from analysis.power import ENOUGH, SEEDS, smallest_population
from analysis.sizes import size


def against_paper(grid: Any, policy: Any) -> Fault:
    """Return a `Fault` that pairs the result from the paper's grid with correct foxes.

    This is the comparison of `foxabm run --against paper`, without solving anew for each seed.
    """
    return lambda foxes, seed: (
        grid,
        foxabm.simulate(policy, foxes, seed=seed, engine="fast", rows=False),
    )


for name in ("cues", "simple"):
    policy = foxabm.solve(name)
    exact, grid = foxabm.propagate(policy), foxabm.propagate(foxabm.solve(name, "paper"))
    start = time.perf_counter()
    billion = foxabm.simulate(policy, size(10**9, 200_000), seed=1)
    print(f"{name}: {billion.fox_steps:,} fox-steps in {time.perf_counter() - start:.0f} s")
    print(billion, exact, sep="\n")
    verdict = foxabm.validate(exact, billion)
    print(verdict, verdict.detectable, f"smallest p-value {verdict.checks.p_value.min():.2g}")

    checks = foxabm.validate(grid, billion).checks
    print(checks[["name", "p_value", "passed"]].to_string())
    rejected = smallest_population(against_paper(grid, policy))
    print(f"The paper's grid is rejected for {ENOUGH} of {SEEDS} seeds at {rejected}\n", flush=True)
