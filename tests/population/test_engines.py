"""Workers, chunks and interruptions change no fox, and a simulation keeps within its limits."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from foxabm import InputError, simulate
from foxabm.population import Simulator


@pytest.mark.parametrize("engine", ["mesa", "fast"])
def test_workers_chunks_and_population_size_change_no_fox(cues, engine):
    few = simulate(cues.policy, 501, seed=3, engine=engine, workers=1).table
    more = simulate(cues.policy, 1500, seed=3, engine=engine, workers=2, chunk=77).table
    pd.testing.assert_frame_equal(few, more.head(501), check_exact=True)


def test_fox_numbers_past_32_bits_have_their_own_random_numbers(cues):
    simulator = Simulator(cues.policy, 1, "fast")
    low, high = (simulator.simulate_chunk(range(n, n + 100), rows=True)[1] for n in (0, 2**32))
    assert high.fox.iloc[0] == 2**32
    assert (low.belief != high.belief).mean() > 0.8


def test_an_interrupted_run_resumes_from_its_chunks(cues, tmp_path):
    def interrupt(stage, done, total):
        if done >= 4000:
            raise KeyboardInterrupt

    options, seen = {"seed": 1, "engine": "fast", "chunk": 1000}, []
    with pytest.raises(KeyboardInterrupt):
        simulate(cues.policy, 9000, folder=tmp_path, progress=interrupt, **options)
    with pytest.raises(InputError, match="another simulation"):
        simulate(cues.policy, 9001, folder=tmp_path, **options)
    resumed = simulate(
        cues.policy, 9000, folder=tmp_path, progress=lambda *a: seen.append(a[1]), **options
    )
    whole = simulate(cues.policy, 9000, **options)
    assert seen[0] == 4000
    pd.testing.assert_frame_equal(resumed.table, whole.table, check_exact=True)
    assert all(
        np.array_equal(a, getattr(whole.tally, n)) for n, a in resumed.tally.arrays().items()
    )


def test_large_populations_keep_tallies_and_no_rows(simple):
    foxes = simulate(simple.policy, 1_000_001, seed=1)
    assert (foxes.engine, foxes.shares.born.sum()) == ("fast", 1_000_001)
    with pytest.raises(InputError, match="rows=True"):
        _ = foxes.table


@pytest.mark.parametrize(
    "options",
    [
        {"foxes": 0},
        {"foxes": 1e13},
        {"foxes": 1e8, "engine": "mesa"},
        {"seed": -1},
        {"world": "ugly"},
    ],
)
def test_what_is_past_a_limit_is_refused_at_once(simple, options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate(simple.policy, **options)


def test_the_kernel_works_with_nowhere_to_cache_it():
    """The root user can write to any folder, so this removes numba's cache locations instead."""
    code = (
        "import numba.core.caching as c; c.CacheImpl._locator_classes = []\n"
        "import foxabm; from foxabm.population.engines.fast import kernel\n"
        "print(foxabm.simulate(foxabm.solve('simple'), 9, engine='fast').shares.born.sum(),"
        " type(kernel.simulate_foxes._cache).__name__)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["9", "NullCache"], done.stderr
