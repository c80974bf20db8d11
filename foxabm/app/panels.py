"""Redraw the report's figures quickly enough to animate them.

Most of the time to draw a figure goes into its axes and labels, which do not change from step to
step. So they are drawn once and saved as a background, and each step's data are drawn on a copy of
it. Matplotlib calls this blitting.
"""

import io
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from foxabm.report import figures
from foxabm.report.figures.policies import cue_range, draw_cue_regions
from foxabm.report.figures.populations import draw_bars
from foxabm.report.figures.single_foxes import draw_path
from foxabm.report.figures.style import COLOURS, fix_layout, styled
from foxabm.scenario import Scenario

_WIDTH, _HEIGHT = 4.8, 2.6  # inches: narrow figures keep their text readable on a phone
_DPI = 130


class Panel:
    """A figure whose background is drawn once, so that different data can be drawn over it."""

    def __init__(self, figure: Figure) -> None:
        self._figure, self._canvas = figure, FigureCanvasAgg(figure)
        with styled():
            fix_layout(figure, _DPI)
            self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        for ax in figure.axes:
            ax.autoscale(False)

    def png(self, draw: Callable[[list[Axes]], None] | None = None) -> bytes:
        """Return a PNG of the background, with whatever `draw` adds to the figure's axes."""
        with styled():
            self._canvas.restore_region(self._background)
            if draw is not None:
                self._draw_on_top(draw)
            image = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        buffer = io.BytesIO()
        image.save(buffer, "png", compress_level=1)
        return buffer.getvalue()

    def _draw_on_top(self, draw: Callable[[list[Axes]], None]) -> None:
        """Paint the plot elements that `draw` adds, then remove them from the figure."""
        axes = self._figure.axes
        permanent = {artist for ax in axes for artist in ax.get_children()}
        draw(axes)
        for ax in axes:
            for artist in sorted(ax.get_children(), key=lambda artist: artist.zorder):
                if artist not in permanent:
                    ax.draw_artist(artist)
                    artist.remove()
            ax.containers.clear()  # the axes also keep references to error bars here
            for artist in filter(None, [*ax.spines.values(), ax.get_legend()]):
                ax.draw_artist(artist)  # the data may have covered the frame or the legend


class BeliefsPanel(Panel):
    """The histograms of beliefs, with one for each world."""

    def __init__(self, worlds: list[str]) -> None:
        self._worlds = worlds
        super().__init__(figures.beliefs(pd.DataFrame({"world": worlds}), stacked=True))

    def render(self, bars: pd.DataFrame) -> bytes:
        """Return a PNG of this histogram, which comes from `Demonstration.current_results`."""

        def draw(axes: list[Axes]) -> None:
            """Draw each world's bars on its own axes."""
            for ax, world in zip(axes, self._worlds, strict=True):
                draw_bars(ax, bars[bars.world == world], COLOURS[world])

        return self.png(draw)


class LifePanel(Panel):
    """The belief of one fox, step by step."""

    def __init__(self, life: pd.DataFrame, policy_table: pd.DataFrame, steps: int) -> None:
        super().__init__(figures.life(life.head(1), policy_table, _WIDTH, _HEIGHT, steps))

    def render(self, life: pd.DataFrame) -> bytes:
        """Return a PNG of this fox's life, which comes from `Demonstration.life`."""
        return self.png(lambda axes: draw_path(axes[0], life, "0.35"))


class PolicyPanel:
    """The figure of the policy.

    A dig region that is plotted against cue and belief reuses the previous background, as long as
    the range of cues is the same. Any other policy is drawn from scratch.
    """

    def __init__(self) -> None:
        self._last: dict[tuple[float, float], Panel] = {}

    def render(self, policy_table: pd.DataFrame, scenario: Scenario) -> bytes:
        """Return a PNG of this policy, which comes from `Demonstration.policy_table`."""
        scenario_dict = scenario.to_dict()
        if "chance" in policy_table or not scenario.has_cues:
            return Panel(figures.policy(policy_table, scenario_dict, _WIDTH, _HEIGHT)).png()
        if (cues := cue_range(scenario_dict)) not in self._last:
            self._last = {
                cues: Panel(figures.policy(policy_table.head(0), scenario_dict, _WIDTH, _HEIGHT))
            }
        return self._last[cues].png(
            lambda axes: draw_cue_regions(axes[0], policy_table, scenario_dict)
        )
