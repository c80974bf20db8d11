"""Measure how often the numerical error that foxabm states is at least the true error.

    python -m analysis.coverage [--episodes]

The script computes the final shares of 200 random scenarios: as `foxabm exact` does, as a cell of a
small sweep and of a large one do, and as a cell of a sensitivity analysis does. The last two use
compiled code. The stated error "covers" the true one if no share is further than that from its true
value. With --episodes, the first 60 scenarios are each given a random definition of an episode, and
the measures of episodes must be covered too. The results are in docs/methods.md.

The true values come from a finer computation, which uses foxabm's internal functions. Its policy
is tabulated at twice as many beliefs as any that users get. It is propagated at four times the
resolution that was used, but at no less than 1,024, and at no more than 1,536 on a grid or 8,192
for point masses.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from rich.progress import track

import foxabm
from analysis.common import show
from analysis.random_scenarios import random_scenario
from analysis.sizes import size
from foxabm.common.defaults import DEFAULT_TOLERANCE, SENSITIVITY_TOLERANCE, SWEEP_TOLERANCE
from foxabm.parallel import WorkerPool, count_workers, one_blas_thread
from foxabm.planning.on_grid import GridSize, solve_on_grids
from foxabm.propagation.density import Density
from foxabm.propagation.distribution import Distribution, propagate_quickly
from foxabm.propagation.trajectory import Trajectory

WITH_EPISODES = "--episodes" in sys.argv
SCENARIOS, SEED = size(60 if WITH_EPISODES else 200, 2), 2018
# The grids on which the finer policies are solved, and the bounds on the finer resolution.
GRIDS_WITH_CUES = GridSize(64, 48), size(GridSize(512, 256, region_multiple=2), GridSize(128, 96))
GRIDS_WITHOUT_CUES = GridSize(512), GridSize(2048)
LOWEST, HIGHEST_ON_A_GRID, HIGHEST_FOR_POINT_MASSES = size((1024, 1536, 8192), (64, 64, 64))


def true_shares(exact: Distribution) -> pd.DataFrame:
    """Return the final shares of the finer computation, with a row for each world.

    Where cues are integrated numerically, the error falls as the square of the resolution r, so the
    shares s are improved by Richardson extrapolation: (4 s(r) - s(r / 2)) / 3.
    """
    policy, scenario = exact.policy, exact.scenario
    if scenario.is_bayesian and scenario.has_cues:
        (policy,) = solve_on_grids(scenario, GRIDS_WITH_CUES)
    elif scenario.is_bayesian and not scenario.learner.knows_end:
        (policy,) = solve_on_grids(scenario, GRIDS_WITHOUT_CUES)
    on_a_grid = isinstance(exact.refinement.finest.final, Density)
    highest = HIGHEST_ON_A_GRID if on_a_grid else HIGHEST_FOR_POINT_MASSES
    resolution = int(np.clip(4 * exact.resolution, LOWEST, highest))

    def final_shares(trajectory: Trajectory) -> pd.DataFrame:
        return pd.DataFrame({name: x[-1] for name, x in trajectory.shares.items()}, exact.worlds)

    finest = Trajectory.of(policy, resolution, history=False)
    if not finest.final.integrates_cues:
        return final_shares(finest)
    half = Trajectory.of(policy, resolution // 2, history=False)
    return (4 * final_shares(finest) - final_shares(half)) / 3


def measure(number: int, with_episodes: bool) -> list[dict[str, object]]:
    """Return the stated and true errors of one random scenario, with a row for each job."""
    rng = np.random.default_rng([SEED, number])
    scenario = random_scenario(rng)
    if with_episodes:
        belief = rng.uniform(0.3, 0.9) if scenario.has_belief and rng.random() < 0.5 else 0.5
        definition = {"belief": belief, "lasting": int(rng.integers(1, 5))}
        scenario = foxabm.load(scenario, {"episodes": definition})
    quickly = partial(propagate_quickly, scenario)
    with warnings.catch_warnings(action="ignore"), one_blas_thread():
        jobs = {
            f"exact, {DEFAULT_TOLERANCE:g}": foxabm.propagate(scenario),
            f"sweep, {SWEEP_TOLERANCE:g}": quickly(SWEEP_TOLERANCE),
            f"large sweep, {SWEEP_TOLERANCE:g}": quickly(SWEEP_TOLERANCE, compiled=True),
            f"sensitivity, {SENSITIVITY_TOLERANCE:g}": quickly(
                SENSITIVITY_TOLERANCE, compiled=True
            ),
        }
        true = true_shares(next(iter(jobs.values())))
    rows = []
    for job, exact in jobs.items():
        gaps = abs(exact.shares[true.columns] - true)
        if with_episodes:  # the error of this mean is stated in relation to its size
            gaps["mean_episodes"] /= 1 + exact.shares.mean_episodes
        missed = gaps.max(axis=1)
        rows.append(
            {
                "job": job,
                "number": number,
                "covered": (missed <= exact.shares.error).all(),
                "met": exact.meets_tolerance,
                "within": missed.max() <= exact.tolerance,
                "stated": exact.shares.error.max(),
                "true": missed.max(),
            }
        )
    return rows


if __name__ == "__main__":
    results = WorkerPool(count_workers(None)).map(
        partial(measure, with_episodes=WITH_EPISODES), range(SCENARIOS)
    )
    table = pd.DataFrame([row for rows in track(results, total=SCENARIOS) for row in rows])
    summary = table.groupby("job").agg(
        scenarios=("covered", "size"),
        covered=("covered", "sum"),
        met_tolerance=("met", "sum"),
        truly_within=("within", "sum"),
        median_stated=("stated", "median"),
        median_true=("true", "median"),
        largest_true=("true", "max"),
    )
    show(summary.reset_index())
    show(table[~table.covered])
