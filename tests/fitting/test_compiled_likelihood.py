"""The compiled likelihood gives the same numbers as the general one, which defines it."""

import numpy as np
import pandas as pd
import pytest

import foxabm
from foxabm.common.defaults import LEARNERS
from foxabm.fitting.built_in import built_in_candidate
from foxabm.fitting.compiled_likelihood import CompiledLikelihood, can_compile
from foxabm.fitting.flexible import flexible_form
from foxabm.fitting.likelihood import ChoiceLikelihood
from foxabm.fitting.observed import ObservedTrials

TASKS = {
    "plain": {},
    "an end": {"learner.knows_end": True, "steps": 25, "cost": 2},
    "exposure": {"exposure": {"first_step": 2, "last_step": 4}, "learner.lapse": 0.1},
    "no badgers in the good world": {"good.p_badger": 0},
    "full feedback": {"learner.full_feedback": True, "prior": 0.3},
}


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("name", LEARNERS)
def test_both_agree_on_ragged_trials_with_misses(name, task):
    scenario, rng, count = foxabm.load("simple", TASKS[task]), np.random.default_rng(0), 1500
    missed, outcome = rng.random(count) < 0.1, rng.normal(size=count)
    columns = {
        "fox": rng.choice(3, count, p=[0.8, 0.19, 0.01]),
        "site": rng.integers(0, 120, count),
    }
    columns |= {"dug": (rng.random(count) < 0.6) & ~missed, "missed": missed}
    columns |= {"outcome": outcome, "badger": outcome < 0, "cue": rng.normal(size=count)}
    observed = ObservedTrials.of(scenario, pd.DataFrame(columns))
    candidate = flexible_form(built_in_candidate(name, scenario, ["optimism"], has_cue=True))
    values = {f.name: f.natural(f.centre + rng.normal(0, 2, (3, 19))) for f in candidate.free}
    assert can_compile(candidate)
    found = CompiledLikelihood.of(candidate, observed).log_likelihood(values, 19)
    expected = ChoiceLikelihood(observed).log_likelihood(candidate.at, values, 19)
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "changes"),
    [("cues", {}), ("simple", {"switching.to_bad": 0.1}), ("simple", {"prior": 0})],
)
def test_a_bayesian_whose_update_is_not_linear_takes_the_general_route(name, changes):
    scenario = foxabm.load(name, changes)
    assert not can_compile(built_in_candidate("myopic", scenario, (), has_cue=True))
