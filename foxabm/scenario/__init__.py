"""The question: what the fox assumes, what is true, and how it decides."""

from foxabm.scenario.own import Learner, Parameter
from foxabm.scenario.parts import Cue, World
from foxabm.scenario.reading import BUNDLED, Source, bundled_text, load
from foxabm.scenario.schema import Scenario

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
