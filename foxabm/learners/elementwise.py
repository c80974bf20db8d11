"""Check that a custom learner gives each fox the same result in an array as it does alone.

The Mesa engine calls a learner for one fox at a time. The fast engine, the exact route and a fit
call it for many foxes at once. A line such as `weights / weights.sum()` would then add up different
foxes, and give wrong results with no error. A short test run finds such learners beforehand.
"""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from foxabm.errors import InputError
from foxabm.learners.custom import CustomRule
from foxabm.scenario import Scenario

_FOXES, _STEPS = 8, 20  # the size of the test run


def require_elementwise(rule: CustomRule, scenario: Scenario) -> None:
    """Raise `InputError` if the learner's result for one fox depends on the others in an array.

    A few foxes are taken through their first steps, and each method is called both for all of them
    together and for each alone. To cover every kind of step, the foxes dig at random, and meet
    badgers and rabbits equally often in any world that has both.
    """
    random = np.random.default_rng(0)
    worlds = list(scenario.true_worlds.values())
    try:
        start = rule.start()
        state = _each(lambda number: np.full(_FOXES, number), start)
        for step in range(1, min(_STEPS, scenario.steps) + 1):
            fox_worlds = [worlds[fox % len(worlds)] for fox in range(_FOXES)]
            p_badger = [0.5 if 0 < w.p_badger < 1 else w.p_badger for w in fox_worlds]
            badger, dug = random.random(_FOXES) < p_badger, random.random(_FOXES) < 0.7
            burrows = list(zip(fox_worlds, badger, strict=True))
            cue = np.array([random.normal(w.cue(b).mean, w.cue(b).sd) for w, b in burrows])
            cue *= scenario.has_cues
            payoff = [scenario.payoff(world, occupant) for world, occupant in burrows]
            outcome = np.where(dug | scenario.learner.full_feedback, payoff, np.nan)
            _compare(rule, "advantage", state, cue, step=step)
            if hasattr(rule.learner, "belief"):
                _compare(rule, "belief", state)
            state = _compare(rule, "learn", state, cue, dug, outcome, badger, step=step)
    except _Differs as difference:
        raise InputError(*difference.args) from None
    except InputError:
        return  # A real fox may never meet these inputs. If one does, the error is raised then.


class _Differs(Exception):
    """A method gave one result for a fox alone, and another for the same fox in an array.

    This is not an `InputError`, because the test run ignores those and must report this.
    """


def _compare(rule: CustomRule, method: str, *inputs: Any, **for_all: int) -> Any:
    """Return a method's result for all the foxes, or raise `_Differs` if one alone differs."""
    call = partial(getattr(rule, method), **for_all)
    together = call(*inputs)
    for fox in range(_FOXES):
        of_fox = [_each(itemgetter(fox), value) for value in inputs]
        alone, among = call(*of_fox), _each(itemgetter(fox), together)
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
    """Apply a function to a value, or to each of its parts if the value is a tuple."""
    return tuple(map(function, value)) if isinstance(value, tuple) else function(value)
