"""Test that each figure's table of numbers holds what is drawn, and that extremes stay legible."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import SymLogNorm

import foxabm
from foxabm.report import figures
from foxabm.report.figures.style import numbers_of

STORED = Path(__file__).parent.parent / "fixtures" / "format-2"


@pytest.fixture(scope="module")
def long_run():
    """A run with more steps than the figures have points."""
    return foxabm.run(foxabm.load("simple", {"steps": 90}), 20_000, seed=1, engine="fast")


@pytest.mark.parametrize("name", ["wrong", "dig_rate"])
def test_the_numbers_by_step_are_the_lines_and_only_the_points_that_are_drawn(long_run, name):
    figure = long_run.figure(name)
    good = numbers_of(figure).query("world == 'good'")
    line, points = figure.axes[0].lines[:2]
    assert line.get_xydata().tolist() == good[["step", "exact"]].to_numpy().tolist()
    assert (
        sorted(points.get_xydata().tolist()) == good[["step", "simulated"]].dropna().values.tolist()
    )
    assert 10 < good.simulated.count() <= 40


def test_the_parts_of_a_bar_add_up_to_it():
    drawn = numbers_of(foxabm.open_results(STORED / "paper").figure("figure_2"))
    parts = drawn.filter(like="_digs").sum(axis="columns")
    assert parts.to_numpy() == pytest.approx(drawn.exact.to_numpy(), abs=1e-12)


def test_one_huge_residual_is_marked_at_the_end_of_its_axis(long_run):
    table = long_run.tables["beliefs"].copy()
    table.loc[0, "residual"] = 300
    figure = figures.beliefs(table)
    residuals = figure.axes[2]
    assert residuals.get_ylim()[1] < 10
    assert [len(line.get_ydata()) for line in residuals.lines if line.get_marker() == "^"] == [1]
    assert numbers_of(figure).residual[0] == 300


def cells_with(good, bad):
    x, y = np.meshgrid(range(10), range(len(good) // 10))
    table = {"x": x.ravel(), "y": y.ravel(), "wrong_in_good": good, "wrong_in_bad": bad}
    return pd.DataFrame(table).assign(explores=True)


def key_of(figure):
    return [text.get_text() for text in figure.axes[-1].get_legend().get_texts()]


def test_a_few_extreme_cells_are_marked_and_do_not_set_the_scale():
    good = np.r_[np.linspace(0.05, 0.1, 46), 1, 1, 1, 0]
    figure = figures.sweep_maps(cells_with(good, np.full(50, 0.01)), "x", "y")
    assert figure.axes[1].collections[0].norm.vmax == 0.1
    assert key_of(figure) == ["beyond the end of the scale", "no ratio: a share is zero"]
    assert numbers_of(figure).ratio.isna().tolist() == [False] * 49 + [True]


def test_shares_over_many_decades_get_a_logarithmic_scale_and_missing_cells_are_marked():
    cells = cells_with(np.geomspace(1e-8, 0.5, 100), np.full(100, 0.01)).drop(index=7)
    figure = figures.sweep_maps(cells, "x", "y")
    assert isinstance(figure.axes[1].collections[0].norm, SymLogNorm)
    assert {"no result", "ratio below 1"} <= set(key_of(figure))


def test_every_interval_of_a_recovery_is_drawn_whole():
    figure = foxabm.open_results(STORED / "recover").figure("parameters_2")
    for ax, (_, rows) in zip(
        figure.axes, numbers_of(figure).groupby("parameter", sort=False), strict=False
    ):
        bottom, top = ax.get_ylim()
        assert bottom <= rows.low.min() < rows.high.max() <= top
