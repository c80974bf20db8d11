"""The page: Mesa's SolaraViz for step, play and reset, and the package's own figures."""

import base64
import os
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from foxabm.app import SCENARIO_VARIABLE
from foxabm.app.controls import Controls
from foxabm.app.lesson import Lesson, Settings
from foxabm.errors import InputError
from foxabm.report import figures
from foxabm.report.figures.style import as_png
from foxabm.report.layouts.parts import percent
from foxabm.scenario.reading import from_bytes

_WIDTH = 5  # inches: narrow figures keep their text readable on a phone
_CSS = Path(__file__).with_name("page.css")


@solara.component
def Page() -> None:
    first = solara.use_memo(
        lambda: from_bytes(os.environ[SCENARIO_VARIABLE].encode(), "scenario"), []
    )
    model = solara.use_reactive(solara.use_memo(lambda: Lesson(Settings(first)), []))
    problem, set_problem = solara.use_state("")

    def apply(make: Callable[[], Settings]) -> None:
        try:
            model.value = model.value.changed(make())
            set_problem("")
        except InputError as error:
            set_problem(f"{error} The page still shows the last valid settings.")

    settings = model.value.settings
    solara.Title("foxabm")
    solara.Style(_CSS)
    with solara.Column(style="padding: 8px"):
        solara.Text("Step, play and the settings are in the menu, top left.", classes=["on-phones"])
        if problem:
            solara.Error(problem)
        Dashboard(model.value).key("dashboard")
    # SolaraViz reads its parameters once, so new settings need a new one.
    SolaraViz(
        model, components=[], model_params={"settings": settings}, name="foxabm", play_interval=300
    ).key(repr(settings))
    with solara.Sidebar(), solara.Column(style="order: 1"):
        Controls(settings, apply)


@solara.component
def Dashboard(lesson: Lesson) -> None:
    update_counter.get()  # SolaraViz ticks this after each step
    fox, set_fox = solara.use_state(0)
    none_anxious, set_none_anxious = solara.use_state(False)
    scenario, step = lesson.settings.scenario, lesson.steps_taken
    fox = min(max(fox or 0, 0), lesson.settings.foxes - 1)
    bars, shares = solara.use_memo(lesson.now, [lesson, step])
    life = lesson.life(fox)
    images = {
        "beliefs": solara.use_memo(
            lambda: as_png(figures.beliefs(bars, stacked=True)), [lesson, step]
        ),
        "policy": solara.use_memo(
            lambda: as_png(figures.policy(lesson.policy.table, scenario.to_dict(), _WIDTH, 2.6)),
            [scenario],
        ),
        "life": as_png(figures.life(life, lesson.policy.table, _WIDTH, 2.6, scenario.steps)),
    }

    def find_anxious() -> None:
        found = lesson.anxious_after(fox)
        set_none_anxious(found is None)
        set_fox(fox if found is None else found)

    with solara.Div(classes=["panels"]):
        with solara.Div():
            solara.HTML("h3", f"Beliefs after step {step} of {scenario.steps}")
            for world, row in shares.iterrows():
                solara.HTML(
                    "div", _wrong_share(world, row, scenario.steps, lesson.exact.shares.loc[world])
                )
            _picture("beliefs", images["beliefs"])
        with solara.Div():
            solara.HTML("h3", "The policy")
            _picture("policy", images["policy"])
            last = life.iloc[-1]
            fate = f"believes {last.belief:.3f}" if last.alive else f"died in step {last.step}"
            solara.HTML("h3", f"Fox {fox}, in the {last.world} world, {fate}")
            _picture("life", images["life"])
            with solara.Row(style="align-items: center"):
                solara.InputInt("Fox to follow", fox, set_fox)
                solara.Button(
                    "Find an anxious fox", outlined=True, small=True, on_click=find_anxious
                )
            if none_anxious:
                solara.Info("No fox of this population ends up anxious.")


def _picture(name: str, png: bytes) -> None:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    solara.v.Html(tag="img", class_=name, attributes={"src": source, "alt": name})


def _wrong_share(world: str, now: pd.Series, steps: int, final: pd.Series) -> str:
    name, label = ("believe_good", "Careless") if world == "bad" else ("believe_bad", "Anxious")
    return (
        f"{label} in the {world} world: <b>{percent(now[f'{name}_simulated'])}</b> simulated, "
        f"<b>{percent(now[name])}</b> exact (by step {steps}: {percent(final[name])})"
    )
