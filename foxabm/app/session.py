"""Hold the state of one visitor's page, and the actions by which the controls change it.

The browser sends every action, including each step of play, and the server handles a visitor's
actions one at a time. So a change made during play falls between two steps, and loses neither.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import solara

from foxabm.app.demonstration import Demonstration, Settings
from foxabm.app.sliders import changes_for_rule, changes_for_slider
from foxabm.common import limits
from foxabm.common.text import detect_encoding
from foxabm.errors import InputError
from foxabm.report import labels
from foxabm.report.layouts.scenario import changed_keys, describe_changes, settings_of
from foxabm.scenario import BUNDLED, Scenario, load
from foxabm.scenario.keys import KEYS
from foxabm.scenario.loading import bundled, from_bytes

MOST_FOXES = 10_000


@dataclass(frozen=True, eq=False)
class State:
    """Everything that a visitor's page shows.

    Attributes
    ----------
    demonstration
        The model. A step changes it in place.
    name, loaded
        The scenario's name, and the scenario as it was loaded, which sets the sliders' ranges.
    fox, fox_was_chosen
        The fox that the page follows, and whether the visitor chose it.
    message, refused
        What the page says about the last change, or "", and whether that change was refused.
    pause
        The milliseconds between steps during play.
    steps_answered, changes_answered
        How many requests of each kind have been handled. The browser waits for the answer to one
        request before it sends the next.
    """

    demonstration: Demonstration
    name: str
    loaded: Scenario
    fox: int
    fox_was_chosen: bool = False
    message: str = ""
    refused: bool = False
    pause: int = 300
    steps_answered: int = 0
    changes_answered: int = 0

    @property
    def settings(self) -> Settings:
        """The settings of the demonstration."""
        return self.demonstration.settings


class Session:
    """One visitor's `state`, a Solara reactive value, and the actions that replace it."""

    def __init__(self, scenario: Scenario) -> None:
        demonstration = Demonstration(Settings(scenario))
        names = (name for name in BUNDLED if bundled(name).to_dict() == scenario.to_dict())
        name = next(names, "the one given to foxabm app")
        fox = demonstration.fox_worth_watching()
        self.state = solara.Reactive(State(demonstration, name, scenario, fox))

    def step(self, _: object = None) -> None:
        """Take one step."""
        state = self.state.value
        state.demonstration.step()
        self.state.value = replace(state, steps_answered=state.steps_answered + 1)

    def reset(self, _: object = None) -> None:
        """Return to the foxes' birth."""
        state = self.state.value
        self.state.value = replace(state, demonstration=Demonstration(state.settings), message="")

    def dismiss(self) -> None:
        """Close the message."""
        self.state.value = replace(self.state.value, message="")

    def change(self, request: dict[str, Any]) -> None:
        """Handle a request from the panel of controls, which has a "key" and a "value"."""
        self._attempt(lambda state: _changed(state, request["key"], request["value"]), answers=1)

    def follow(self, number: str) -> None:
        """Follow the fox whose number the visitor typed."""
        self._attempt(lambda state: _following(state, number))

    def find_anxious(self, _: object = None) -> None:
        """Follow the next fox that would end up anxious."""
        self._attempt(_following_anxious)

    def _attempt(self, action: Callable[[State], State], answers: int = 0) -> None:
        """Apply an action. If it raises `InputError`, change nothing, and show the reason."""
        state = replace(self.state.value, message="", refused=False)
        try:
            state = action(state)
        except InputError as error:
            state = replace(state, message=f"{error}\nNothing was changed.", refused=True)
        finally:
            self.state.value = replace(state, changes_answered=state.changes_answered + answers)


def _changed(state: State, key: str, value: Any) -> State:
    """Return the state after one control was set. The key is a scenario's, or one of the page's."""
    scenario = state.settings.scenario
    match key:
        case "pause":
            return replace(state, pause=value)
        case "foxes" | "seed":
            return _with_settings(state, replace(state.settings, **{key: value}))
        case "bundled":
            return _loaded(state, value, replace(state.settings, scenario=bundled(value)))
        case "file":
            return _loaded(state, value["name"], _read_file(state.settings, **value))
        case "learner.rule":
            changes = changes_for_rule(scenario, value)
        case "exposure":  # it is turned on for the second half of the steps
            window = {"first_step": scenario.steps // 2 + 1, "last_step": scenario.steps}
            changes = {key: window if value else None}
        case _:
            changes = changes_for_slider(scenario, key, value)
    try:
        state = _with_settings(state, replace(state.settings, scenario=load(scenario, changes)))
    except InputError as error:
        raise InputError(_with_labels(str(error))) from None
    return replace(state, message=_side_effects(key, value, scenario, state.settings.scenario))


def _with_labels(message: str) -> str:
    """Return an error message with each key of a scenario replaced by its label on the page."""
    named = re.sub(
        r"[a-z_]+(\.[a-z_]+)*(?= =)",
        lambda key: labels.setting(key[0]).name if key[0] in KEYS else key[0],
        message,
    )
    return labels.capitalised(named)


def _side_effects(key: str, value: Any, before: Scenario, after: Scenario) -> str:
    """Return a message on the settings that changed besides the one that the visitor set."""
    if key == "exposure":
        return ""
    old, new = settings_of(before.to_dict()), settings_of(after.to_dict())
    if others := [other for other in changed_keys(old, new) if other != key]:
        return f"That also changed {describe_changes(old, new, others)}."
    if key == "exposure.first_step" and value > after.steps:
        return f"Exposure cannot start after the last step, which is step {after.steps}."
    return ""


def _with_settings(state: State, settings: Settings) -> State:
    """Return the state with these settings, at the same step, and following the same fox."""
    limits.whole_number("foxes", settings.foxes, 1, MOST_FOXES)
    state = replace(state, demonstration=state.demonstration.with_settings(settings))
    if state.fox < settings.foxes:
        return state
    fox = state.demonstration.fox_worth_watching()
    message = f"There is no fox {state.fox} now, so the page follows fox {fox}."
    return replace(state, fox=fox, fox_was_chosen=False, message=message)


def _loaded(state: State, name: str, settings: Settings) -> State:
    """Return the state after a whole scenario was loaded."""
    state = replace(_with_settings(state, settings), name=name, loaded=settings.scenario)
    if state.fox_was_chosen:
        return state
    return replace(state, fox=state.demonstration.fox_worth_watching())


def command_for(settings: Settings) -> str:
    """Return the command that runs a downloaded scenario with the page's own foxes."""
    return f"foxabm run scenario.toml --foxes {settings.foxes} --seed {settings.seed}"


def file_for(settings: Settings) -> str:
    """Return the text of a scenario file, in which a comment keeps the foxes and the seed."""
    return f"# {command_for(settings)}\n{settings.scenario.to_toml()}"


def _read_file(settings: Settings, name: str, content: list[int]) -> Settings:
    """Return the settings in an uploaded file. It is only parsed as TOML, so it cannot run code."""
    if len(content) > limits.SCENARIO_BYTES:
        raise InputError(f"{name} is too large to be a scenario.")
    text = bytes(content).decode(detect_encoding(bytes(content)), "replace")
    if not text.strip():
        raise InputError(f"{name} is empty. To get an example, press Download scenario.")
    settings = replace(settings, scenario=from_bytes(bytes(content), name))
    if sizes := re.match(r"# foxabm run scenario.toml --foxes (\d{1,9}) --seed (\d{1,15})\b", text):
        return replace(settings, foxes=min(int(sizes[1]), MOST_FOXES), seed=int(sizes[2]))
    return settings


def _following(state: State, number: str) -> State:
    last = state.settings.foxes - 1
    if not (re.fullmatch(r"[0-9]{1,9}", number.strip()) and int(number) <= last):
        raise InputError(f"There is no such fox. Type a whole number from 0 to {last}.")
    return replace(state, fox=int(number), fox_was_chosen=True)


def _following_anxious(state: State) -> State:
    exposed = state.settings.scenario.exposure is not None
    if (fox := state.demonstration.next_anxious_fox(state.fox)) is None:
        message = f"None of these foxes would end up anxious{' without exposure' * exposed}."
        return replace(state, message=message)
    message = f"Fox {fox} would end up anxious without exposure."
    return replace(state, fox=int(fox), fox_was_chosen=True, message=message * exposed)
