"""Decide whether a learner can be propagated on a grid of log-odds, and how it uses that grid.

The grid is the quickest method for a Bayesian that learns from the cue, because one matrix serves
for every step. The built-in Bayesian is known to suit it. A subclass of `BayesLearner` is tried at
many states and cues, and suits it if all of these hold:

- Its state is one number, which is still the log-odds of its belief.
- It learns in the same way in every step, and from the payoffs of every world.
- Neither its learning nor its advantage has a jump (a discontinuity).
- It does not send a whole range of states to a belief of exactly 0.5.

Any other subclass in a scenario with cues is resampled (see `resampling.py`). Point masses would
take minutes, because its advantage is slow to compute.
"""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from foxabm.common.log_odds import CERTAIN, Array, Axis
from foxabm.errors import InputError
from foxabm.learners import CustomRule
from foxabm.learners.extendable import BayesLearner
from foxabm.planning.cue_cells import CueCells
from foxabm.planning.events import Event, events, fixed_evidence
from foxabm.planning.policy import Policy
from foxabm.propagation.jumps import find_jumps
from foxabm.scenario import Scenario

_STATES = Axis(centre=0.0, scale=2.0, half=32).nodes  # the log-odds at which a subclass is tried
_CUES_PER_DISTRIBUTION = 64
_SEARCH_EVERY = 4  # a search along the cue is made at every fourth state, and the other way round


class GridUse(NamedTuple):
    """How a learner's Markov chain on the grid must be built."""

    spreading: list[Event]  # the events in which the new belief depends on the cue
    changes_with_step: bool  # whether the probability of digging depends on the step


@lru_cache(maxsize=4)
def grid_use(policy: Policy) -> GridUse | None:
    """Return how a policy's learner would use a grid, or None if it cannot use one."""
    scenario = policy.scenario
    if policy.choice.has_habit:
        return None
    if scenario.is_bayesian:
        spreading = [event for event in events(scenario) if _spreads(scenario, event)]
        return GridUse(spreading, policy.changes_with_step)
    if not (scenario.uses_bayes_rule and scenario.has_cues):
        return None
    try:
        return _use_by_subclass(policy)
    except InputError:  # it failed at a state or a cue that no fox may ever reach
        return None


def learned(
    policy: Policy, event: Event, log_odds: Any, cue: Any, step: int = 1, world: int = 0
) -> Array:
    """Return the log-odds after a fox in this true world has observed this cue and event."""
    scenario = policy.scenario
    payoff = scenario.payoff(list(scenario.true_worlds.values())[world], event.badger)
    outcome = payoff if event.seen else np.nan
    return policy.learner.learn(log_odds, cue, event.dug, outcome, event.badger, step)


def _spreads(scenario: Scenario, event: Event) -> bool:
    """Return whether the built-in Bayesian's belief after an event depends on the cue."""
    settings = scenario.learner
    weight = settings.badger_weight if event.badger else settings.rabbit_weight
    return not (event.seen and not weight) and fixed_evidence(scenario, event) is None


def _use_by_subclass(policy: Policy) -> GridUse | None:
    """Try a subclass of `BayesLearner` against each condition in the module's docstring."""
    scenario, rule = policy.scenario, policy.learner
    assert isinstance(rule, CustomRule)
    if not rule.state_is_log_odds:
        return None
    cues = CueCells.covering(scenario.distinct_cues, _CUES_PER_DISTRIBUTION).bounds[1:-1]
    later_steps, spreading = range(2, scenario.steps + 1), []
    for event in events(scenario):
        update = partial(learned, policy, event)
        after = update(_STATES[:, None], cues)
        if (
            any(_differs_in_step(update, cues, step) for step in later_steps)
            or not np.array_equal(after, update(_STATES[:, None], cues, world=-1))
            or _has_jump(update, cues)
            or ((abs(after[1:]) < 1e-8) & (abs(after[:-1]) < 1e-8)).any()
        ):
            return None
        moderate = after[abs(_STATES) < CERTAIN]
        if not np.allclose(moderate, moderate[:, :1], rtol=1e-12, atol=1e-12):
            spreading.append(event)
    changing = [step for step in later_steps if _differs_in_step(rule.advantage, cues, step)]
    if type(rule.learner).advantage is not BayesLearner.advantage and any(
        _has_jump(partial(rule.advantage, step=step), cues) for step in [1, *changing]
    ):
        return None
    return GridUse(spreading, bool(changing))


def _differs_in_step(function: Any, cues: Array, step: int) -> bool:
    """Return whether `function(state, cue, step)` differs anywhere from its value in step 1."""
    arguments = _STATES[::_SEARCH_EVERY, None], cues[::_SEARCH_EVERY]
    return not np.array_equal(function(*arguments, step), function(*arguments, 1))


def _has_jump(function: Any, cues: Array) -> bool:
    """Return whether `function(state, cue)` has a jump along the cue or along the state."""
    states = _STATES[1:-1]
    few_states, few_cues = states[1::_SEARCH_EVERY], cues[::_SEARCH_EVERY]
    searches = (
        find_jumps(lambda which, cue: function(few_states[which], cue), len(few_states), cues),
        find_jumps(lambda which, state: function(state, few_cues[which]), len(few_cues), states),
    )
    return any(len(jumps.which) for jumps in searches)
