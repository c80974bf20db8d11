"""Describe the panel of controls as plain data, which `controls.vue` draws.

The panel is a list of *groups*. Each has a title, and may have buttons, switches and sliders. Each
control has the `key` that it sends to `Session.change`, a plain `label` and a line of `help`.
"""

from collections.abc import Callable
from typing import Any

import solara

from foxabm.app.demonstration import Settings
from foxabm.app.session import MOST_FOXES, Session, command_for, file_for
from foxabm.app.sliders import RULES, SliderRange, slider_range, slider_values
from foxabm.common import limits
from foxabm.report import labels
from foxabm.report.labels import Term, capitalised
from foxabm.scenario import BUNDLED, Scenario

Control = dict[str, Any]

# The controls that are not keys of a scenario.
_TERMS = {
    "exposure": Term("make every fox dig for a while", "a model of exposure therapy"),
    "foxes": Term("number of foxes", "more foxes bring the points closer to the bars"),
    "seed": Term("seed", "each seed gives the foxes other random burrows"),
    "pause": Term("pause in play (ms)", "the wait before each step"),
}


@solara.component
def Controls(
    session: Session, settings: Settings, name: str, loaded: Scenario, pause: int, answered: int
) -> None:
    """Show the controls. The arguments are the parts of the state that a step leaves alone."""
    ControlPanel(
        groups=_groups(settings, name, loaded, pause),
        answered=answered,
        file_text=file_for(settings),
        command=command_for(settings),
        max_bytes=limits.SCENARIO_BYTES + 1,
        event_change=session.change,
    )


@solara.component_vue("controls.vue", vuetify=False)
def ControlPanel(
    groups: list[dict[str, Any]],
    answered: int,
    file_text: str,
    command: str,
    max_bytes: int,
    event_change: Callable[[Any], None],
) -> None:
    """Draw the groups, with buttons that upload a scenario and that download `file_text`."""


def _groups(settings: Settings, name: str, loaded: Scenario, pause: int) -> list[dict[str, Any]]:
    scenario, learner = settings.scenario, settings.scenario.learner
    sliders: dict[str, list[Control]] = {"scenario": [], "learner": [], "exposure": []}
    for key, value in slider_values(scenario).items():
        group = sliders.get(key.partition(".")[0], sliders["scenario"])
        group.append(_slider(key, value, slider_range(key, loaded)))
    return [
        {
            "title": "Scenario",
            "buttons": _buttons("bundled", BUNDLED, name),
            "has_files": True,
            "help": "The paper has two scenarios. In cues, the fox gets a hint before it chooses.",
            "sliders": sliders["scenario"],
        },
        {
            "title": "Learner",
            "buttons": _buttons("learner.rule", RULES, learner.rule),
            "switches": [
                _control("learner.knows_end", learner.knows_end),
                _control("learner.full_feedback", learner.full_feedback),
            ],
            "help": f"The {learner.rule} learner {labels.LEARNERS[learner.rule]}.",
            "sliders": sliders["learner"],
        },
        {
            "title": "Exposure",
            "switches": [_control("exposure", scenario.exposure is not None)],
            "sliders": sliders["exposure"],
        },
        {
            "title": "Simulation",
            "sliders": [
                _slider("foxes", settings.foxes, SliderRange(100, MOST_FOXES, 100)),
                _slider("seed", settings.seed, SliderRange(0, 100, 1)),
                _slider("pause", pause, SliderRange(0, 1000, 50)),
            ],
        },
    ]


def _buttons(key: str, values: tuple[str, ...], chosen: str) -> list[Control]:
    return [{"key": key, "value": value, "chosen": value == chosen} for value in values]


def _control(key: str, value: float) -> Control:
    name, meaning = _TERMS.get(key) or labels.setting(key)
    return {
        "key": key,
        "value": value,
        "label": capitalised(name),
        "help": f"{capitalised(meaning)}.",
    }


def _slider(key: str, value: float, span: SliderRange) -> Control:
    """Return the description of one slider, with its range widened to include `value`."""
    ends = {"low": min(span.low, value), "high": max(span.high, value), "step": span.step}
    return _control(key, value) | ends
