"""The Mesa model: it deals each fox its luck and lets it take a step."""

from operator import attrgetter

import mesa
import numpy as np
import pandas as pd
from scipy.special import ndtri

from foxabm import limits
from foxabm.defaults import DEFAULT_FOXES
from foxabm.policy import Policy
from foxabm.population import luck
from foxabm.population.engines import require_policy
from foxabm.population.fox import Fox
from foxabm.population.habitat import chance_of_second_world, habitats
from foxabm.population.mind import Mind
from foxabm.population.tally import fox_table


class FoxModel(mesa.Model):  # type: ignore[misc]
    """Foxes numbered from `first_fox`, born by the prior or all in `world`."""

    def __init__(
        self,
        policy: Policy,
        foxes: int = DEFAULT_FOXES,
        *,
        seed: int | None = None,
        world: str | None = None,
        fox_class: type[Fox] = Fox,
        first_fox: int = 0,
    ) -> None:
        self.luck_seed = luck.choose_seed(seed)
        super().__init__(rng=self.luck_seed)
        foxes = limits.whole_number("foxes", foxes, 1, limits.FOXES["mesa"])
        first_fox = limits.whole_number("fox", first_fox, 0, luck.LAST_FOX - foxes)
        scenario = require_policy(policy).scenario
        self.policy = policy
        self.rule = policy.digs
        self.mind = Mind(policy)
        self.habitats = habitats(policy)
        self.death_rate = scenario.death_rate
        self.full_feedback = scenario.learner.full_feedback
        self.paper_cues = [] if policy.paper_cues is None else policy.paper_cues.tolist()
        self.steps_taken = 0
        self.forced_up_to = -np.inf
        self.luck = (0.5, 0.0, 0.5, 0.5)  # of the fox whose turn it is

        numbers = np.arange(first_fox, first_fox + foxes)
        homes = luck.uniforms(self.luck_seed, numbers, 0)[0] < chance_of_second_world(
            scenario, world
        )
        self.foxes = [  # living and dead
            fox_class(self, number, self.habitats[home])
            for number, home in zip(numbers.tolist(), homes.tolist(), strict=True)
        ]
        self._living = self.foxes

    def step(self) -> None:
        """Every living fox meets one burrow. `running` turns false after the scenario's steps."""
        scenario = self.policy.scenario
        self.steps_taken += 1
        self.forced_up_to = scenario.forced_up_to(self.steps_taken)
        self._living = living = [fox for fox in self._living if fox.alive]
        numbers = np.fromiter(map(attrgetter("number"), living), np.int64, len(living))
        draws = luck.uniforms(self.luck_seed, numbers, self.steps_taken)
        draws[1] = ndtri(draws[1])
        for fox, self.luck in zip(living, zip(*draws.tolist(), strict=True), strict=True):
            fox.step()
        self.running = self.steps_taken < scenario.steps and len(self.agents) > 0

    def table(self) -> pd.DataFrame:
        """A row for each fox, living or dead."""
        index = {habitat.name: k for k, habitat in enumerate(self.habitats)}
        columns = {
            name: np.array(list(map(attrgetter(name), self.foxes)))
            for name in ("alive", "steps_lived", "belief", "digs", "badgers", "payoff")
        }
        columns["world"] = np.array([index[fox.world] for fox in self.foxes])
        columns["world_now"] = np.array([index[fox.habitat.name] for fox in self.foxes])
        return fox_table(self.policy.scenario, self.foxes[0].number, columns)

    def release(self) -> None:
        """Leave the registry in which Mesa 3.3 keeps models for ever. Add no agent afterwards."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def run_to_end(self) -> pd.DataFrame:
        """Take all remaining steps, and return the table."""
        while self.running:
            self.step()
        self.release()
        return self.table()


def trace(
    policy: Policy, *, seed: int, fox: int, world: str | None = None, fox_class: type[Fox] = Fox
) -> pd.DataFrame:
    """One fox's life: a row for its birth (step 0) and for each step that it lived."""
    model = FoxModel(policy, 1, seed=seed, world=world, fox_class=fox_class, first_fox=fox)
    (subject,) = model.foxes
    rows = []
    while True:
        burrow = {"cue": subject.cue, "occupant": "badger" if subject.badger else "rabbit"}
        rows.append(
            {"fox": fox, "step": model.steps_taken, "world": subject.habitat.name}
            | (burrow if model.steps_taken else dict.fromkeys(burrow))
            | {name: getattr(subject, name) for name in ("dug", "payoff", "belief", "alive")}
        )
        if not model.running:
            break
        model.step()
    model.release()
    life = pd.DataFrame(rows)
    return life if policy.scenario.has_cues else life.drop(columns="cue")
