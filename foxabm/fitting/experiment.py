"""Simulate an experiment: each subject has its own parameters, and nobody dies."""

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.likelihood import Values
from foxabm.scenario import Scenario


def can_live_in(candidate: Candidate) -> bool:
    """A vicious circle feeds on a belief, which a learner with only a value lacks."""
    if not candidate.scenario.vicious_circle.strength:
        return True
    if candidate.custom_learner is not None:
        return hasattr(candidate.custom_learner, "belief")
    return candidate.name.startswith(("myopic", "optimal"))


class Sites:
    """Learners at many sites at once. Each site's world is drawn from the prior."""

    def __init__(
        self, candidate: Candidate, values: Values, count: int, rng: np.random.Generator
    ) -> None:
        """`values` has each free parameter's value for all sites, or one for each."""
        self.scenario, self.rng, self.count = candidate.scenario, rng, count
        self.rule, self.choice = candidate.at(values)
        self.state = self.rule.start()
        self.is_bad = rng.random(count) < self.scenario.prior
        self.steps_taken = 0
        self._burrows = _burrows(self.scenario)

    def step(self) -> dict[str, Array]:
        """One trial at every site, as columns."""
        scenario, rng, count = self.scenario, self.rng, self.count
        self.steps_taken += 1
        p_badger, payoffs, cue_means, cue_sds = self._burrows
        world = self.is_bad.astype(int)

        chance = p_badger[world]
        if strength := scenario.vicious_circle.strength:
            chance = chance + strength * self.rule.belief(self.state) * (1 - chance)
        badger = rng.random(count) < chance
        burrow = world, badger.astype(int)
        outcome, cue = payoffs[burrow], np.zeros(count)
        if scenario.has_cues:
            cue = rng.normal(cue_means[burrow], cue_sds[burrow])

        advantage = self.rule.advantage(self.state, cue, self.steps_taken)
        forced = cue <= scenario.forced_up_to(self.steps_taken)
        dug = forced | (rng.random(count) < self.choice.chance(advantage, cue))
        seen = np.where(dug | scenario.learner.full_feedback, outcome, np.nan)
        self.state = self.rule.learn(self.state, cue, dug, seen, badger)

        if scenario.worlds_switch:
            leaving = np.where(self.is_bad, scenario.switching.to_good, scenario.switching.to_bad)
            self.is_bad = self.is_bad ^ (rng.random(count) < leaving)
        return {"cue": cue, "dug": dug, "outcome": outcome, "badger": badger, "forced": forced}


def _burrows(scenario: Scenario) -> tuple[Array, Array, Array, Array]:
    """The chance of a badger by [is bad], then payoffs and cues by [is bad, is a badger]."""
    worlds = [scenario.actual] * 2 if scenario.actual else scenario.assumed_worlds
    occupants = (False, True)
    return (
        np.array([world.p_badger for world in worlds]),
        np.array([[scenario.payoff(world, badger) for badger in occupants] for world in worlds]),
        np.array([[world.cue(badger).mean for badger in occupants] for world in worlds]),
        np.array([[world.cue(badger).sd for badger in occupants] for world in worlds]),
    )


def simulate_trials(
    candidate: Candidate, truth: pd.DataFrame, sites: int, rng: np.random.Generator
) -> pd.DataFrame:
    """A table of trials. `truth` has the free parameters, and is indexed by fox."""
    scenario, steps = candidate.scenario, candidate.scenario.steps
    values = {name: truth[name].to_numpy().repeat(sites) for name in candidate.names}
    visits = Sites(candidate, values, len(truth) * sites, rng)
    taken = [visits.step() for _ in range(steps)]
    trials = pd.DataFrame(
        {
            "fox": truth.index.repeat(sites * steps),
            "step": np.tile(np.arange(sites * steps) + 1, len(truth)),
            "site": np.tile(np.arange(sites).repeat(steps) + 1, len(truth)),
        }
    )
    for name in ["cue"] * scenario.has_cues + ["dug", "outcome", "badger"]:
        trials[name] = np.column_stack([step[name] for step in taken]).ravel()
    return trials
