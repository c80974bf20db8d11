"""Simulate the trials of an experiment, in which each subject can have different parameters.

A subject meets one or more sites, and learns about each from scratch. The world of each site is
bad with the scenario's probability `prior`. Unlike a simulated fox, a subject never dies, and so
completes every trial.
"""

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.likelihood import ParameterValues
from foxabm.scenario import Scenario


def can_simulate(candidate: Candidate) -> bool:
    """Return whether the candidate can be simulated in its scenario.

    It cannot if the scenario has a vicious circle and the learner has no belief, because the
    probability of a badger then depends on the belief.
    """
    if not candidate.scenario.vicious_circle.strength:
        return True
    if candidate.custom_learner is not None:
        return hasattr(candidate.custom_learner, "belief")
    return candidate.name.startswith(("myopic", "optimal"))


class SimulatedSites:
    """Independent sites that are simulated side by side, with one learner at each.

    `count` is the number of sites. `values` gives each free parameter either one value for all
    sites or an array with a value for each.
    """

    def __init__(
        self, candidate: Candidate, values: ParameterValues, count: int, rng: np.random.Generator
    ) -> None:
        self.scenario, self.rng, self.count = candidate.scenario, rng, count
        self.rule, self.choice = candidate.at(values)
        self.state, self.habit = self.rule.start(), 0.0
        self.is_bad = rng.random(count) < self.scenario.prior
        self.steps_taken = 0
        self._burrow_tables = _burrow_tables(self.scenario)

    def step(self) -> dict[str, Array]:
        """Simulate the next trial at every site, and return arrays with an entry for each site.

        They are `cue`, `dug`, `outcome` (the occupant's payoff, even after a pass), `badger` and
        `forced` (whether exposure forced the dig).
        """
        scenario, rng, count = self.scenario, self.rng, self.count
        self.steps_taken += 1
        p_badger_by_world, payoffs, cue_means, cue_sds = self._burrow_tables
        world = self.is_bad.astype(int)

        p_badger = p_badger_by_world[world]
        if strength := scenario.vicious_circle.strength:
            p_badger = p_badger + strength * self.rule.belief(self.state) * (1 - p_badger)
        badger = rng.random(count) < p_badger
        burrow = world, badger.astype(int)
        outcome, cue = payoffs[burrow], np.zeros(count)
        if scenario.has_cues:
            cue = rng.normal(cue_means[burrow], cue_sds[burrow])

        advantage = self.rule.advantage(self.state, cue, self.steps_taken)
        advantage = self.choice.with_habit(advantage, self.habit)
        forced = cue <= scenario.forced_up_to(self.steps_taken)
        dug = forced | (rng.random(count) < self.choice.chance(advantage, cue))
        seen = np.where(dug | scenario.learner.full_feedback, outcome, np.nan)
        self.state = self.rule.learn(self.state, cue, dug, seen, badger, self.steps_taken)
        self.habit = self.choice.next_habit(self.habit, dug)

        if scenario.worlds_switch:
            p_switch = np.where(self.is_bad, scenario.switching.to_good, scenario.switching.to_bad)
            self.is_bad = self.is_bad ^ (rng.random(count) < p_switch)
        return {"cue": cue, "dug": dug, "outcome": outcome, "badger": badger, "forced": forced}


def _burrow_tables(scenario: Scenario) -> tuple[Array, Array, Array, Array]:
    """Return the probability of a badger, the payoff, and the mean and sd of the cue, as arrays.

    The first is indexed by [world] and the others by [world, occupant], where 1 means the bad world
    or a badger. If the scenario has an actual world, it takes the place of both worlds.
    """
    worlds = [scenario.actual] * 2 if scenario.actual else scenario.assumed_worlds
    occupants = (False, True)
    return (
        np.array([world.p_badger for world in worlds]),
        np.array([[scenario.payoff(world, badger) for badger in occupants] for world in worlds]),
        np.array([[world.cue(badger).mean for badger in occupants] for world in worlds]),
        np.array([[world.cue(badger).sd for badger in occupants] for world in worlds]),
    )


def simulate_trials(
    candidate: Candidate, true_values: pd.DataFrame, sites: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Return a table of simulated trials, with a row for each subject, site and step.

    `true_values` is indexed by fox, and has a column for each free parameter. Each subject
    completes `sites` sites in turn, and the column `step` counts on from one site to the next.
    """
    scenario, steps = candidate.scenario, candidate.scenario.steps
    values = {name: true_values[name].to_numpy().repeat(sites) for name in candidate.names}
    all_sites = SimulatedSites(candidate, values, len(true_values) * sites, rng)
    by_step = [all_sites.step() for _ in range(steps)]
    trials = pd.DataFrame(
        {
            "fox": true_values.index.repeat(sites * steps),
            "step": np.tile(np.arange(sites * steps) + 1, len(true_values)),
            "site": np.tile(np.arange(sites).repeat(steps) + 1, len(true_values)),
        }
    )
    for name in ["cue"] * scenario.has_cues + ["dug", "outcome", "badger"]:
        trials[name] = np.column_stack([step[name] for step in by_step]).ravel()
    return trials
