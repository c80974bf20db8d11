"""One visitor's page: its lesson, and every way of changing it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import solara

from foxabm.app.demonstration import Demonstration, Settings
from foxabm.app.sliders import changes_for_rule
from foxabm.common import limits
from foxabm.errors import InputError
from foxabm.scenario import Scenario, load
from foxabm.scenario.loading import bundled, from_bytes


class Session:
    """An invalid change leaves the lesson as it was, and `problem` says why."""

    def __init__(self, scenario: Scenario) -> None:
        settings = Settings(scenario)
        self.demonstration = solara.Reactive(Demonstration(settings))
        self.loaded = scenario  # before any slider moved: it sets their ranges
        self.problem = solara.Reactive("")
        self.refusals = solara.Reactive(0)
        # What Mesa's controller reads.
        self.arguments = solara.Reactive({"settings": settings})  # of the lesson after Reset
        self.pause = solara.Reactive(300)  # milliseconds between steps in play
        self.revivals = solara.Reactive(0)  # how often a finished lesson was replaced

    @property
    def settings(self) -> Settings:
        return self.demonstration.value.settings

    def set(self, key: str, value: Any) -> None:
        """Set a key of the scenario, or "foxes", "seed" or "pause"."""
        if key == "pause":
            self.pause.value = value
        elif key in ("foxes", "seed"):
            self._try(lambda: replace(self.settings, **{key: value}))
        else:
            self.change({key: value})

    def change(self, changes: dict[str, Any]) -> None:
        settings = self.settings
        self._try(lambda: replace(settings, scenario=load(settings.scenario, changes)))

    def choose_rule(self, rule: str) -> None:
        self.change(changes_for_rule(self.settings.scenario, rule))

    def expose(self, on: bool) -> None:
        """Make every fox dig in the second half of its steps, or stop doing so."""
        steps = self.settings.scenario.steps
        window = {"first_step": steps // 2 + 1, "last_step": steps}
        self.set("exposure", window if on else None)

    def open_bundled(self, name: str) -> None:
        self._try(lambda: replace(self.settings, scenario=bundled(name)), loads=True)

    def upload(self, file: dict[str, Any]) -> None:
        """The file is only ever read as TOML, which cannot name code."""

        def read() -> Scenario:
            if len(file["bytes"]) > limits.SCENARIO_BYTES:
                raise InputError(f"{file['name']} is too large to be a scenario.")
            return from_bytes(bytes(file["bytes"]), file["name"])

        self._try(lambda: replace(self.settings, scenario=read()), loads=True)

    def _try(self, make: Callable[[], Settings], *, loads: bool = False) -> None:
        before = self.demonstration.value
        try:
            demonstration = before.changed(make())
        except InputError as error:
            self.problem.value = f"{error} The page still shows the last valid settings."
            self.refusals.value += 1
            return
        if loads:
            self.loaded = demonstration.settings.scenario
        self.arguments.value = {"settings": demonstration.settings}
        self.demonstration.value = demonstration
        self.problem.value = ""
        if not before.running:
            self.revivals.value += 1
