"""Scenarios: all the parameters of one version of the model.

A scenario says what the fox assumes about its world, what is really true, and how the fox learns
and chooses. Users write it as a TOML file, and `load` turns that into a checked, unchangeable
`Scenario`, from which every other part of foxabm works. Start reading at `schema.py`.

- `schema.py`: the `Scenario` class, and the checks that its settings agree with each other.
- `sections.py`: a class for each table of the file, such as [good] or [learner].
- `episodes.py`: the table [episodes], and the names of its measures.
- `loading.py`: `load`, which reads a scenario and applies changes to it.
- `parsing.py`: reading the TOML text of a file, leniently.
- `size_limits.py`: the refusal of input that is far larger than any scenario.
- `keys.py`: the list of all keys, and advice about a misspelt one.
- `error_messages.py`: readable messages for the errors that pydantic finds.
- `read_back.py`: a check that each loaded value is the one that the user gave.
- `learner_interface.py`: `Learner` and `Parameter`, from which a user makes a custom learner.
- `simple.toml` and `cues.toml`: the paper's two scenarios, which `foxabm init` copies.
"""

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
