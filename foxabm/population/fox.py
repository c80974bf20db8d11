"""One fox. `Fox.step` is the whole model."""

from bisect import bisect
from typing import TYPE_CHECKING

import mesa

from foxabm.population.habitat import Habitat
from foxabm.population.mind import belief_of

if TYPE_CHECKING:
    from foxabm.population.model import FoxModel


class Fox(mesa.Agent):  # type: ignore[misc]
    """A fox that follows its model's policy. Override a method to make another kind."""

    model: "FoxModel"

    def __init__(self, model: "FoxModel", number: int, habitat: Habitat) -> None:
        super().__init__(model)
        self.number = number
        self.world = habitat.name  # of birth
        self.habitat = habitat  # where it lives now
        self.log_odds = model.mind.first_log_odds
        self.alive = True
        self.steps_lived = self.digs = self.badgers = 0
        self.payoff = 0.0
        # The latest burrow.
        self.cue = 0.0
        self.badger = self.dug = False

    @property
    def belief(self) -> float:
        """The fox's probability that its world is the bad one."""
        return belief_of(self.log_odds)

    def step(self) -> None:
        model = self.model
        occupant_luck, cue_luck, switch_luck, death_luck = model.luck
        cue = self.listen(occupant_luck, cue_luck)
        if self.decide(cue) or cue <= model.forced_up_to:
            self.dig()
            self.learn(cue, self.badger)
        else:
            self.dug = False
            self.learn(cue, self.badger if model.full_feedback else None)
        self.steps_lived += 1
        if switch_luck < self.habitat.p_leave:
            self.habitat = model.habitats[self.habitat is model.habitats[0]]
        if death_luck < model.death_rate:
            self.remove()

    def listen(self, occupant_luck: float, cue_luck: float) -> float:
        """Come to a new burrow and hear it. One luck is uniform, the other standard normal."""
        habitat = self.habitat
        p_badger = habitat.p_badger
        if habitat.vicious_circle:
            p_badger += habitat.vicious_circle * self.belief * (1 - p_badger)
        self.badger = occupant_luck < p_badger
        if habitat.cue_breaks:
            cue = self.model.paper_cues[bisect(habitat.cue_breaks[self.badger], cue_luck)]
        else:
            mean, sd = habitat.cues[1 if self.badger else 0]
            cue = mean + sd * cue_luck
        self.cue = cue
        return cue

    def decide(self, cue: float) -> bool:
        """Whether to dig."""
        return self.model.rule(self.log_odds, cue)

    def dig(self) -> None:
        self.dug = True
        self.digs += 1
        if self.badger:
            self.badgers += 1
            self.payoff += self.habitat.payoffs[1]
        else:
            self.payoff += self.habitat.payoffs[0]

    def learn(self, cue: float, badger: bool | None) -> None:
        """Bayes' rule. `badger` is None if the fox did not see the occupant."""
        mind = self.model.mind
        self.log_odds += mind.evidence(cue, badger)
        if mind.restless:
            self.log_odds = mind.settle(self.log_odds)

    def remove(self) -> None:
        """Die."""
        self.alive = False
        super().remove()
