"""Simulate people in a task like the scenario `simple`, without any code from foxabm.

A site is bad with probability 1/2. A dig loses 1 with probability 3/4 at a bad site and 1/4 at a
good one, and otherwise gains 1. A pass pays nothing and shows nothing. At each site:

    P(dig) = logistic((value + bias + stickiness * habit) / noise)
    value += rate * (outcome - value)             after a dig, from `first_value`
    habit += habit_rate * (+1 or -1 - habit)      after a dig or a pass, from 0
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit, logit

TRIALS_AT_A_SITE = 20
HABIT_RATE = 0.3


@dataclass(frozen=True)
class People:
    """A population, and the size of an experiment on it.

    Each parameter is normal across subjects, on the scale on which foxabm estimates it:

        parameter       mean                        sd
        ln(noise)       ln(0.3)                     0.3
        bias            0.1                         0.15
        logit(rate)     logit(0.3)                  0.5
        first_value     `head_start`                0.15, or 0 if there is no head start
        stickiness      `habit`                     a third of its mean

    Both rates are that one rate, unless `gap` is given. Then each is drawn separately, with means
    `gap` apart. `identical` sets every sd to 0. The subjects alternate between arms a and b, and
    `effect` adds an amount to a parameter in arm b.
    """

    subjects: int = 30
    sites: int = 4
    head_start: float = 0.0
    habit: float = 0.0
    gap: float | None = None
    identical: bool = False
    effect: dict[str, float] = field(default_factory=dict)

    def parameters(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draw each subject's parameters, and return them in their natural units."""

        def draw(mean: float, sd: float) -> np.ndarray:
            return rng.normal(mean, 0 if self.identical else sd, self.subjects)

        drawn = {
            "noise": draw(np.log(0.3), 0.3),
            "bias": draw(0.1, 0.15),
            "first_value": draw(self.head_start, 0.15 * bool(self.head_start)),
            "stickiness": draw(self.habit, self.habit / 3),
        }
        if self.gap is None:
            drawn["badger_rate"] = drawn["rabbit_rate"] = draw(logit(0.3), 0.5)
        else:
            drawn["badger_rate"] = draw(logit(0.3) + self.gap / 2, 0.5)
            drawn["rabbit_rate"] = draw(logit(0.3) - self.gap / 2, 0.5)
        for name, amount in self.effect.items():
            drawn[name] = drawn[name] + amount * (np.arange(self.subjects) % 2)
        rates = {name: expit(drawn[name]) for name in ("badger_rate", "rabbit_rate")}
        return drawn | rates | {"noise": np.exp(drawn["noise"])}

    def trials(self, rng: np.random.Generator) -> pd.DataFrame:
        """Simulate one experiment, and return a row for each trial."""
        own = {name: values[:, None] for name, values in self.parameters(rng).items()}
        shape = self.subjects, self.sites
        subject, site = np.indices(shape)
        chance_of_loss = rng.choice([0.25, 0.75], shape)
        value, habit, steps = own["first_value"], 0.0, []
        for step in range(1, TRIALS_AT_A_SITE + 1):
            wish = value + own["bias"] + own["stickiness"] * habit
            dug = rng.random(shape) < expit(wish / own["noise"])
            outcome = np.where(rng.random(shape) < chance_of_loss, -1, 1)
            rate = np.where(outcome < 0, own["badger_rate"], own["rabbit_rate"])
            value = value + dug * rate * (outcome - value)
            habit = habit + HABIT_RATE * (2 * dug - 1 - habit)
            columns = {"fox": subject, "site": site, "dug": dug, "outcome": dug * outcome}
            steps.append(pd.DataFrame({k: v.ravel() for k, v in columns.items()}).assign(step=step))
        trials = pd.concat(steps).sort_values(["fox", "site", "step"], ignore_index=True)
        return trials.assign(arm=np.where(trials.fox % 2, "b", "a"))
