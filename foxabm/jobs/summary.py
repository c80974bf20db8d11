"""The parts of a summary (`run.json`) that several jobs share.

Summaries and tables are what a results folder stores. A folder that one release of foxabm wrote
must open in every later release, so a change to them needs a new `foxabm.storage.results.FORMAT`.
"""

import platform
from importlib.metadata import version
from typing import Any

import pandas as pd

from foxabm.common import provenance
from foxabm.planning.policy import Policy
from foxabm.scenario import Learner, Scenario
from foxabm.scenario.learner_interface import changes_nothing, values_of
from foxabm.storage.command import Command
from foxabm.storage.results import FORMAT
from foxabm.version import __version__

Summary = dict[str, Any]
Tables = dict[str, pd.DataFrame]

_LIBRARIES = ("mesa", "numba", "numpy", "pandas", "scipy", "seaborn")


def heading(command: Command, seconds: dict[str, float]) -> Summary:
    """Return the first keys of every summary: what made it, and how to repeat it."""
    versions = {"foxabm": __version__, "python": platform.python_version()}
    return {
        "format": FORMAT,
        "command": command.name,
        "repeat": str(command),
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "fingerprint": provenance.fingerprint(),
        "seconds": seconds,
    }


def summarise_policy(policy: Policy) -> Summary:
    """Return the keys that describe a policy and its scenario."""
    return {
        "scenario": policy.scenario.to_dict(),
        "own_learner": summarise_custom_learner(policy.scenario),
        "method": policy.method,
        "policy": policy.to_dict(),
    }


def policy_tables(policy: Policy) -> Tables:
    """Return a table of the policy's dig region.

    If that does not describe the choice completely, as when choices are random or the region
    changes from step to step, a table of the probabilities of digging is added.
    """
    if policy.has_fixed_edges:
        return {"policy": policy.table}
    return {"policy": policy.table, "chances": policy.chances}


def summarise_custom_learner(scenario: Scenario) -> Summary | None:
    """Return what is stored of a custom learner: its name and values, and no code."""
    if scenario.custom_learner is None:
        return None
    return {
        "name": type(scenario.custom_learner).__name__,
        "parameters": values_of(scenario.custom_learner),
        "has_belief": hasattr(scenario.custom_learner, "belief"),
    }


def notes_on_learner(learner: Learner | None) -> list[str]:
    """Return a note if a subclass of a built-in learner overrides nothing, which may be a slip."""
    if learner is None or not changes_nothing(learner):
        return []
    return [
        f"{type(learner).__name__} overrides none of start, advantage, learn and belief, so it is "
        "the built-in learner. Its other attributes and parameters have no effect."
    ]


def summarise_fox_class(fox_class: type | None) -> Summary:
    """Return the key that names a user's subclass of `Fox`, if there is one."""
    return {} if fox_class is None else {"fox_class": fox_class.__name__}
