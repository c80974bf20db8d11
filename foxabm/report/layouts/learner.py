"""Describe a scenario's learner and policy, in sentences and as a figure.

In this module, `keys` is the `[learner]` table of a scenario, and `custom` is what a summary stores
about a custom learner: its name, its parameters and whether it has a belief.
"""

import pandas as pd

from foxabm.common.phrases import plural
from foxabm.report import labels
from foxabm.report.layouts.elements import FigureSpec, Summary, Tables
from foxabm.report.layouts.scenario import (
    Settings,
    against_the_paper,
    has_cues,
    includes_cues,
    own_key,
    story,
    value_of,
)


def model_paragraphs(settings: Settings, custom: Summary | None, *more: str) -> list[str]:
    """Return paragraphs on the model's story, its learner, and how it differs from the paper's.

    `more` are sentences to add to the paragraph on the learner.
    """
    learner = " ".join([*describe_rule(settings, custom), *more])
    return [story(settings), learner, against_the_paper(settings)]


def describe_rule(settings: Settings, custom: Summary | None) -> list[str]:
    """Return sentences that define the learner, and each of its keys that is not at its default."""
    keys = [key for key in settings if key.startswith("learner.") and key != "learner.rule"]
    if custom:
        values = ", ".join(
            f"{name}={value_of(settings, own_key(f'learner.{name}', custom))}"
            for name in custom["parameters"]
        )
        sentences = [f"The learner {custom['name']}({values}) {labels.CUSTOM_LEARNER}."]
    else:
        rules = value_of(settings, "learner.rule").split(" or ")  # a sweep may have several
        sentences = [f"The {rule} learner {labels.LEARNERS[rule]}." for rule in rules]
    values_with_meanings = [
        f"{labels.setting(key).name}, {value_of(settings, key)} ({labels.setting(key).meaning})"
        for key in keys
    ]
    if settings.get("learner.rule") == "delta" and includes_cues(settings):
        sentences.append("It learns nothing from cues.")
    if keys:
        sentences.append(f"The learner has these settings: {'; '.join(values_with_meanings)}.")
    return [*sentences, *belief_remarks(settings, custom)]


def belief_remarks(settings: Settings, custom: Summary | None) -> list[str]:
    """Return a remark on what "believes bad" means, if the learner has no belief of its own."""
    if custom["has_belief"] if custom else settings.get("learner.rule") != "delta":
        return []
    quantity = "its advantage of digging at cue 0" if custom else "its estimate"
    return [
        f"This learner has no belief about worlds. It counts as believing bad while {quantity} is "
        "below zero, and the belief shown is that number rescaled to lie between 0 and 1."
    ]


def describe_policy(summary: Summary) -> list[str]:
    """Return a sentence on when a built-in Bayesian fox digs. Other learners get none."""
    scenario = summary["scenario"]
    if summary.get("own_learner") or scenario.get("learner", {}).get("rule") == "delta":
        return []
    return [_describe_bayesian(scenario, summary["policy"])]


def describe_expectation(summary: Summary) -> list[str]:
    """Return a sentence on the payoff that a newborn fox expects, if its policy gives one."""
    scenario, value = summary["scenario"], summary["policy"]["value"]
    if summary.get("own_learner") or pd.isna(value):
        return []
    keys = scenario.get("learner", {})
    life = plural(scenario["steps"], "step") if keys.get("knows_end") else "its whole life"
    model = "its own model of the world" + ", without the habit" * bool(keys.get("stickiness"))
    return [f"By {model}, a newborn fox expects a total payoff of {value:.5g} over {life}."]


def solver_warnings(policy: Summary, where: str = "") -> list[str]:
    """Return a warning if the solver did not converge. `where` says in which scenario."""
    if policy["converged"] is not False:
        return []
    return [f"The solver did not converge{where}, so the foxes' policy may not be optimal."]


def policy_table(tables: Tables) -> pd.DataFrame:
    """Return the table to draw the policy from.

    This is the table of probabilities of digging if there is one. A result has that table only when
    one fixed dig region does not describe the policy.
    """
    return tables.get("chances", tables["policy"])


def policy_figure(table: pd.DataFrame, scenario: Summary) -> FigureSpec:
    """Return the figure of the policy, with a caption that suits the kind of learner."""
    state = "its advantage of digging" if "advantage" in table else "its belief"
    axes = state + " and the cue" * has_cues(scenario)
    if "chance" not in table:
        caption = f"Where the fox digs (plain) and where it passes (hatched), by {axes}."
        if not has_cues(scenario):
            caption += " The line is the total payoff that it expects from then on."
    else:
        caption = f"The fox's chance of digging, from never (dark) to always (pale), by {axes}."
        if "advantage" in table:
            caption += " The advantage is how much more it expects from digging than from passing."
        elif table.step.nunique() > 1 and has_cues(scenario):
            caption += (
                " The shading is for step 1. Each line divides digging from passing in one step."
            )
        elif table.step.nunique() > 1:
            caption += " It knows which step is its last, so this changes from step to step."
    if scenario.get("learner", {}).get("stickiness"):
        caption += " This is for a habit of 0, as at birth. A habit shifts the boundary."
    if "exposure" in scenario:
        caption += " During exposure, the fox is made to dig whatever this says."
    alt = f"A map of where the fox digs and where it passes, by {axes}."
    return FigureSpec("When a fox digs (its policy)", caption, alt, "policy", (table, scenario))


def _describe_bayesian(scenario: Summary, policy: Summary) -> str:
    """Return a sentence that says at which beliefs or cues a Bayesian fox digs."""
    keys = scenario.get("learner", {})
    random = bool(keys.get("noise") or keys.get("lapse"))
    digs, when = "prefers to dig" if random else "digs", ""
    if keys.get("knows_end") and keys.get("rule") != "myopic":
        when = " in its first step"

    fox = "Apart from its habit, the fox" if keys.get("stickiness") else "The fox"
    if policy["digs"] in ("always", "never"):
        return f"{fox} {policy['digs']} {digs}{when}, whatever it believes."
    if not policy["explores"] and not random:
        return "A newborn fox does not choose to dig."
    if has_cues(scenario):
        cues = " or ".join(_cue_interval(*ends) for ends in policy.get("dig_cues") or [])
        return f"A newborn fox {digs} at {cues or 'no cue'}."
    if not policy.get("dig_beliefs"):
        return f"{fox} never {digs}{when}, whatever it believes."
    if policy["belief_threshold"] is not None:
        beliefs = f"below {policy['belief_threshold']:.4g}"
    else:
        spans = (f"{low:.4g} to {high:.4g}" for low, high in policy["dig_beliefs"])
        beliefs = f"from {' or '.join(spans)}"
    return f"{fox} {digs}{when} while its belief that the world is bad is {beliefs}."


def _cue_interval(low: float | None, high: float | None) -> str:
    """Return an interval of cues in words. An end that is None is unbounded."""
    if low is None:
        return "any cue" if high is None else f"cues below {high:.4g}"
    return f"cues above {low:.4g}" if high is None else f"cues from {low:.4g} to {high:.4g}"
