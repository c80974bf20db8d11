"""Look for a common mistake that explains a table's departures from the model.

Each candidate mistake is imitated in a replay of the table. It is named as the cause only if every
recorded step matches that replay. A wrong threshold is the exception: it is recognised from the
pattern of the decisions.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.learners import BayesRule
from foxabm.planning.policy import Policy
from foxabm.scenario import Scenario
from foxabm.scenario.sections import Exposure
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.replay import Variant, replay

_SAME_BELIEF = 1e-9  # beliefs this close count as equal


def cause_of_beliefs(policy: Policy, lives: RecordedTrials) -> str | None:
    """Return a mistake in learning or recording beliefs that explains every departure, or None."""
    for variant, cause in _variants(policy):
        replays = (replay(policy, block, variant) for block in lives.blocks())
        if not any((each.belief_departs | each.decision_departs).any() for each in replays):
            return cause
    return None


def _variants(policy: Policy) -> Iterator[tuple[Variant, str]]:
    """Yield each mistake in beliefs that is tried, with its description."""
    flipped = "belief is given for the good world. foxabm expects the bad one: give 1 - belief"
    yield Variant(gives_belief_in_good=True), flipped
    early = "belief is recorded before the step. foxabm expects it after the fox has learned"
    yield Variant(records_before_step=True), early
    no_learning = "there is no learning from a pass (a step in which the fox does not dig)"
    yield Variant(after_a_pass=lambda state: state), no_learning
    if isinstance(policy.learner, BayesRule) and policy.scenario.expects_switching:
        yield Variant(after_a_pass=policy.learner.drift), no_learning


def cause_of_decisions(policy: Policy, lives: RecordedTrials) -> str | None:
    """Return a mistake in exposure, habit or threshold that explains every departure, or None.

    This assumes that no belief departs. If several mistakes in exposure fit equally well, none is
    named.
    """
    for exposures in _other_exposures(policy.scenario):
        fitting = [
            cause
            for cause, exposure in exposures.items()
            if _decisions_fit(policy, {"exposure": exposure}, lives)
        ]
        if fitting:
            return fitting[0] if len(fitting) == 1 else None
    if policy.choice.has_habit:  # decisions then follow no single threshold
        no_habit = {"learner": policy.scenario.learner.model_copy(update={"stickiness": 0.0})}
        return "there is no habit" if _decisions_fit(policy, no_habit, lives) else None
    if "belief" not in lives.rows:
        return None  # a fault in learning would look like another threshold
    forced_up_to = np.array([policy.scenario.forced_up_to(t) for t in range(lives.step.max() + 1)])
    if (~lives.dug & (lives.cue_range[1] <= forced_up_to[lives.step])).any():
        return None  # no threshold lets a fox pass when exposure makes it dig
    return _other_threshold(policy, lives)


def _other_exposures(scenario: Scenario) -> Iterator[dict[str, Exposure | None]]:
    """Yield mistaken versions of the scenario's exposure, keyed by their descriptions.

    The first dictionary has the versions with one mistake. The second has those in which the first
    and the last step of exposure are both moved.
    """
    if (exposure := scenario.exposure) is None:
        return

    def moved(start: int, end: int) -> Exposure:
        """Return the exposure with its first and last steps shifted by these amounts."""
        last = min(exposure.last_step, scenario.steps)
        steps = {"first_step": exposure.first_step + start, "last_step": last + end}
        return exposure.model_copy(update=steps)

    one_mistake = {
        "exposure starts a step early": moved(-1, 0),
        "exposure ends a step late": moved(0, 1),
        "exposure ignores up_to_cue": exposure.model_copy(update={"up_to_cue": None}),
        "there is no exposure": None,
    }
    if exposure.first_step < min(exposure.last_step, scenario.steps):
        one_mistake["exposure starts a step late"] = moved(1, 0)
        one_mistake["exposure ends a step early"] = moved(0, -1)
    yield one_mistake
    yield {"exposure comes a step early": moved(-1, -1), "exposure comes a step late": moved(1, 1)}


def _decisions_fit(policy: Policy, changes: dict[str, Any], lives: RecordedTrials) -> bool:
    """Return whether every decision would be possible with these parts of the scenario changed."""
    policy = replace(policy, scenario=policy.scenario.model_copy(update=changes))
    return not any(replay(policy, block).decision_departs.any() for block in lives.blocks())


def _other_threshold(policy: Policy, lives: RecordedTrials) -> str | None:
    """Describe the foxes' threshold, if all their unforced decisions are consistent with one.

    They are consistent if digging is monotone in both belief and cue. It may increase or decrease
    with each, so all four combinations are tried. If the policy changes with the step, each step
    may have its own threshold.
    """
    choices = _free_choices(policy, lives)
    groups = [choices]
    if policy.changes_with_step:
        groups = [group for _, group in choices.groupby("step")]
        # If every fox wrongly digs in some step, the cause could equally be an unknown exposure.
        if any(group.dug.all() and group.departs.any() for group in groups):
            return None
    for belief_sign, cue_sign in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        if all(
            _separable(g.dug, belief_sign * g.belief, cue_sign * g.cue, g.margin) for g in groups
        ):
            location = _threshold_location(policy, choices)
            return f"the threshold for digging differs from the model's{location}"
    return None


def _free_choices(policy: Policy, lives: RecordedTrials) -> pd.DataFrame:
    """Return the decisions that exposure did not force, with the belief and cue of each."""
    scenario, learner = policy.scenario, policy.learner
    forced_up_to = np.array([scenario.forced_up_to(t) for t in range(lives.lengths.max() + 1)])
    tables = []
    for block in lives.blocks():
        replayed = replay(policy, block)
        belief = block.before(replayed.belief, learner.belief(learner.start()))
        lowest, highest = block.cue_range
        columns = {"step": block.step, "dug": block.dug, "belief": belief, "cue": block.cue}
        table = pd.DataFrame(columns).assign(margin=highest - lowest)  # twice the rounding error
        table["departs"] = replayed.decision_departs
        free = table[lowest > forced_up_to[block.step]]
        tables.append(free.astype({"step": np.int16, "margin": np.float32}))
    return pd.concat(tables, ignore_index=True)


def _separable(dug: pd.Series, belief: pd.Series, cue: pd.Series, margin: pd.Series) -> bool:
    """Return whether the decisions fit a rule that digs at low beliefs and low cues.

    They do not fit if one fox passed while another dug at a belief and a cue that were both at
    least as high. One cue counts as that high only if it exceeds the other by at least the sum of
    their margins, which allow for rounding.
    """
    order: Array = np.argsort((belief + _SAME_BELIEF * dug).to_numpy())
    lowest_pass = np.minimum.accumulate(np.where(dug, np.inf, cue + margin)[order])
    dug_at = np.where(dug, cue - margin, -np.inf)[order]
    return not (lowest_pass <= dug_at).any()


def _threshold_location(policy: Policy, choices: pd.DataFrame) -> str:
    """Return a remark in brackets that locates the threshold, or "" if it cannot be located."""
    scenario = policy.scenario
    if scenario.has_cues:
        among, axis, words = choices[choices.step == 1], "cue", "newborn foxes dig at cues"
    elif not policy.changes_with_step:
        among, axis, words = choices, "belief", "foxes dig at beliefs"
    else:
        return ""
    digs, passes = among[axis][among.dug], among[axis][~among.dug]
    if digs.empty or passes.empty:
        return ""
    if digs.mean() < passes.mean():
        return f" ({words} up to {digs.max():.4g}, and do not dig at {passes.min():.4g} or above)"
    return f" ({words} down to {digs.min():.4g}, and do not dig at {passes.max():.4g} or below)"
