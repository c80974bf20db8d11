"""The sidebar's settings."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import solara

from foxabm import limits
from foxabm.app.lesson import Settings
from foxabm.errors import InputError
from foxabm.scenario import BUNDLED, Scenario, load
from foxabm.scenario.keys import NUMERIC_KEYS
from foxabm.scenario.reading import bundled, from_bytes

# Tries the settings that a function makes, which may fail with a message for the page.
Apply = Callable[[Callable[[], Settings]], None]

_NEUTRAL = {
    "switching.to_bad": 0,
    "switching.to_good": 0,
    "vicious_circle.strength": 0,
    "learner.optimism": 0,
}


def _numbers(scenario: Scenario) -> dict[str, float]:
    """Each numeric key that the scenario has, with its value."""
    found, everything = {}, scenario.to_dict()
    for key in NUMERIC_KEYS:
        value: Any = everything
        for name in key.split("."):
            value = value.get(name) if value else None
        if (value := _NEUTRAL.get(key) if value is None else value) is not None:
            found[key] = value
    return found


def _range(key: str, first: Scenario) -> tuple[float, float, float]:
    """A slider's ends and step, in the units of the scenario as it was loaded."""
    numbers, name = _numbers(first), key.rpartition(".")[2]
    if name in ("steps", "first_step", "last_step"):
        return 1, max(60, first.steps), 1
    if name in ("reward", "cost"):
        stake = numbers[key] or 1
        return 0, 4 * stake, 10 ** math.floor(math.log10(stake)) / 10
    if name in ("mean", "sd", "up_to_cue"):
        means = [x for k, x in numbers.items() if k.endswith(".mean")]
        sd = max(x for k, x in numbers.items() if k.endswith(".sd"))
        if name == "sd":
            return 0, 4 * sd, sd / 10
        return min(means) - 4 * sd, max(means) + 4 * sd, sd / 10
    return (-4, 4, 0.1) if name == "optimism" else (0, 1, 0.01)


@solara.component_vue("file_picker.vue")
def FilePicker(most_bytes: int, event_chosen: Callable[[Any], None]) -> None:
    """Solara's own takes only a dropped file, which a phone cannot give."""


@solara.component
def Dial(
    label: str, value: float, span: tuple[float, float, float], on_release: Callable[[Any], None]
) -> None:
    """A slider that reports when it is let go, so that a drag solves one scenario and not fifty."""
    shown, set_shown = solara.use_state(value)
    solara.use_effect(lambda: set_shown(value), [value])
    low, high, step = span
    solara.Text(f"{label}: {shown:g}", classes=["dial"])
    slider = solara.v.Slider(
        v_model=shown,
        on_v_model=set_shown,
        min=min(low, value),
        max=max(high, value),
        step=step
        if abs(math.remainder(value - low, step)) < 1e-6 * step
        else 0,  # or it would snap
        dense=True,
        hide_details=True,
        attributes={"aria-label": label},
    )
    solara.v.use_event(slider, "change", lambda _widget, _event, released: on_release(released))


@solara.component
def Controls(settings: Settings, apply: Apply) -> None:
    first, set_first = solara.use_state(settings.scenario)
    scenario = settings.scenario

    def start_from(read: Callable[[], Scenario]) -> None:
        def make() -> Settings:
            set_first(fresh := read())
            return replace(settings, scenario=fresh)

        apply(make)

    def upload(file: Any) -> None:
        def read() -> Scenario:
            if len(file["bytes"]) > limits.SCENARIO_BYTES:
                raise InputError(f"{file['name']} is too large to be a scenario.")
            return from_bytes(bytes(file["bytes"]), file["name"])

        start_from(read)

    def change(changes: dict[str, Any]) -> None:
        apply(lambda: replace(settings, scenario=load(scenario, changes)))

    def dial(key: str, value: float) -> None:
        Dial(key, value, _range(key, first), lambda x: change({key: x})).key(key)

    numbers = _numbers(scenario)
    with solara.Card("Scenario"):
        with solara.Row():
            for name in BUNDLED:
                solara.Button(
                    name, outlined=True, on_click=partial(start_from, partial(bundled, name))
                )
        FilePicker(most_bytes=limits.SCENARIO_BYTES + 1, event_chosen=upload)
        solara.FileDownload(scenario.to_toml(), "scenario.toml", "Download scenario")
        solara.Text(
            f"foxabm run scenario.toml --foxes {settings.foxes} --seed {settings.seed}",
            classes=["dial"],
        )
    with solara.Card("Exposure"):
        window = {"first_step": scenario.steps // 2 + 1, "last_step": scenario.steps}
        solara.Switch(
            label="Make every fox dig for a while",
            value=scenario.exposure is not None,
            on_value=lambda on: change({"exposure": window if on else None}),
        )
        for key in [key for key in numbers if key.startswith("exposure.")]:
            dial(key, numbers.pop(key))
    with solara.Card("Parameters"):
        Dial(
            "foxes",
            settings.foxes,
            (100, 10_000, 100),
            lambda n: apply(lambda: replace(settings, foxes=n)),
        )
        Dial("seed", settings.seed, (0, 100, 1), lambda n: apply(lambda: replace(settings, seed=n)))
        for key, value in numbers.items():
            dial(key, value)
