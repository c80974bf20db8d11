"""Hold the state of one visitor's page, and the actions by which the controls change it."""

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
    """The state of one visitor's page.

    A valid change of settings replaces the demonstration. An invalid one is refused: it leaves the
    demonstration as it was, and sets `problem`. Every attribute except `loaded` is a Solara
    reactive value, so the components that read it are redrawn when it changes.

    Attributes
    ----------
    demonstration : Reactive[Demonstration]
        The model that the page shows.
    loaded : Scenario
        The scenario as it was loaded, before any slider moved. It sets the sliders' ranges.
    problem : Reactive[str]
        The reason that the last change was refused, or "" if it was accepted.
    refusals : Reactive[int]
        The number of changes refused. When it rises, the controls return to their valid values.
    arguments : Reactive[dict]
        The arguments from which Mesa's controller builds a new demonstration on Reset.
    pause : Reactive[int]
        The milliseconds that Mesa's controller waits between steps while it plays.
    restarts : Reactive[int]
        The number of times that a finished demonstration was replaced. When it rises, the page
        replaces Mesa's controller, which would otherwise stay disabled.
    """

    def __init__(self, scenario: Scenario) -> None:
        settings = Settings(scenario)
        self.demonstration = solara.Reactive(Demonstration(settings))
        self.loaded = scenario
        self.problem = solara.Reactive("")
        self.refusals = solara.Reactive(0)
        self.arguments = solara.Reactive({"settings": settings})
        self.pause = solara.Reactive(300)
        self.restarts = solara.Reactive(0)

    @property
    def settings(self) -> Settings:
        """The settings of the current demonstration."""
        return self.demonstration.value.settings

    def set(self, key: str, value: Any) -> None:
        """Set a key of the scenario, or "foxes", "seed" or "pause"."""
        if key == "pause":
            self.pause.value = value
        elif key in ("foxes", "seed"):
            self._apply(lambda: replace(self.settings, **{key: value}))
        else:
            self.change({key: value})

    def change(self, changes: dict[str, Any]) -> None:
        """Apply changes to the scenario, given by keys such as "good.p_badger", as for `load`."""
        settings = self.settings
        self._apply(lambda: replace(settings, scenario=load(settings.scenario, changes)))

    def choose_rule(self, rule: str) -> None:
        """Change the learner's rule to "optimal", "myopic" or "delta"."""
        self.change(changes_for_rule(self.settings.scenario, rule))

    def set_exposure(self, on: bool) -> None:
        """Turn exposure on or off. It is turned on for the second half of the scenario's steps."""
        steps = self.settings.scenario.steps
        window = {"first_step": steps // 2 + 1, "last_step": steps}
        self.set("exposure", window if on else None)

    def open_bundled(self, name: str) -> None:
        """Load one of the bundled scenarios."""
        self._apply(lambda: replace(self.settings, scenario=bundled(name)), loads=True)

    def upload(self, file: dict[str, Any]) -> None:
        """Load a scenario from an uploaded file, given as its "name" and its "bytes".

        The file is only ever parsed as TOML, so it cannot run any code.
        """

        def read() -> Scenario:
            """Return the scenario in the file, unless the file is too large."""
            if len(file["bytes"]) > limits.SCENARIO_BYTES:
                raise InputError(f"{file['name']} is too large to be a scenario.")
            return from_bytes(bytes(file["bytes"]), file["name"])

        self._apply(lambda: replace(self.settings, scenario=read()), loads=True)

    def _apply(self, make: Callable[[], Settings], *, loads: bool = False) -> None:
        """Switch to the settings that `make` returns, or record the refusal if they are invalid.

        `loads` is true when a whole scenario is loaded, which also resets the sliders' ranges.
        """
        before = self.demonstration.value
        try:
            demonstration = before.with_settings(make())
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
            self.restarts.value += 1
