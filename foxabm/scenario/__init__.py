"""The question: what the fox assumes, what is true, and how it decides."""

from foxabm.scenario.learner_interface import Learner, Parameter
from foxabm.scenario.loading import BUNDLED, Source, bundled_text, load
from foxabm.scenario.schema import Scenario
from foxabm.scenario.sections import Cue, World

__all__ = [
    "BUNDLED",
    "Cue",
    "Learner",
    "Parameter",
    "Scenario",
    "Source",
    "World",
    "bundled_text",
    "load",
]
