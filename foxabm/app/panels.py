"""The report's figures, redrawn quickly.

Most of a figure's time goes into its axes and labels, and a step changes none of them. So they
are drawn once, and each step's data are drawn on a copy.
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
from foxabm.report.figures.populations import draw_bars
from foxabm.report.figures.rules import cue_range, draw_cue_regions
from foxabm.report.figures.single_foxes import draw_path
from foxabm.report.figures.style import COLOURS, fix_layout, styled
from foxabm.scenario import Scenario

_WIDTH, _HEIGHT = 4.8, 2.9  # inches: narrow figures keep their text readable on a phone
_DPI = 130


class Panel:
    """A figure without its data."""

    def __init__(self, figure: Figure) -> None:
        self._figure, self._canvas = figure, FigureCanvasAgg(figure)
        with styled():
            fix_layout(figure, _DPI)
            self._canvas.draw()
        self._empty = self._canvas.copy_from_bbox(figure.bbox)
        for ax in figure.axes:
            ax.autoscale(False)

    def png(self, draw: Callable[[list[Axes]], None] | None = None) -> bytes:
        """The figure, with whatever `draw` adds to its axes."""
        with styled():
            self._canvas.restore_region(self._empty)
            if draw is not None:
                self._draw_on_top(draw)
            image = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        buffer = io.BytesIO()
        image.save(buffer, "png", compress_level=1)
        return buffer.getvalue()

    def _draw_on_top(self, draw: Callable[[list[Axes]], None]) -> None:
        axes = self._figure.axes
        lasting = {artist for ax in axes for artist in ax.get_children()}
        draw(axes)
        for ax in axes:
            for artist in sorted(ax.get_children(), key=lambda artist: artist.zorder):
                if artist not in lasting:
                    ax.draw_artist(artist)
                    artist.remove()
            ax.containers.clear()  # error bars are listed there too
            for artist in filter(None, [*ax.spines.values(), ax.get_legend()]):
                ax.draw_artist(artist)  # which the data may have covered


class BeliefsPanel(Panel):
    def __init__(self, worlds: list[str]) -> None:
        self._worlds = worlds
        super().__init__(figures.beliefs(pd.DataFrame({"world": worlds}), stacked=True))

    def showing(self, bars: pd.DataFrame) -> bytes:
        def draw(axes: list[Axes]) -> None:
            for ax, world in zip(axes, self._worlds, strict=True):
                draw_bars(ax, bars[bars.world == world], COLOURS[world])

        return self.png(draw)


class LifePanel(Panel):
    def __init__(self, life: pd.DataFrame, rule: pd.DataFrame, steps: int) -> None:
        super().__init__(figures.life(life.head(1), rule, _WIDTH, _HEIGHT, steps))

    def showing(self, life: pd.DataFrame) -> bytes:
        return self.png(lambda axes: draw_path(axes[0], life, "0.35"))


class PolicyPanel:
    """Its axes last while the rule is a region over the same range of cues."""

    def __init__(self) -> None:
        self._last: dict[tuple[float, float], Panel] = {}

    def showing(self, rule: pd.DataFrame, scenario: Scenario) -> bytes:
        keys = scenario.to_dict()
        if "chance" in rule or not scenario.has_cues:
            return Panel(figures.policy(rule, keys, _WIDTH, _HEIGHT)).png()
        if (cues := cue_range(keys)) not in self._last:
            self._last = {cues: Panel(figures.policy(rule.head(0), keys, _WIDTH, _HEIGHT))}
        return self._last[cues].png(lambda axes: draw_cue_regions(axes[0], rule, keys))
