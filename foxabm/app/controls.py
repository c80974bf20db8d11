"""Build the sidebar of settings, which is compact enough to fit a laptop's screen.

A *dial* is a dictionary that describes one slider to `sliders.vue`, which draws it. It
holds the name of the setting (`key`), and the slider's label, value and range.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import solara

from foxabm.app.session import Session
from foxabm.app.sliders import RULES, SliderRange, slider_range, slider_values
from foxabm.common import limits
from foxabm.scenario import BUNDLED


@solara.component
def Controls(session: Session) -> None:
    """Show the controls for the scenario, the learner, exposure and the simulation."""
    settings, refusals = session.settings, session.refusals.value
    scenario = settings.scenario
    dials: dict[str, list[dict[str, Any]]] = {"scenario": [], "learner": [], "exposure": []}
    for key, value in slider_values(scenario).items():
        table = key.partition(".")[0]
        dials.get(table, dials["scenario"]).append(
            _dial(key, value, slider_range(key, session.loaded))
        )

    def sliders(group: list[dict[str, Any]]) -> None:
        """Show a group of sliders, each of which changes its setting when it is released."""
        Dials(dials=group, refusals=refusals, event_released=lambda dial: session.set(**dial))

    def switch(label: str, on: bool, on_change: Callable[[bool], None]) -> None:
        """Show a switch that returns to its old position if the change is refused as invalid.

        Solara rebuilds a component when the string given to its `key` method changes, so that
        string includes the number of refusals.
        """
        style = {"dense": True, "hide_details": True}
        solara.v.Switch(label=label, v_model=on, on_v_model=on_change, **style).key(
            f"{label} {refusals}"
        )

    with solara.Div(classes=["heading"]):
        solara.HTML("h4", "Scenario")
        for name in BUNDLED:
            _button(name, partial(session.open_bundled, name))
        FilePicker(max_bytes=limits.SCENARIO_BYTES + 1, event_chosen=session.upload)
    sliders(dials["scenario"])

    with solara.Div(classes=["heading"]):
        solara.HTML("h4", "Learner")
        for rule in RULES:
            _button(rule, partial(session.choose_rule, rule), chosen=rule == scenario.learner.rule)
        switch("knows_end", scenario.learner.knows_end, partial(session.set, "learner.knows_end"))
    sliders(dials["learner"])

    with solara.Div(classes=["heading"]):
        solara.HTML("h4", "Exposure")
        switch(
            "Make every fox dig for a while", scenario.exposure is not None, session.set_exposure
        )
    sliders(dials["exposure"])

    solara.v.Divider(class_="mb-2")
    sliders(
        [
            _dial("foxes", settings.foxes, SliderRange(100, 10_000, 100)),
            _dial("seed", settings.seed, SliderRange(0, 100, 1)),
            _dial("pause", session.pause.value, SliderRange(0, 1000, 50))
            | {"label": "pause per step (ms)"},
        ]
    )
    with solara.Div(classes=["heading"]):
        with solara.FileDownload(scenario.to_toml(), "scenario.toml"):
            _button("Download scenario")
        solara.Text(f"foxabm run scenario.toml --foxes {settings.foxes} --seed {settings.seed}")


@solara.component_vue("file_picker.vue")
def FilePicker(max_bytes: int, event_chosen: Callable[[Any], None]) -> None:
    """Show a button that opens a file, and sends its name and up to `max_bytes` of its contents.

    Solara's own component accepts only drag and drop, which is not possible on a phone.
    """


@solara.component_vue("sliders.vue")
def Dials(
    dials: list[dict[str, Any]], refusals: int, event_released: Callable[[Any], None]
) -> None:
    """Show sliders that report a value only when released, so that a drag recomputes only once.

    `refusals` counts the changes that were refused as invalid. When it rises, the sliders return to
    the values in `dials`.
    """


def _dial(key: str, value: float, span: SliderRange) -> dict[str, Any]:
    """Return the description of one slider, with its range widened to include `value`."""
    low, high = min(span.low, value), max(span.high, value)
    is_on_a_step = abs(math.remainder(value - low, span.step)) < 1e-6 * span.step
    return {
        "key": key,
        "label": key.removeprefix("learner."),
        "value": value,
        "low": low,
        "high": high,
        # A step of 0 makes the slider continuous, so that it does not round the value.
        "step": span.step if is_on_a_step else 0,
    }


def _button(label: str, on_click: Callable[[], None] | None = None, chosen: bool = False) -> None:
    """Show a small button, which is filled with colour if it is the `chosen` one."""
    colour = "primary" if chosen else None
    solara.Button(label, on_click=on_click, small=True, outlined=not chosen, color=colour)
