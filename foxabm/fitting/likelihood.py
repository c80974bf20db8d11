"""Compute the log likelihood of each subject's choices under a learner.

The learner is replayed on the subject's own trials: it observes the same cues, and learns from the
subject's choices and outcomes. For parameters z:

    log likelihood(z) = sum over trials t of ln P(choice_t | cue_t, earlier trials at the site, z)

A missed trial, in which the subject gave no response, adds no term, and changes neither the
learner's state nor its habit. A dig forced by exposure adds no term, but does change both.

A sequence is the trials of one subject at one site, and a point is one set of parameter values.
Learning is sequential, so the code loops over steps. Within a step it works on arrays
[sequence, point], which cover many sequences at many points at once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.observed import ObservedTrials
from foxabm.learners import ChoiceRule, Rule, State

# The values of the free parameters, by name.
ParameterValues = dict[str, Array]
# A function that builds the learning rule and the choice rule for such values.
RuleBuilder = Callable[[ParameterValues], tuple[Rule, ChoiceRule]]

_MAX_SEQUENCES_IN_BLOCK = 256
# Arrays of about this size keep a step's arithmetic in the processor's cache.
_ARRAY_ENTRIES = 24_000


@dataclass(frozen=True, eq=False)
class _Block:
    """Sequences of similar length in one array. Shorter ones are padded with missed trials.

    `subject` gives the subject of each sequence. Every other array is [step, sequence, 1], where
    the last axis broadcasts over points. `trial` is each trial's index in `ObservedTrials`,
    `exists` is false for the padding, and the rest are as in `ObservedTrials`.
    """

    subject: Array
    trial: Array
    exists: Array
    cue: Array
    dug: Array
    missed: Array
    chosen: Array
    outcome: Array
    badger: Array

    @classmethod
    def of(cls, observed: ObservedTrials, sequences: Array) -> "_Block":
        """Return the block of the sequences that have these indices."""
        starts, lengths = observed.starts[sequences, None], observed.lengths[sequences, None]
        steps = np.arange(lengths.max())[:, None, None]
        trial, padding = starts + np.minimum(steps, lengths - 1), steps >= lengths
        return cls(
            subject=observed.subject[starts[:, 0]],
            trial=trial,
            exists=~padding,
            cue=observed.cue[trial],
            dug=observed.dug[trial],
            missed=observed.missed[trial] | padding,
            chosen=observed.chosen[trial] & ~padding,
            outcome=observed.outcome[trial],
            badger=observed.badger[trial],
        )

    def replay(self, rule: Rule, choice: ChoiceRule) -> Iterator[tuple[Array, Any, State]]:
        """Yield each step's advantage and habit before the choice, and the state after it."""
        state, habit, any_missed = rule.start(), 0.0, self.missed.sum(axis=(1, 2)) > 0
        for t, cue in enumerate(self.cue):
            advantage = rule.advantage(state, cue, t + 1)
            learned = rule.learn(state, cue, self.dug[t], self.outcome[t], self.badger[t], t + 1)
            after = learned, choice.next_habit(habit, self.dug[t])
            if any_missed[t]:
                after = _keep_where_missed(self.missed[t], (state, habit), after)
            yield advantage, habit, after[0]
            state, habit = after

    def advantages_in_batches(
        self, rule: Rule, choice: ChoiceRule, points: int
    ) -> Iterator[tuple[slice, Array]]:
        """Yield a slice of consecutive steps, and their advantages as [step, sequence, point].

        They include any habit. The choice rule can then be applied to many steps in one call.
        """
        shape = len(self.subject), points
        length = max(1, _ARRAY_ENTRIES // (shape[0] * shape[1]))
        advantages = (choice.with_habit(a, habit) for a, habit, _ in self.replay(rule, choice))
        for first in range(0, len(self.cue), length):
            batch = np.empty((min(length, len(self.cue) - first), *shape))
            for row, advantage in enumerate(islice(advantages, length)):
                batch[row] = advantage
            yield slice(first, first + length), batch

    def log_likelihood(self, rule: Rule, choice: ChoiceRule, points: int) -> Array:
        """Return the log likelihood of each sequence's choices, as [sequence, point]."""
        total = np.zeros((len(self.subject), points))
        for steps, advantage in self.advantages_in_batches(rule, choice, points):
            log_probability = choice.log_chance(advantage, self.cue[steps], self.dug[steps])
            log_probability[~self.chosen[steps, :, 0]] = 0
            total += log_probability.sum(axis=0)
        return total


class ChoiceLikelihood:
    """The observed trials, arranged so that any learner can be replayed on them quickly."""

    def __init__(self, observed: ObservedTrials) -> None:
        self.observed = observed
        self._blocks = [
            _Block.of(observed, similar) for similar in _blocks_by_length(observed.lengths)
        ]

    def log_likelihood(self, model: RuleBuilder, values: ParameterValues, points: int = 1) -> Array:
        """Return each subject's log likelihood at each point, as [subject, point].

        Each array in `values` is also [subject, point], and `points` is the length of that second
        axis.
        """
        total = np.zeros((self.observed.subjects, points))
        for block in self._blocks:
            at_once = max(1, _ARRAY_ENTRIES // len(block.subject))
            for point_indices in np.array_split(np.arange(points), -(-points // at_once)):
                entries = np.ix_(block.subject, point_indices)
                rule, choice = model({name: value[entries] for name, value in values.items()})
                np.add.at(total, entries, block.log_likelihood(rule, choice, len(point_indices)))
        return total

    def chances(self, model: RuleBuilder, values: ParameterValues, points: int) -> Array:
        """Return the probability of digging in each trial, as [trial, point].

        Each array in `values` is [subject, point]. Exposure is ignored, so only the rows of trials
        in which the subject chose are predictions.
        """
        chances = np.empty((len(self.observed.step), points))
        for block in self._blocks:
            rule, choice = model({name: value[block.subject] for name, value in values.items()})
            for steps, advantage in block.advantages_in_batches(rule, choice, points):
                exists = block.exists[steps, :, 0]
                chance = choice.chance(advantage, block.cue[steps])
                chances[block.trial[steps][exists, 0]] = chance[exists]
        return chances

    def trajectory(self, model: RuleBuilder, values: ParameterValues, name: str) -> Array:
        """Return one of the learner's quantities in each trial, given one value for each subject.

        `name` is "advantage" (without the habit or the bias) or "habit", from before the choice, or
        "belief", from after it.
        """
        found = np.empty(len(self.observed.step))
        for block in self._blocks:
            rule, choice = model({key: v[block.subject, None] for key, v in values.items()})
            steps = zip(block.replay(rule, choice), block.trial, block.exists, strict=True)
            for (advantage, habit, state), trial, exists in steps:
                before = {"advantage": advantage, "habit": habit}
                value = before[name] if name in before else rule.belief(state)
                found[trial[exists]] = np.broadcast_to(value, exists.shape)[exists]
        return found


def _blocks_by_length(lengths: Array) -> Iterator[Array]:
    """Yield the indices of the sequences in each block, longest first.

    No sequence is under half as long as the longest in its block, so padding at most doubles the
    work.
    """
    waiting = np.argsort(-lengths, kind="stable")
    while len(waiting):
        first = waiting[:_MAX_SEQUENCES_IN_BLOCK]
        similar = first[2 * lengths[first] >= lengths[first[0]]]
        yield similar
        waiting = waiting[len(similar) :]


def _keep_where_missed(missed: Array, before: State, after: State) -> Any:
    """Return the state `before` where the trial was missed, and the state `after` elsewhere."""
    if isinstance(after, tuple):
        return tuple(
            _keep_where_missed(missed, *parts) for parts in zip(before, after, strict=True)
        )
    return np.where(missed, before, after)
