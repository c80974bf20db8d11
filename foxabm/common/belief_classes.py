"""Foxes' beliefs sorted into classes: good, undecided or bad."""

from typing import Any

import numpy as np

from foxabm.common.log_odds import CLASS_EDGES, CLASSES, Array

BELIEVES_GOOD, UNDECIDED, BELIEVES_BAD = range(len(CLASSES))


def class_of(beliefs: Any) -> Array:
    """Each belief's index in `CLASSES`."""
    return np.searchsorted(CLASS_EDGES, beliefs)


def wrong_belief(world: str) -> str:
    """What a mistaken fox of this world believes it to be. An undecided fox is never wrong.

    The actual world is neither of the fox's two, and there we count those that fear it.
    """
    return "good" if world == "bad" else "bad"


def wrong_class(world: str) -> str:
    """The same as the name of a share: "believe_good" or "believe_bad"."""
    return f"believe_{wrong_belief(world)}"


def wrong_index(world: str) -> int:
    """The class that is wrong in this world."""
    return CLASSES.index(wrong_class(world))


def is_wrong(worlds: Any, beliefs: Any) -> Array:
    """Whether each belief is wrong in the world that is named beside it."""
    names, places = np.unique(np.asarray(worlds, str), return_inverse=True)
    return class_of(beliefs) == np.array([wrong_index(name) for name in names])[places]
