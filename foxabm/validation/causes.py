"""Plain causes of departures. One is named only if it explains every step of every fox."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.learners import BayesRule
from foxabm.planning.policy import Policy
from foxabm.scenario import Scenario
from foxabm.scenario.sections import Exposure
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.replay import Variant, replay

_SAME_BELIEF = 1e-9


def cause_of_beliefs(policy: Policy, lives: RecordedTrials) -> str | None:
    """A habit under which nothing would depart."""
    for variant, cause in _variants(policy):
        replays = (replay(policy, block, variant) for block in lives.blocks())
        if not any((due.belief_departs | due.decision_departs).any() for due in replays):
            return cause
    return None


def _variants(policy: Policy) -> Iterator[tuple[Variant, str]]:
    flipped = "belief is given for the good world. foxabm expects the bad one: give 1 - belief"
    yield Variant(gives_belief_in_good=True), flipped
    early = "belief is recorded before the step. foxabm expects it after the fox has learned"
    yield Variant(records_before_step=True), early
    deaf = "there is no learning from a pass"
    yield Variant(after_a_pass=lambda state: state), deaf
    if isinstance(policy.learner, BayesRule) and policy.scenario.expects_switching:
        yield Variant(after_a_pass=policy.learner.settle), deaf


def cause_of_decisions(policy: Policy, lives: RecordedTrials) -> str | None:
    """Given that no belief departs: another exposure, or another threshold."""
    for exposures in _other_exposures(policy.scenario):
        fitting = [
            cause
            for cause, exposure in exposures.items()
            if _decisions_fit(policy, exposure, lives)
        ]
        if fitting:
            return fitting[0] if len(fitting) == 1 else None
    if "belief" not in lives.rows:
        return None  # a fault in learning would look like another threshold
    forced_up_to = np.array([policy.scenario.forced_up_to(t) for t in range(lives.step.max() + 1)])
    if (~lives.dug & (lives.cue_range[1] <= forced_up_to[lives.step])).any():
        return None  # no threshold lets a fox pass when exposure makes it dig
    return _other_threshold(policy, lives)


def _other_exposures(scenario: Scenario) -> Iterator[dict[str, Exposure | None]]:
    """By what is wrong with them: first those with one mistake, and then those with two."""
    if (exposure := scenario.exposure) is None:
        return

    def moved(start: int, end: int) -> Exposure:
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


def _decisions_fit(policy: Policy, exposure: Exposure | None, lives: RecordedTrials) -> bool:
    policy = replace(policy, scenario=policy.scenario.model_copy(update={"exposure": exposure}))
    return not any(replay(policy, block).decision_departs.any() for block in lives.blocks())


def _other_threshold(policy: Policy, lives: RecordedTrials) -> str | None:
    """Is there a threshold that all decisions keep to?

    There is if digs lie to one side of passes, in belief and in cue alike.
    """
    choices = _free_choices(policy, lives)
    groups = [choices]
    if policy.changes_with_step:
        groups = [group for _, group in choices.groupby("step")]
        # A step in which all dig fits any threshold, but so would it fit an unknown exposure.
        if any(group.dug.all() and group.departs.any() for group in groups):
            return None
    for fearful, loud in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        if all(_separate(g.dug, fearful * g.belief, loud * g.cue, g.margin) for g in groups):
            return f"the threshold is elsewhere{_where(policy, choices)}"
    return None


def _free_choices(policy: Policy, lives: RecordedTrials) -> pd.DataFrame:
    """The decisions that exposure did not force, with the belief that each was made at."""
    scenario, learner = policy.scenario, policy.learner
    forced_up_to = np.array([scenario.forced_up_to(t) for t in range(lives.lengths.max() + 1)])
    tables = []
    for block in lives.blocks():
        due = replay(policy, block)
        belief = block.before(due.belief, learner.belief(learner.start()))
        quietest, loudest = block.cue_range
        columns = {"step": block.step, "dug": block.dug, "belief": belief, "cue": block.cue}
        table = pd.DataFrame(columns).assign(margin=loudest - quietest)  # twice the rounding
        table["departs"] = due.decision_departs
        free = table[quietest > forced_up_to[block.step]]
        tables.append(free.astype({"step": np.int16, "margin": np.float32}))
    return pd.concat(tables, ignore_index=True)


def _separate(dug: pd.Series, belief: pd.Series, cue: pd.Series, margin: pd.Series) -> bool:
    """Whether no fox dug where another passed with a belief and a cue that were no higher."""
    order: Array = np.argsort((belief + _SAME_BELIEF * dug).to_numpy())
    quietest_pass = np.minimum.accumulate(np.where(dug, np.inf, cue + margin)[order])
    dug_at = np.where(dug, cue - margin, -np.inf)[order]
    return not (quietest_pass <= dug_at).any()


def _where(policy: Policy, choices: pd.DataFrame) -> str:
    scenario = policy.scenario
    if scenario.has_cues:
        among, axis, words = choices[choices.step == 1], "cue", ", for newborn foxes dig at cues"
    elif not policy.changes_with_step:
        among, axis, words = choices, "belief", ", for foxes dig at beliefs"
    else:
        return ""
    digs, passes = among[axis][among.dug], among[axis][~among.dug]
    if digs.empty or passes.empty:
        return ""
    if digs.mean() < passes.mean():
        return f"{words} up to {digs.max():.4g}, and pass from {passes.min():.4g}"
    return f"{words} down to {digs.min():.4g}, and pass up to {passes.max():.4g}"
