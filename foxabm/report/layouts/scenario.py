"""Describe a scenario in words: the model's story, and what differs from the paper's scenario.

Reports and the app share these sentences. In this module, `settings` is a scenario as a flat
dictionary from `settings_of`. A sweep puts text, such as "0.5 to 2", in place of a varied value.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import pandas as pd

from foxabm.common.phrases import join_names, plural
from foxabm.report import labels
from foxabm.report.layouts.elements import Summary
from foxabm.scenario.episodes import Episodes
from foxabm.scenario.loading import bundled
from foxabm.scenario.sections import LearnerKeys

Settings = dict[str, Any]

# The story without its numbers, for the app, whose sliders show them.
PREMISE = (
    "This is a model of how anxiety can be learned. In each step, a fox meets a burrow and either "
    "digs or passes. The burrow holds a rabbit (a reward) or a badger (a cost)."
)
BELIEF = (
    "The fox cannot see whether its world is good or bad. Its belief is its probability that the "
    "world is bad, and it is anxious if it believes a good world bad. A fox that expects "
    "badgers digs less, so it may never learn better."
)

_DEPARTURES_NAMED = 4  # the opening names at most this many, and the model's paragraph has all

# The value of each optional key that a scenario leaves out.
_DEFAULTS = {"switching.to_bad": 0, "switching.to_good": 0, "vicious_circle.strength": 0} | {
    f"learner.{key}": value for key, value in LearnerKeys().model_dump(exclude_none=True).items()
}


def has_cues(scenario: Summary) -> bool:
    """Return whether a scenario, given as a dictionary, has cues."""
    return "badger_cue" in scenario["good"]


def includes_cues(settings: Settings) -> bool:
    """Return whether a scenario, given as flat settings, has cues."""
    return "good.badger_cue.mean" in settings


def worlds_switch(scenario: Summary) -> bool:
    """Return whether a fox's world can change during its life."""
    return any(scenario.get("switching", {}).values()) and "actual" not in scenario


def nobody_survives(scenario: Summary) -> bool:
    """Return whether every fox dies in its first step.

    Death is independent of belief, so the exact route can still give the shares that survivors
    would have. A report must then explain what those shares mean.
    """
    return bool(scenario["death_rate"] == 1)


def settings_of(scenario: Summary, custom: Summary | None = None) -> Settings:
    """Return a scenario's values by key, such as "good.p_badger", without those at their defaults.

    `custom` is what a summary stores about a custom learner, whose name becomes the rule.
    """
    settings = _flattened(scenario)
    settings = {key: value for key, value in settings.items() if value != _DEFAULTS.get(key)}
    if "episodes" in scenario:  # its keys are always given, because they define the measures
        settings |= _flattened(Episodes().model_dump() | scenario["episodes"], "episodes.")
    if custom:
        settings["learner.rule"] = custom["name"]
        for name, value in custom["parameters"].items():
            settings[own_key(f"learner.{name}", custom)] = value
    return settings


def with_varied(summary: Summary, cells: pd.DataFrame) -> Settings:
    """Return a summary's settings, with the range of each column of `cells` in place of its key."""
    custom = summary.get("own_learner")
    settings = settings_of(summary["scenario"], custom)
    for key, values in cells.items():
        if key == "discount" and values.dtype.kind in "fi":
            key, values = "death_rate", 1 - values
        if values.dtype.kind in "fi":
            text = _range_of(values.min(), values.max())
        else:
            words = values.astype(str).str.strip("\"'").str.lower().unique()
            text = " or ".join(words[:_DEPARTURES_NAMED]) + " or others" * (
                len(words) > _DEPARTURES_NAMED
            )
        settings[own_key(key, custom)] = text
    if settings["steps"] == "lifespan":
        settings["steps"] = "1 / death rate"
    return settings


def _range_of(low: float, high: float) -> str:
    """Return text such as "0.5 to 2". The ends of a random sample are rounded to suit its range."""
    if not low < high:
        return f"{low:g}"
    digits = 1 - math.floor(math.log10(high - low))
    ends = (x if f"{x:g}" == f"{x:.12g}" else round(x, digits) + 0 for x in (low, high))
    return "{:g} to {:g}".format(*ends)


def own_key(key: str, custom: Summary | None) -> str:
    """Return a custom learner's parameter as "Fading.rate", and any other key unchanged.

    A parameter may share its name with a built-in key, and must not get that key's definition.
    """
    table, _, name = key.partition(".")
    if custom and table == "learner" and name in custom["parameters"]:
        return f"{custom['name']}.{name}"
    return key


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Settings:
    flat: Settings = {}
    for name, value in table.items():
        is_table = isinstance(value, Mapping)
        flat |= _flattened(value, f"{prefix}{name}.") if is_table else {prefix + name: value}
    return flat


def value_of(settings: Settings, key: str) -> str:
    """Return a setting's value as text. It is "none" if the key has no value and no default."""
    value = settings.get(key, _DEFAULTS.get(key, "none"))
    if isinstance(value, bool):
        return "on" if value else "off"
    return value if isinstance(value, str) else f"{value:.10g}"


def changed_keys(before: Settings, after: Settings) -> list[str]:
    """Return the keys whose values differ between two scenarios."""
    return [key for key in after | before if value_of(before, key) != value_of(after, key)]


def describe_changes(before: Settings, after: Settings, keys: list[str] | None = None) -> str:
    """Return a phrase such as "the cost of a badger from 1 to 2", for each changed key."""
    return "; ".join(
        f"the {labels.setting(key).name} from {value_of(before, key)} to {value_of(after, key)}"
        for key in (changed_keys(before, after) if keys is None else keys)
    ).replace(" from none to ", " to ")


@cache
def _papers_settings(with_cues: bool) -> Settings:
    return settings_of(bundled("cues" if with_cues else "simple").to_dict())


def _departures(settings: Settings) -> list[str]:
    """Return the keys in which the model is not the paper's. [episodes] only measures it."""
    keys = changed_keys(_papers_settings(includes_cues(settings)), settings)
    return [key for key in keys if not key.startswith("episodes.")]


def name_departures(settings: Settings) -> list[str]:
    """Return a sentence that names the first few settings that are not the paper's, if any."""
    keys = _departures(settings)
    names = [f"the {labels.setting(key).name}" for key in keys[:_DEPARTURES_NAMED]]
    if more := len(keys[_DEPARTURES_NAMED:]):
        names.append(plural(more, "more setting"))
    return [f"This scenario is not the paper's: it changes {join_names(names)}."] if keys else []


def against_the_paper(settings: Settings, subject: str = "This") -> str:
    """Return a sentence on how a scenario differs from the paper's scenario of the same kind."""
    with_cues = includes_cues(settings)
    papers, which = _papers_settings(with_cues), "with cues" if with_cues else "without cues"
    differences = [
        f"the {labels.setting(key).name} is {value_of(settings, key)}"
        + f" (paper: {value_of(papers, key)})"
        for key in _departures(settings)
    ]
    if not differences:
        return f"{subject} is the paper's scenario {which}, unchanged."
    return f"{subject} differs from the paper's scenario {which}: {'; '.join(differences)}."


def story(settings: Settings) -> str:
    """Return a paragraph that tells the model, with this scenario's numbers."""
    steps = value_of(settings, "steps")
    death = (
        f"After each step the fox dies with probability {value_of(settings, 'death_rate')}, "
        f"whatever it did. Lives are followed up to step {steps}, and shares are among survivors."
    )
    return " ".join([PREMISE, BELIEF, *describe_worlds(settings), death, *variations(settings)])


def describe_worlds(settings: Settings) -> list[str]:
    """Return sentences with the payoffs, the chances of a badger, and any cues."""
    payoffs = {world: _payoffs(settings, world) for world in ("good", "bad")}
    if payoffs["good"] == payoffs["bad"]:
        sentences = [f"Here, {payoffs['good']}, and a pass pays nothing."]
    else:
        sentences = [f"In the {world} world, {text}." for world, text in payoffs.items()]
    good, bad = (value_of(settings, f"{world}.p_badger") for world in ("good", "bad"))
    sentences.append(
        f"A world is bad with probability {value_of(settings, 'prior')}. The chance of a badger is "
        f"{good} in the good world and {bad} in the bad."
    )
    if includes_cues(settings):
        sentences.append(
            "Before it chooses, the fox observes a cue, a number that hints at the occupant and at "
            "the world. A fox that uses Bayes' rule learns from cues even if it passes. The cue's "
            f"mean ± SD is {_cues(settings, 'good')} in the good world, and "
            f"{_cues(settings, 'bad')} in the bad."
        )
        varied = " to " in good  # in a sweep, equal ranges do not mean equal values
        if good == bad and payoffs["good"] == payoffs["bad"] and not varied:
            sentences.append("The two worlds differ only in these cues.")
    return sentences


def _payoffs(settings: Settings, world: str) -> str:
    reward, cost = (
        value_of(settings, f"{world}.{key}" if f"{world}.{key}" in settings else key)
        for key in ("reward", "cost")
    )
    return f"a rabbit gains {reward}, a badger costs {cost}"


def _cues(settings: Settings, world: str) -> str:
    return " and ".join(
        f"{value_of(settings, f'{world}.{occupant}_cue.mean')} ± "
        f"{value_of(settings, f'{world}.{occupant}_cue.sd')} for {occupant}s"
        for occupant in ("rabbit", "badger")
    )


def variations(settings: Settings) -> list[str]:
    """Return a sentence for each optional part of a scenario that this one has."""
    sentences = []
    if "actual.p_badger" in settings:
        sentences.append(
            "Unknown to the foxes, all really live in a third, actual world, where the chance of a "
            f"badger is {value_of(settings, 'actual.p_badger')}."
        )
    if "switching.to_bad" in settings or "switching.to_good" in settings:
        switches = (
            f"a good world turns bad with probability {value_of(settings, 'switching.to_bad')}, "
            f"and a bad one good with probability {value_of(settings, 'switching.to_good')}"
        )
        sentences.append(
            f"A fox that uses Bayes' rule assumes that in each step {switches}."
            if "actual.p_badger" in settings
            else f"In each step {switches}, which a fox that uses Bayes' rule allows for."
        )
    if "exposure.first_step" in settings:
        limit = f" at cues up to {value_of(settings, 'exposure.up_to_cue')}"
        sentences.append(
            f"From step {value_of(settings, 'exposure.first_step')} to step "
            f"{value_of(settings, 'exposure.last_step')}, every fox is made to dig"
            f"{limit * ('exposure.up_to_cue' in settings)}, as in exposure therapy."
        )
    if "vicious_circle.strength" in settings:
        sentences.append(
            "In a vicious circle, a fox meets more badgers the more it believes its world bad."
        )
    return sentences


def define_episodes(settings: Settings) -> list[str]:
    """Return sentences that define an episode, if the settings have [episodes]."""
    if not any(key.startswith("episodes.") for key in settings):
        return []
    default = _flattened(Episodes().model_dump(), "episodes.")
    belief, lasting = (value_of(default | settings, key) for key in default)
    when = "a step" if lasting == "1" else f"{lasting} steps in a row"
    sentences = [
        f"An episode of anxiety begins after {when} with a belief above {belief}, in any world, "
        "and ends as soon as the belief is no longer above that."
    ]
    steps = value_of(settings, "steps")
    if lasting.isdigit() and steps.isdigit() and int(lasting) > int(steps):
        sentences.append(f"No episode fits into a life of {plural(int(steps), 'step')}.")
    return sentences


def list_settings(settings: Settings) -> str:
    """Return every setting with its value, for a methods paragraph."""
    keys = [key for key in settings if "_cue." not in key]
    parts = [f"{labels.setting(key).name}, {value_of(settings, key)}" for key in keys]
    for world in ("good", "bad", "actual"):
        if f"{world}.badger_cue.mean" in settings:
            parts.append(f"normal cues in the {world} world, {_cues(settings, world)}")
    return "; ".join(parts)
