"""Sort beliefs into three classes, and say which class is wrong in each world.

A fox believes good if its belief is below 0.5, and believes bad if it is above. A belief within
`log_odds.TIE` of 0.5 is undecided, and an undecided fox never counts as wrong.
"""

from typing import Any

import numpy as np

from foxabm.common.log_odds import CLASS_EDGES, CLASSES, Array

BELIEVES_GOOD, UNDECIDED, BELIEVES_BAD = range(len(CLASSES))


def class_of(beliefs: Any) -> Array:
    """Return the class of each belief: `BELIEVES_GOOD`, `UNDECIDED` or `BELIEVES_BAD`."""
    return np.searchsorted(CLASS_EDGES, beliefs)


def wrong_belief(world: str) -> str:
    """Return the belief, "good" or "bad", that is wrong for a fox in the named world.

    The "actual" world is neither of the two that the fox considers. There, believing bad counts as
    wrong.
    """
    return "good" if world == "bad" else "bad"


def wrong_class(world: str) -> str:
    """Return the name of the class that is wrong in this world: "believe_good" or "believe_bad"."""
    return f"believe_{wrong_belief(world)}"


def wrong_index(world: str) -> int:
    """Return the index in `CLASSES` of the class that is wrong in this world."""
    return CLASSES.index(wrong_class(world))


def is_wrong(worlds: Any, beliefs: Any) -> Array:
    """Return whether each fox is wrong, given arrays of the foxes' world names and beliefs."""
    names, places = np.unique(np.asarray(worlds, str), return_inverse=True)
    return class_of(beliefs) == np.array([wrong_index(name) for name in names])[places]
