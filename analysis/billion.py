"""A billion foxes against the default propagator, and how many reject the paper's grid."""

import time

import foxabm
from analysis.power import smallest_population

for name in ("cues", "simple"):
    policy = foxabm.solve(name)
    exact, grid = foxabm.propagate(policy), foxabm.propagate(foxabm.solve(name, "paper"))
    start = time.perf_counter()
    billion = foxabm.simulate(policy, 10**9, seed=1)
    print(f"{name}: {billion.fox_steps:,} fox-steps in {time.perf_counter() - start:.0f} s")
    print(billion, exact, sep="\n")
    verdict = foxabm.validate(exact, billion)
    print(verdict, verdict.detectable, f"smallest p-value {verdict.checks.p_value.min():.2g}")

    # The same comparison as `foxabm run --against paper`, without solving anew for each seed.
    checks = foxabm.validate(grid, billion).checks
    print(checks[["name", "p_value", "passed"]].to_string())
    rejected = smallest_population(
        lambda foxes, seed, grid=grid, policy=policy: (
            grid,
            foxabm.simulate(policy, foxes, seed=seed, engine="fast", rows=False),
        )
    )
    print(f"The paper's grid is rejected 95% of the time at {rejected}\n", flush=True)
