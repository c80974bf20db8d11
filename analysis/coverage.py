"""How often does the stated error of the shares cover the true one? This one looks inside.

The truth comes from a policy with twice the rows of any that users get,
propagated at four times the resolution that was used or more: at least 1,024, and at most 1,536 on
a grid and 8,192 for atoms.
"""

import warnings

import numpy as np
import pandas as pd
from rich.progress import track

import foxabm
from analysis.common import show
from analysis.random_scenarios import random_scenario
from analysis.sizes import size
from foxabm.common.defaults import DEFAULT_TOLERANCE, SWEEP_TOLERANCE
from foxabm.parallel import WorkerPool, count_workers, one_blas_thread
from foxabm.planning.on_grid import GridSize, plans_on_grids
from foxabm.propagation.distribution import Distribution, propagate_quickly
from foxabm.propagation.trajectory import Trajectory, on_a_grid

SCENARIOS, SEED = size(200, 2), 2018
# The grids on which the finer policies are solved, and the bounds on the finer resolution.
GRIDS_WITH_CUES = GridSize(64, 48), size(GridSize(512, 256, rows=2), GridSize(128, 96))
GRIDS_WITHOUT_CUES = GridSize(512), GridSize(2048)
LOWEST, HIGHEST_ON_A_GRID, HIGHEST_FOR_POINT_MASSES = size((1024, 1536, 8192), (64, 64, 64))


def truth(exact: Distribution) -> pd.DataFrame:
    policy, scenario = exact.policy, exact.scenario
    if scenario.is_bayesian and scenario.has_cues:
        (policy,) = plans_on_grids(scenario, GRIDS_WITH_CUES)
    elif scenario.is_bayesian and not scenario.learner.knows_end:
        (policy,) = plans_on_grids(scenario, GRIDS_WITHOUT_CUES)
    highest = HIGHEST_ON_A_GRID if on_a_grid(policy) else HIGHEST_FOR_POINT_MASSES
    resolution = int(np.clip(4 * exact.resolution, LOWEST, highest))

    def final_shares(trajectory: Trajectory) -> pd.DataFrame:
        return pd.DataFrame({name: x[-1] for name, x in trajectory.shares.items()}, exact.worlds)

    finest = Trajectory.of(policy, resolution, history=False)
    if not finest.final.integrates_cues:
        return final_shares(finest)
    half = Trajectory.of(policy, resolution // 2, history=False)
    return (4 * final_shares(finest) - final_shares(half)) / 3


def measure(number: int) -> list[dict[str, object]]:
    scenario = random_scenario(np.random.default_rng([SEED, number]))
    with warnings.catch_warnings(action="ignore"), one_blas_thread():
        jobs = {
            f"exact, {DEFAULT_TOLERANCE:g}": foxabm.propagate(scenario),
            f"sweep, {SWEEP_TOLERANCE:g}": propagate_quickly(scenario, SWEEP_TOLERANCE),
        }
        true = truth(next(iter(jobs.values())))
    rows = []
    for job, exact in jobs.items():
        missed = abs(exact.shares[true.columns] - true).max(axis=1)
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
    results = WorkerPool(count_workers(None)).map(measure, range(SCENARIOS))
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
