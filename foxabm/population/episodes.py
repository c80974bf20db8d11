"""Follow simulated foxes' episodes of anxiety, and count them in each step.

A fox's *streak* is its number of anxious steps in a row. An episode begins in the step in which the
streak reaches `lasting`, and the fox is in it until the streak is broken. The exact route has its
own version of this rule, in `propagation/episodes.py`, and so has the compiled engine.
"""

from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.scenario.episodes import Episodes

# What `Tally.episodes` holds for each world and step. The first is the number of foxes alive after
# the step, and the others are sums over those foxes: of being in an episode, of having had one, of
# having had two or more, of the number of episodes, of its square, and of beginning the first.
ALIVE, IN_EPISODE, EVER, RELAPSED, EPISODES, SQUARES, ONSETS = SUMS = range(7)
# The sum that gives each measure, when it is divided by the number alive.
SUM_OF = {
    "prevalence": IN_EPISODE,
    "lifetime_prevalence": EVER,
    "relapsed": RELAPSED,
    "mean_episodes": EPISODES,
}


@dataclass(slots=True)
class EpisodeRecord:
    """The episodes of one Mesa fox so far. `onset` is the step in which the first began, or 0."""

    anxious_above: float
    lasting: int
    streak: int = 0
    episodes: int = 0
    onset: int = 0

    def add_step(self, step: int, belief: float) -> None:
        """Take account of the fox's belief after this step."""
        self.streak = self.streak + 1 if belief > self.anxious_above else 0
        if self.streak == self.lasting:
            self.episodes += 1
            self.onset = self.onset or step


class EpisodeArrays:
    """The same record for many foxes, with an array in place of each number."""

    def __init__(self, definition: Episodes, foxes: int) -> None:
        self.definition = definition
        self.streak, self.episodes, self.onset = np.zeros((3, foxes), np.int64)

    @classmethod
    def of(cls, definition: Episodes, records: list[EpisodeRecord]) -> "EpisodeArrays":
        """Gather the records of Mesa foxes."""
        arrays = cls(definition, len(records))
        arrays.streak[:] = [record.streak for record in records]
        arrays.episodes[:] = [record.episodes for record in records]
        arrays.onset[:] = [record.onset for record in records]
        return arrays

    def add_step(self, step: int, foxes: Array, beliefs: Array) -> None:
        """Take account of the beliefs of the foxes at these indices, after this step."""
        anxious = beliefs > self.definition.anxious_above
        self.streak[foxes] = np.where(anxious, self.streak[foxes] + 1, 0)
        beginning = foxes[self.streak[foxes] == self.definition.lasting]
        self.episodes[beginning] += 1
        self.onset[beginning[self.episodes[beginning] == 1]] = step

    def columns(self, foxes: Array | slice = slice(None)) -> dict[str, Array]:
        """Return `in_episode`, `episodes` and `onset` for the foxes at these indices."""
        return {
            "in_episode": self.streak[foxes] >= self.definition.lasting,
            "episodes": self.episodes[foxes].copy(),
            "onset": self.onset[foxes].copy(),
        }


def add_living(sums: Array, step: int, worlds: Array, columns: dict[str, Array]) -> None:
    """Add the foxes that are alive after this step to `sums`, which is a `Tally.episodes`.

    `worlds` holds the index of each fox's world of birth, and `columns` is from `EpisodeArrays`.
    """
    episodes = columns["episodes"]
    terms = {
        ALIVE: None,
        IN_EPISODE: columns["in_episode"],
        EVER: episodes >= 1,
        RELAPSED: episodes >= 2,
        EPISODES: episodes,
        SQUARES: episodes**2,
        ONSETS: columns["onset"] == step,
    }
    for which, term in terms.items():
        sums[:, step, which] += np.bincount(worlds, term, len(sums)).astype(np.int64)


def measures_of(sums: Array) -> dict[str, Array]:
    """Return each measure by name, from any part of a `Tally.episodes`. It is NaN if none lives."""
    alive = np.where(sums[..., ALIVE] > 0, sums[..., ALIVE], np.nan)
    return {name: sums[..., which] / alive for name, which in SUM_OF.items()}
