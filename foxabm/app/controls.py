"""The sidebar's settings, which fit a laptop's screen whole."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import solara

from foxabm.app.session import Session
from foxabm.app.sliders import RULES, Span, numbers_of, span_of
from foxabm.common import limits
from foxabm.scenario import BUNDLED


@solara.component
def Controls(room: Session) -> None:
    settings, refusals = room.settings, room.refusals.value
    scenario = settings.scenario
    dials: dict[str, list[dict[str, Any]]] = {"scenario": [], "learner": [], "exposure": []}
    for key, value in numbers_of(scenario).items():
        table = key.partition(".")[0]
        dials.get(table, dials["scenario"]).append(_dial(key, value, span_of(key, room.loaded)))

    def sliders(group: list[dict[str, Any]]) -> None:
        Dials(dials=group, refusals=refusals, event_released=lambda dial: room.set(**dial))

    def switch(label: str, on: bool, flip: Callable[[bool], None]) -> None:
        """A new key makes a new switch, so one that was refused falls back."""
        look = {"dense": True, "hide_details": True}
        solara.v.Switch(label=label, v_model=on, on_v_model=flip, **look).key(f"{label} {refusals}")

    with solara.Div(classes=["heading"]):
        solara.HTML("h4", "Scenario")
        for name in BUNDLED:
            _button(name, partial(room.open_bundled, name))
        FilePicker(most_bytes=limits.SCENARIO_BYTES + 1, event_chosen=room.upload)
    sliders(dials["scenario"])

    with solara.Div(classes=["heading"]):
        solara.HTML("h4", "Learner")
        for rule in RULES:
            _button(rule, partial(room.choose_rule, rule), chosen=rule == scenario.learner.rule)
        switch("knows_end", scenario.learner.knows_end, partial(room.set, "learner.knows_end"))
    sliders(dials["learner"])

    with solara.Div(classes=["heading"]):
        solara.HTML("h4", "Exposure")
        switch("Make every fox dig for a while", scenario.exposure is not None, room.expose)
    sliders(dials["exposure"])

    solara.v.Divider(class_="mb-2")
    sliders(
        [
            _dial("foxes", settings.foxes, Span(100, 10_000, 100)),
            _dial("seed", settings.seed, Span(0, 100, 1)),
            _dial("pause", room.pause.value, Span(0, 1000, 50)) | {"label": "pause in play (ms)"},
        ]
    )
    with solara.Div(classes=["heading"]):
        with solara.FileDownload(scenario.to_toml(), "scenario.toml"):
            _button("Download scenario")
        solara.Text(f"foxabm run scenario.toml --foxes {settings.foxes} --seed {settings.seed}")


@solara.component_vue("file_picker.vue")
def FilePicker(most_bytes: int, event_chosen: Callable[[Any], None]) -> None:
    """Solara's own takes only a dropped file, which a phone cannot give."""


@solara.component_vue("dials.vue")
def Dials(
    dials: list[dict[str, Any]], refusals: int, event_released: Callable[[Any], None]
) -> None:
    """Sliders that report when let go, so that a drag solves one scenario and not fifty."""


def _dial(key: str, value: float, span: Span) -> dict[str, Any]:
    low, high = min(span.low, value), max(span.high, value)
    on_a_notch = abs(math.remainder(value - low, span.step)) < 1e-6 * span.step
    return {
        "key": key,
        "label": key.removeprefix("learner."),
        "value": value,
        "low": low,
        "high": high,
        "step": span.step if on_a_notch else 0,  # or the slider would snap to one
    }


def _button(label: str, on_click: Callable[[], None] | None = None, chosen: bool = False) -> None:
    colour = "primary" if chosen else None
    solara.Button(label, on_click=on_click, small=True, outlined=not chosen, color=colour)
