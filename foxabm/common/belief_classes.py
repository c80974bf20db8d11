"""Foxes' beliefs sorted into classes: good, undecided or bad."""

from typing import Any

import numpy as np

from foxabm.common.log_odds import CLASS_EDGES, CLASSES, Array
from foxabm.common.wrong import wrong_class

BELIEVES_GOOD, UNDECIDED, BELIEVES_BAD = range(len(CLASSES))


def class_of(beliefs: Any) -> Array:
    """Each belief's index in `CLASSES`."""
    return np.searchsorted(CLASS_EDGES, beliefs)


def wrong_index(world: str) -> int:
    """The class that is wrong in this world."""
    return CLASSES.index(wrong_class(world))


def is_wrong(worlds: Any, beliefs: Any) -> Array:
    """Whether each belief is wrong in the world that is named beside it."""
    names, places = np.unique(np.asarray(worlds, str), return_inverse=True)
    return class_of(beliefs) == np.array([wrong_index(name) for name in names])[places]
