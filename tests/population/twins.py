import numpy as np
import pandas as pd

from foxabm.population import Cohort


def assert_same_lives(policy, seed, numbers):
    """On both engines. Only beliefs and cues may differ, by rounding."""
    lives, twin = (
        Cohort(policy, seed, engine).live(numbers, rows=True, trials_before=numbers.stop)
        for engine in ("mesa", "fast")
    )
    for ours, theirs in ((lives.table, twin.table), (lives.trials, twin.trials)):
        assert list(ours) == list(theirs)
        rounded = [name for name in ("belief", "cue") if name in ours]
        pd.testing.assert_frame_equal(
            ours.drop(columns=rounded), theirs.drop(columns=rounded), check_exact=True
        )
        assert np.allclose(ours[rounded], theirs[rounded], rtol=1e-12, atol=1e-9)
    assert np.array_equal(lives.dug_last, twin.dug_last)
    for name, array in lives.tally.arrays().items():
        assert np.allclose(array, getattr(twin.tally, name), rtol=1e-12, atol=1e-6), name
    return lives
