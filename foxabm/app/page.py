"""Lay out the page, from Mesa's buttons for step, play and reset, and foxabm's own figures.

Each function with a capitalised name is a Solara component. Solara calls it again whenever its
arguments, or a reactive value that it reads, have changed.
"""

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
from foxabm.report.layouts.formats import percent
from foxabm.scenario.loading import from_bytes

_CSS = Path(__file__).with_name("page.css")

# Exempt the imported libraries' objects from garbage collection. Scanning them all would now and
# then stall a step.
gc.freeze()


@solara.component
def Page() -> None:
    """Show the whole page, with a separate session for each visitor."""
    session = solara.use_memo(
        lambda: Session(from_bytes(os.environ[SCENARIO_VARIABLE].encode(), "scenario")), []
    )
    solara.Title("foxabm")
    solara.Style(_CSS)
    with solara.Sidebar():
        Controls(session)
    with solara.Column(style="padding: 8px"):
        solara.Text("The settings are in the menu, top left.", classes=["on-phones"])
        Player(session)
        if session.problem.value:
            solara.Error(session.problem.value, dense=True)
        Dashboard(session)


@solara.component
def Player(session: Session) -> None:
    """Show the Reset, play and Step buttons of Mesa's controller, without its other controls."""
    every_step, no_threads = solara.use_reactive(1), solara.use_reactive(False)
    # The controller stays disabled once a model has ended. Changing the string given to its `key`
    # method makes Solara replace it. That works inside a plain div, but not inside a solara.Div.
    with solara.v.Html(tag="div", class_="player"):
        ModelController(
            session.demonstration,
            model_parameters=session.arguments,
            play_interval=session.pause,
            render_interval=every_step,
            use_threads=no_threads,
        ).key(f"controller {session.restarts.value}")


@solara.component
def Dashboard(session: Session) -> None:
    """Show the three panels: the beliefs, the policy and the life of one fox."""
    update_counter.get()  # subscribe to the counter that Mesa increments at each step
    demonstration = session.demonstration.value
    scenario = demonstration.settings.scenario
    panel = solara.use_memo(PolicyPanel, [])
    policy = solara.use_memo(lambda: panel.render(demonstration.policy_table, scenario), [scenario])
    with solara.Div(classes=["panels"]):
        Beliefs(demonstration, demonstration.steps_taken)
        with solara.Div():
            solara.HTML(
                "h3", "The policy" + ", at a habit of 0" * bool(scenario.learner.stickiness)
            )
            _picture("policy", policy)
            Life(demonstration, demonstration.steps_taken)


@solara.component
def Beliefs(demonstration: Demonstration, step: int) -> None:
    """Show the distribution of beliefs, and the share of foxes that are wrong in each world.

    The demonstration changes in place, so `step` is passed to make Solara redraw the panel.
    """
    scenario = demonstration.settings.scenario
    worlds = list(scenario.true_worlds)
    panel = solara.use_memo(lambda: BeliefsPanel(worlds), worlds)
    bars, shares = demonstration.current_results()
    with solara.Div():
        solara.HTML("h3", f"Beliefs after step {step} of {scenario.steps}")
        for world, current in shares.iterrows():
            final = demonstration.exact.shares.loc[world]
            solara.HTML("div", _wrong_share(world, current, scenario.steps, final))
        _picture("beliefs", panel.render(bars))
        _note("Bars show the exact result. Points show the simulated foxes that are alive.")
        if not demonstration.exact.meets_tolerance:
            error = 100 * demonstration.exact.shares.error.max()
            _note(f"The exact shares have an error of up to {error:.2g} percentage points.")
        if not scenario.is_bayesian:
            _note("A delta fox counts as believing bad while its learned value is below 0.")
        if scenario.death_rate == 1:
            _note("Every fox dies in step 1. Bars show what foxes would believe if they survived.")


@solara.component
def Life(demonstration: Demonstration, step: int) -> None:
    """Show one fox's belief over its life so far, with controls for choosing the fox.

    The demonstration changes in place, so `step` is passed to make Solara redraw the panel.
    """
    scenario = demonstration.settings.scenario
    fox, set_fox = solara.use_state(0)
    # The demonstration, if any, in which a search found no anxious fox.
    none_anxious, set_none_anxious = solara.use_state(None)
    fox = min(max(fox or 0, 0), demonstration.settings.foxes - 1)
    life = demonstration.life(fox)
    # Without cues, the panel's background shows the policy, so any change of scenario redraws it.
    # With cues, the background depends only on the number of steps.
    background_key = scenario.steps if scenario.has_cues else scenario
    panel = solara.use_memo(
        lambda: LifePanel(life, demonstration.policy_table, scenario.steps), [background_key]
    )

    def find_anxious() -> None:
        """Follow the next anxious fox, or record that there is none."""
        if (found := demonstration.next_anxious_fox(fox)) is None:
            set_none_anxious(demonstration)
        else:
            set_fox(found)

    last = life.iloc[-1]
    status = f"has belief {last.belief:.3f}" if last.alive else f"died in step {last.step}"
    with solara.Div():
        solara.HTML("h3", f"Fox {fox}, in the {last.world} world, {status}")
        _picture("life", panel.render(life))
        with solara.Row(style="align-items: center"):
            solara.InputInt("Fox to follow", fox, set_fox)
            solara.Button("Find an anxious fox", outlined=True, small=True, on_click=find_anxious)
        if none_anxious is demonstration:
            solara.Info("No fox of this population ends up anxious.")


def _note(text: str) -> None:
    """Show a line of small print under a figure."""
    solara.Text(text, classes=["note"])


def _picture(name: str, png: bytes) -> None:
    """Show a PNG image, with `name` as its CSS class and its alternative text."""
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    solara.v.Html(tag="img", class_=name, attributes={"src": source, "alt": name})


def _wrong_share(world: str, current: pd.Series, steps: int, final: pd.Series) -> str:
    """Return a line of HTML with the share of a world's foxes whose belief is wrong.

    `current` has the exact and simulated shares at this step, and `final` the exact ones at the
    last step.
    """
    name = wrong_class(world)
    label = "Anxious" if name == "believe_bad" else "Believing good"
    return (
        f"{label} in the {world} world: <b>{percent(current[f'{name}_simulated'])}</b> simulated, "
        f"<b>{percent(current[name])}</b> exact (by step {steps}: {percent(final[name])})"
    )
