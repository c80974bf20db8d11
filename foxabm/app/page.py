"""Lay out the page: the story, the buttons that run the model, the figures and the controls.

Each function with a capitalised name is a Solara component. Solara calls it again whenever its
arguments, or a reactive value that it reads, have changed.
"""

import base64
import gc
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import solara

from foxabm.app import SCENARIO_VARIABLE, captions, frames
from foxabm.app.controls import Controls
from foxabm.app.demonstration import Demonstration
from foxabm.app.session import Session
from foxabm.report.layouts.learner import policy_figure
from foxabm.report.layouts.scenario import BELIEF, PREMISE
from foxabm.report.layouts.trace import ALT_OF_A_LIFE
from foxabm.scenario import Scenario
from foxabm.scenario.loading import from_bytes

_CSS = Path(__file__).with_name("page.css")
_HOW_TO_START = "The paper is Meacham and Bergstrom (2016). Press Play, and change the settings."

# Exempt the imported libraries' objects from garbage collection. Scanning them all would now and
# then stall a step.
gc.freeze()


@solara.component
def Layout(children: list[Any]) -> None:
    """Show the page as it is. Solara would otherwise add a bar and a drawer."""
    solara.Div(children=children, classes=["foxabm"])


@solara.component
def Page() -> None:
    """Show the whole page, with a separate session for each visitor."""
    session = solara.use_memo(
        lambda: Session(from_bytes(os.environ[SCENARIO_VARIABLE].encode(), "scenario")), []
    )
    solara.Title("foxabm")
    solara.Style(_CSS)
    Visit(session)


@solara.component
def Visit(session: Session) -> None:
    """Show one visitor's state. Each part is drawn again only if its own arguments change."""
    state = session.state.value
    demonstration, scenario = state.demonstration, state.settings.scenario
    step = demonstration.current_step  # a step changes the demonstration in place
    with _html("div", "columns"):
        with _html("main", "results"):
            Story(state.name, state.loaded, scenario)
            with _html("div", "panels"):
                Beliefs(demonstration, step)
                with _html("div"):
                    Policy(demonstration)
                    Life(demonstration, step, state.fox)
                    FoxPicker(
                        fox=state.fox, event_follow=session.follow, event_find=session.find_anxious
                    )
        Controls(
            session, state.settings, state.name, state.loaded, state.pause, state.changes_answered
        )
        Player(
            status=captions.progress(demonstration),
            running=demonstration.has_steps_left,
            pause=state.pause,
            answered=state.steps_answered,
            event_step=session.step,
            event_reset=session.reset,
        )
        Message(session, state.message, state.refused)


@solara.component_vue("player.vue", vuetify=False)
def Player(
    status: str,
    running: bool,
    pause: int,
    answered: int,
    event_step: Callable[[Any], None],
    event_reset: Callable[[Any], None],
) -> None:
    """Show the buttons Reset, Play and Step, beside a line of `status`."""


@solara.component_vue("fox_picker.vue", vuetify=False)
def FoxPicker(
    fox: int, event_follow: Callable[[str], None], event_find: Callable[[Any], None]
) -> None:
    """Show the number of the fox that is followed, and a button that finds an anxious one."""


@solara.component
def Story(name: str, loaded: Scenario, scenario: Scenario) -> None:
    """Show what the model is, and which scenario is loaded."""
    with _html("header"):
        _html("h1", text="foxabm")
        _html("p", text=f"{PREMISE} {BELIEF} {_HOW_TO_START}")
        _html("p", "loaded", captions.what_is_loaded(name, loaded, scenario))


@solara.component
def Message(session: Session, message: str, refused: bool) -> None:
    """Show any message, which stays in view wherever the page is scrolled to."""
    with _html("div", "message refused" if refused else "message", role="alert"):
        if message:
            _html("p", text=message)
            solara.Button("Close", on_click=session.dismiss, small=True)


@solara.component
def Beliefs(demonstration: Demonstration, step: int) -> None:
    """Show the distribution of beliefs, and the share of foxes that are wrong in each world.

    The demonstration changes in place, so `step` is passed to make Solara redraw this part.
    """
    scenario = demonstration.settings.scenario
    caption = solara.use_memo(lambda: captions.on_beliefs(demonstration), [scenario])
    lines, png = frames.beliefs(demonstration)
    with _html("div"):
        _html("h2", text=f"Beliefs after step {step} of {scenario.steps}")
        solara.HTML("div", "".join(f"<p>{line}</p>" for line in lines), classes=["shares"])
        _picture("beliefs", png, "Histograms of the living foxes' beliefs.")
        _html("p", "help", caption)


@solara.component
def Policy(demonstration: Demonstration) -> None:
    """Show when a fox digs."""
    words = policy_figure(demonstration.policy_table, demonstration.settings.scenario.to_dict())
    with _html("div"):
        _html("h2", text=words.title)
        _picture("policy", frames.policy(demonstration), words.alt)
        _html("p", "help", words.caption)


@solara.component
def Life(demonstration: Demonstration, step: int, fox: int) -> None:
    """Show one fox's belief over its life so far. `step` makes Solara redraw it."""
    with _html("div"):
        _html("h2", text=f"Fox {fox}")
        _html("p", "fox", captions.on_fox(demonstration.life(fox)))
        _picture("life", frames.life(demonstration, fox), ALT_OF_A_LIFE)


def _html(tag: str, classes: str = "", text: str = "", **attributes: str) -> Any:
    """Return an HTML element. Its text is shown as it is, and is never read as markup."""
    return solara.v.Html(
        tag=tag, class_=classes, children=[text] * bool(text), attributes=attributes
    )


def _picture(name: str, png: bytes, alt: str) -> None:
    """Show a PNG image, with `name` as its CSS class."""
    _html("img", name, src=f"data:image/png;base64,{base64.b64encode(png).decode()}", alt=alt)
