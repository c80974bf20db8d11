"""Refuse a user's learner that treats an array of foxes otherwise than each fox alone.

Mesa calls a learner for one fox at a time, and the other engine, the exact route and a fit call it
for many at once. A line such as `f / f.sum()` would then add up different foxes.
"""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np

from foxabm.errors import InputError
from foxabm.learners.custom import CustomRule
from foxabm.scenario import Scenario

_FOXES, _STEPS = 8, 20


def require_elementwise(rule: CustomRule, scenario: Scenario) -> None:
    """Take a few foxes through their first steps, calling each method in both ways."""
    random = np.random.default_rng(0)
    worlds = list(scenario.true_worlds.values())
    try:
        start = rule.start()
        state = _each(lambda number: np.full(_FOXES, number), start)
        for _ in range(min(_STEPS, scenario.steps)):
            homes = [worlds[fox % len(worlds)] for fox in range(_FOXES)]
            chances = [0.5 if 0 < home.p_badger < 1 else home.p_badger for home in homes]
            badger, dug = random.random(_FOXES) < chances, random.random(_FOXES) < 0.7
            burrows = list(zip(homes, badger, strict=True))
            cue = np.array([random.normal(h.cue(b).mean, h.cue(b).sd) for h, b in burrows])
            cue *= scenario.has_cues
            payoff = [scenario.payoff(home, occupant) for home, occupant in burrows]
            outcome = np.where(dug | scenario.learner.full_feedback, payoff, np.nan)
            _compare(rule, "advantage", state, cue)
            if hasattr(rule.learner, "belief"):
                _compare(rule, "belief", state)
            state = _compare(rule, "learn", state, cue, dug, outcome, badger)
    except _Differs as difference:
        raise InputError(*difference.args) from None
    except InputError:
        return  # A real fox may never meet these inputs. If one does, the error is raised then.


class _Differs(Exception):
    """Unlike other faults that the trial foxes find, this one is always reported."""


def _compare(rule: CustomRule, method: str, *inputs: Any) -> Any:
    """The method's result for all the foxes at once, if it is the same for each alone."""
    together = getattr(rule, method)(*inputs)
    for fox in range(_FOXES):
        of_fox = [_each(itemgetter(fox), value) for value in inputs]
        alone, among = getattr(rule, method)(*of_fox), _each(itemgetter(fox), together)
        size = np.max(abs(np.nan_to_num(together, posinf=0, neginf=0)))
        if not np.allclose(alone, among, rtol=1e-7, atol=1e-9 * size):
            raise _Differs(
                f"{type(rule.learner).__name__}.{method} gives {np.round(alone, 6)} for one fox "
                f"alone, but {np.round(among, 6)} for the same fox in an array of {_FOXES}. Each "
                "entry of an array is a different fox, so none may affect another. Look for a sum, "
                "mean, max, any or all over a whole array, for random numbers, or for something "
                "that is kept on self between calls."
            )
    return together


def _each(function: Callable[[Any], Any], value: Any) -> Any:
    """A state may be a tuple of numbers."""
    return tuple(map(function, value)) if isinstance(value, tuple) else function(value)
