"""foxabm's Philox generator agrees with a published value and with another implementation."""

import numpy as np
import pytest
from randomgen import Philox

from foxabm.population.random_streams import philox


def test_the_published_answer():
    """This is Random123's known answer for Philox4x32-10 with a key and counter of zero."""
    assert philox(0, np.zeros(1), 0)[:, 0].tolist() == [
        0x6627E8D5,
        0xE169C58D,
        0xBC57AC4C,
        0x9B00DBD8,
    ]


@pytest.mark.parametrize(("seed", "fox", "step"), [(1, 2, 3), (2**64 - 1, 2**40 + 5, 9999)])
def test_against_randomgen(seed, fox, step):
    # randomgen adds one to its counter before it draws.
    reference = Philox(key=seed, counter=(step << 64) + fox - 1, number=4, width=32)
    assert philox(seed, np.array([fox]), step)[:, 0].tolist() == reference.random_raw(4).tolist()
