"""An assertion, shared by several tests, that the Mesa and fast engines give the same foxes."""

import numpy as np
import pandas as pd

from foxabm.population import Simulator


def assert_same_lives(policy, seed, numbers):
    """Check that both engines give the same foxes, and return the Mesa engine's result.

    Only beliefs, cues and the tally's sums may differ, by rounding.
    """
    mesa, fast = (
        Simulator(policy, seed, engine).simulate_chunk(
            numbers, rows=True, trials_before=numbers.stop
        )
        for engine in ("mesa", "fast")
    )
    for of_mesa, of_fast in ((mesa.table, fast.table), (mesa.trials, fast.trials)):
        assert list(of_mesa) == list(of_fast)
        inexact = [name for name in ("belief", "cue") if name in of_mesa]
        pd.testing.assert_frame_equal(
            of_mesa.drop(columns=inexact), of_fast.drop(columns=inexact), check_exact=True
        )
        assert np.allclose(of_mesa[inexact], of_fast[inexact], rtol=1e-12, atol=1e-9)
    assert np.array_equal(mesa.dug_last, fast.dug_last)
    assert np.array_equal(mesa.in_episode, fast.in_episode)
    for name, array in mesa.tally.arrays().items():
        assert np.allclose(array, getattr(fast.tally, name), rtol=1e-12, atol=1e-6), name
    return mesa
