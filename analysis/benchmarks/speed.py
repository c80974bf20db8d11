"""Time foxabm's simulating, solving and sweeping beside the peers in `peers.py`, and its drawing.

    python -m analysis.benchmarks.speed

It needs `pip install ".[bench]"`. The jobs take turns for five rounds, and each job's best time
counts. The results are in docs/performance.md.
"""

import gc
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import foxabm
from analysis.benchmarks import peers
from analysis.sizes import size, thinned
from foxabm.report import figures
from foxabm.report.figures.font import FONT

ROUNDS = size(5, 1)
SIDE = size(100, 10)  # cells along each side of Figure A1


def best_times(jobs: dict[str, Callable[[], object]]) -> dict[str, float]:
    """Run the jobs by turns for ROUNDS rounds, and return each job's shortest time in seconds."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            gc.collect()
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def simulation() -> None:
    """Print the fox-steps a second of each engine and peer, in the good world of `cues`."""
    policy = foxabm.solve("cues")

    def ours(**options: object) -> Callable[[int], object]:
        return lambda foxes: foxabm.simulate(policy, foxes, seed=1, world="good", **options)

    engines = {
        "plain Mesa": (peers.plain_mesa, size(50_000, 100)),
        "foxabm, Mesa": (ours(engine="mesa"), size(50_000, 100)),
        "AMBER": (peers.amber, size(2_000_000, 1000)),
        "plain NumPy": (peers.plain_numpy, size(2_000_000, 1000)),
        "bare draws": (peers.bare_draws, size(2_000_000, 10_000)),
        "foxabm, fast, one core": (ours(workers=1), size(8_000_000, 200_000)),
        "foxabm, fast, two cores": (ours(workers=2), size(16_000_000, 200_000)),
    }
    times = best_times({name: partial(job, n) for name, (job, n) in engines.items()})
    rates = {name: n * peers.MEAN_LIFE / times[name] for name, (_, n) in engines.items()}
    for name, rate in rates.items():
        peer = "plain Mesa" if "Mesa" in name else "plain NumPy"
        print(f"{name:24} {rate / 1e6:7.2f} M fox-steps/s  {rate / rates[peer]:5.2f} x {peer}")


def saving_figures() -> None:
    """Print the time to draw and save a run's figures, with the small font and without it."""
    result = foxabm.run("cues", size(20_000, 100), seed=1)

    def save_all() -> None:
        with tempfile.TemporaryDirectory() as folder:
            for name in thinned(result.figure_names):
                figures.save(result.figure(name), Path(folder, name))

    without = patch("foxabm.report.figures.saving.font_to_embed", lambda _: FONT)(save_all)
    for name, seconds in best_times({"small font": save_all, "whole font": without}).items():
        print(f"The figures of a run, {name}: {seconds:.1f} s")


def solving() -> None:
    """Print the time to solve `cues` on the paper's grid, and its ratio to QuantEcon's."""
    assert abs(foxabm.solve("cues", "paper").value - peers.quantecon_value()) < 1e-6
    times = best_times(
        {"ours": lambda: foxabm.solve("cues", "paper"), "peer": peers.quantecon_value}
    )
    print(
        f"The paper's grid: {times['ours']:.2f} s, {times['peer'] / times['ours']:.1f} x QuantEcon"
    )


def sweeping() -> None:
    """Print the time to compute Figure A1, and its ratio to that of plain value iteration.

    Value iteration is timed on one cell in a hundred, and its time is scaled up.
    """
    middles = (np.arange(SIDE) + 0.5) / (2 * SIDE)
    grid = {"good.p_badger": middles, "bad.p_badger": 0.5 + middles}
    sample = [(good, 0.5 + bad) for good in middles[5::10] for bad in middles[5::10]]
    times = best_times(
        {
            "all cores": lambda: foxabm.sweep("simple", grid),
            "one core": lambda: foxabm.sweep("simple", grid, workers=1),
            "peer": lambda: [peers.value_iteration_cell(*cell) for cell in sample],
        }
    )
    peer = times.pop("peer") * SIDE**2 / len(sample)
    for name, seconds in times.items():
        print(f"Figure A1, {name}: {seconds:.1f} s, {peer / seconds:.1f} x value iteration")


if __name__ == "__main__":
    simulation()
    saving_figures()
    solving()
    sweeping()
