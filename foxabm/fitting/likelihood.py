"""Put a learner through the subjects' own trials, and find the chance of each choice.

The loop is over steps. Within a step, arrays are [sequence, point]: many sites and subjects, each
at many values of the parameters.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.observed import Observed
from foxabm.learners import ChoiceRule, Rule, State

Values = dict[str, Array]  # of the free parameters, by name
# The learner and its choice rule at some values of the parameters.
Model = Callable[[Values], tuple[Rule, ChoiceRule]]

_SEQUENCES = 256  # in a block, at most
_ENTRIES = 24_000  # in an array, so that a step's arithmetic stays in the processor's cache


@dataclass(frozen=True, eq=False)
class _Block:
    """Sequences of like length, side by side. Shorter ones are padded with missed trials."""

    subject: Array  # [sequence]
    trial: Array  # [step, sequence, 1], as are the rest; its place in `Observed`
    cue: Array
    dug: Array
    missed: Array
    chosen: Array
    outcome: Array
    badger: Array

    @classmethod
    def of(cls, observed: Observed, sequences: Array) -> "_Block":
        starts, lengths = observed.starts[sequences, None], observed.lengths[sequences, None]
        steps = np.arange(lengths.max())[:, None, None]
        trial, padding = starts + np.minimum(steps, lengths - 1), steps >= lengths
        return cls(
            subject=observed.subject[starts[:, 0]],
            trial=trial,
            cue=observed.cue[trial],
            dug=observed.dug[trial],
            missed=observed.missed[trial] | padding,
            chosen=observed.chosen[trial] & ~padding,
            outcome=observed.outcome[trial],
            badger=observed.badger[trial],
        )

    def advantages(self, rule: Rule) -> Iterator[Array]:
        """What digging seemed to gain at each step, given all that went before."""
        state, any_missed = rule.start(), self.missed.sum(axis=(1, 2)) > 0
        for t, cue in enumerate(self.cue):
            yield rule.advantage(state, cue, t + 1)
            learned = rule.learn(state, cue, self.dug[t], self.outcome[t], self.badger[t])
            state = _unless(self.missed[t], state, learned) if any_missed[t] else learned

    def spans(self, rule: Rule, points: int) -> Iterator[tuple[slice, Array]]:
        """The advantages of as many steps at once as fill an array."""
        shape = len(self.subject), points
        length = max(1, _ENTRIES // (shape[0] * shape[1]))
        advantages = self.advantages(rule)
        for first in range(0, len(self.cue), length):
            span = np.empty((min(length, len(self.cue) - first), *shape))
            for row, advantage in enumerate(islice(advantages, length)):
                span[row] = advantage
            yield slice(first, first + length), span

    def log_likelihood(self, rule: Rule, choice: ChoiceRule, points: int) -> Array:
        total = np.zeros((len(self.subject), points))
        for steps, advantage in self.spans(rule, points):
            log_chance = choice.log_chance(advantage, self.cue[steps], self.dug[steps])
            log_chance[~self.chosen[steps, :, 0]] = 0
            total += log_chance.sum(axis=0)
        return total


class ChoiceLikelihood:
    def __init__(self, observed: Observed) -> None:
        self.observed = observed
        self._blocks = [_Block.of(observed, alike) for alike in _by_length(observed.lengths)]

    def log_likelihood(self, model: Model, values: Values, points: int = 1) -> Array:
        """Of each subject at each point. `values` are [subject, point], and so is the result."""
        total = np.zeros((self.observed.subjects, points))
        for block in self._blocks:
            at_once = max(1, _ENTRIES // len(block.subject))
            for some in np.array_split(np.arange(points), -(-points // at_once)):
                cells = np.ix_(block.subject, some)
                rule, choice = model({name: value[cells] for name, value in values.items()})
                np.add.at(total, cells, block.log_likelihood(rule, choice, len(some)))
        return total

    def predict(self, model: Model, values: Values) -> tuple[Array, Array]:
        """The advantage and the chance of digging in each trial, at one point for each subject.

        Both are NaN where the subject made no choice.
        """
        advantages, chances = np.full((2, len(self.observed.step)), np.nan)
        for block in self._blocks:
            rule, choice = model({name: v[block.subject, None] for name, v in values.items()})
            for steps, advantage in block.spans(rule, points=1):
                chosen = block.chosen[steps]
                trials = block.trial[steps][chosen]
                advantages[trials] = advantage[chosen]
                chances[trials] = choice.chance(advantage, block.cue[steps])[chosen]
        return advantages, chances


def _by_length(lengths: Array) -> Iterator[Array]:
    """Sets of sequences, none under half as long as its longest, so padding at most doubles."""
    waiting = np.argsort(-lengths, kind="stable")
    while len(waiting):
        first = waiting[:_SEQUENCES]
        alike = first[2 * lengths[first] >= lengths[first[0]]]
        yield alike
        waiting = waiting[len(alike) :]


def _unless(missed: Array, before: State, after: State) -> Any:
    if isinstance(after, tuple):
        return tuple(_unless(missed, *parts) for parts in zip(before, after, strict=True))
    return np.where(missed, before, after)
