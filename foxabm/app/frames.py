"""Draw each figure of the page once, for all the visitors that have the same settings.

In a class, most visitors follow the teacher's settings, and drawing takes most of a step's time.
The *frames* (finished pictures) and the panels that draw them are therefore shared.
"""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from foxabm.app import captions
from foxabm.app.demonstration import Demonstration
from foxabm.app.panels import BeliefsPanel, LifePanel, PolicyPanel
from foxabm.scenario import load

Result = TypeVar("Result")

# Visitors that ask for the same frame at the same moment wait for the first to draw it.
_LOCK = threading.RLock()


class _Cache:
    """Keeps the `size` results that were used most recently."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._kept: dict[Hashable, Any] = {}

    def get(self, key: Hashable, make: Callable[[], Result]) -> Result:
        """Return the result that is kept for this key, or else keep and return `make()`."""
        with _LOCK:
            self._kept[key] = result = self._kept.pop(key) if key in self._kept else make()
            if len(self._kept) > self._size:
                del self._kept[next(iter(self._kept))]
            return result


_FRAMES, _PANELS = _Cache(500), _Cache(40)  # a frame takes about 30 kB, and a panel a few MB


def beliefs(demonstration: Demonstration) -> tuple[list[str], bytes]:
    """Return the lines on the shares of wrong foxes, and a PNG of the beliefs, at this step."""

    def draw() -> tuple[list[str], bytes]:
        worlds = list(demonstration.settings.scenario.true_worlds)
        panel = _PANELS.get(tuple(worlds), lambda: BeliefsPanel(worlds))
        bars, shares = demonstration.current_results()
        return captions.wrong_shares(demonstration, shares), panel.render(bars)

    key = "beliefs", demonstration.settings, demonstration.current_step
    return _FRAMES.get(key, draw)


def policy(demonstration: Demonstration) -> bytes:
    """Return a PNG of the policy."""
    scenario = demonstration.settings.scenario

    def draw() -> bytes:
        panel = _PANELS.get("policy", PolicyPanel)
        return panel.render(demonstration.policy_table, scenario)

    # These two parts change what happens to a fox, but not its policy.
    key = load(scenario, {"exposure": None, "vicious_circle": None})
    return _FRAMES.get(("policy", key), draw)


def life(demonstration: Demonstration, fox: int) -> bytes:
    """Return a PNG of one fox's life so far."""
    scenario, so_far = demonstration.settings.scenario, demonstration.life(fox)

    def draw() -> bytes:
        # Without cues, the background shows the policy. With cues, it depends only on the steps.
        panel = _PANELS.get(
            scenario.steps if scenario.has_cues else scenario,
            lambda: LifePanel(so_far, demonstration.policy_table, scenario.steps),
        )
        return panel.render(so_far)

    return _FRAMES.get(("life", demonstration.settings, fox, len(so_far)), draw)
