"""The page: SolaraViz's controller for step, play and reset, and the package's own figures."""

import base64
import gc
import os
from pathlib import Path

import pandas as pd
import solara
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import update_counter

from foxabm.app import SCENARIO_VARIABLE
from foxabm.app.controls import Controls
from foxabm.app.demonstration import Demonstration
from foxabm.app.panels import BeliefsPanel, LifePanel, PolicyPanel
from foxabm.app.session import Session
from foxabm.common.belief_classes import wrong_class
from foxabm.report.layouts.elements import percent
from foxabm.scenario.loading import from_bytes

_CSS = Path(__file__).with_name("page.css")

gc.freeze()  # or collections walk all the libraries' objects, and now and then stall a step


@solara.component
def Page() -> None:
    room = solara.use_memo(
        lambda: Session(from_bytes(os.environ[SCENARIO_VARIABLE].encode(), "scenario")), []
    )
    solara.Title("foxabm")
    solara.Style(_CSS)
    with solara.Sidebar():
        Controls(room)
    with solara.Column(style="padding: 8px"):
        solara.Text("The settings are in the menu, top left.", classes=["on-phones"])
        Player(room)
        if room.problem.value:
            solara.Error(room.problem.value, dense=True)
        Dashboard(room)


@solara.component
def Player(room: Session) -> None:
    """Of all SolaraViz's controls, the three buttons that a class needs."""
    every_step, no_threads = solara.use_reactive(1), solara.use_reactive(False)
    # The controller stays disabled once a model has ended, so a new key replaces it. A
    # solara.Div around it would not notice that change.
    with solara.v.Html(tag="div", class_="player"):
        ModelController(
            room.demonstration,
            model_parameters=room.arguments,
            play_interval=room.pause,
            render_interval=every_step,
            use_threads=no_threads,
        ).key(f"controller {room.revivals.value}")


@solara.component
def Dashboard(room: Session) -> None:
    update_counter.get()  # the controller ticks this after each step
    demonstration = room.demonstration.value
    scenario = demonstration.settings.scenario
    panel = solara.use_memo(PolicyPanel, [])
    policy = solara.use_memo(lambda: panel.showing(demonstration.rule_table, scenario), [scenario])
    with solara.Div(classes=["panels"]):
        Beliefs(demonstration, demonstration.steps_taken)
        with solara.Div():
            solara.HTML("h3", "The policy")
            _picture("policy", policy)
            Life(demonstration, demonstration.steps_taken)


@solara.component
def Beliefs(demonstration: Demonstration, step: int) -> None:
    scenario = demonstration.settings.scenario
    worlds = list(scenario.true_worlds)
    panel = solara.use_memo(lambda: BeliefsPanel(worlds), worlds)
    bars, shares = demonstration.now()
    with solara.Div():
        solara.HTML("h3", f"Beliefs after step {step} of {scenario.steps}")
        for world, now in shares.iterrows():
            final = demonstration.exact.shares.loc[world]
            solara.HTML("div", _wrong_share(world, now, scenario.steps, final))
        _picture("beliefs", panel.showing(bars))
        solara.Text("Bars are exact. Points are the living foxes.", classes=["note"])
        if not scenario.is_bayesian:
            solara.Text("A delta fox believes bad while its value is below 0.", classes=["note"])
        if scenario.death_rate == 1:
            solara.Text("All foxes die at once. Bars are of spared ones.", classes=["note"])


@solara.component
def Life(demonstration: Demonstration, step: int) -> None:
    scenario = demonstration.settings.scenario
    fox, set_fox = solara.use_state(0)
    none_anxious, set_none_anxious = solara.use_state(None)  # the lesson in which none was found
    fox = min(max(fox or 0, 0), demonstration.settings.foxes - 1)
    life = demonstration.life(fox)
    # Without cues the rule lies behind the life. With them, only the number of steps shows.
    behind = scenario.steps if scenario.has_cues else scenario
    panel = solara.use_memo(
        lambda: LifePanel(life, demonstration.rule_table, scenario.steps), [behind]
    )

    def find_anxious() -> None:
        if (found := demonstration.anxious_after(fox)) is None:
            set_none_anxious(demonstration)
        else:
            set_fox(found)

    last = life.iloc[-1]
    fate = f"believes {last.belief:.3f}" if last.alive else f"died in step {last.step}"
    with solara.Div():
        solara.HTML("h3", f"Fox {fox}, in the {last.world} world, {fate}")
        _picture("life", panel.showing(life))
        with solara.Row(style="align-items: center"):
            solara.InputInt("Fox to follow", fox, set_fox)
            solara.Button("Find an anxious fox", outlined=True, small=True, on_click=find_anxious)
        if none_anxious is demonstration:
            solara.Info("No fox of this population ends up anxious.")


def _picture(name: str, png: bytes) -> None:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    solara.v.Html(tag="img", class_=name, attributes={"src": source, "alt": name})


def _wrong_share(world: str, now: pd.Series, steps: int, final: pd.Series) -> str:
    name = wrong_class(world)
    label = "Anxious" if name == "believe_bad" else "Careless"
    return (
        f"{label} in the {world} world: <b>{percent(now[f'{name}_simulated'])}</b> simulated, "
        f"<b>{percent(now[name])}</b> exact (by step {steps}: {percent(final[name])})"
    )
