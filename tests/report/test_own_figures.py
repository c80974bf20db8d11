"""A user can save a figure under any name, and draw one on axes of their own."""

import re
from pathlib import Path

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

import foxabm
from foxabm import InputError
from foxabm.report import figures

STORED = sorted(
    path.parent for path in Path(__file__).parents[1].glob("fixtures/format-2/*/run.json")
)


@pytest.mark.parametrize("kind", [str, Path])
@pytest.mark.parametrize(
    ("name", "png", "pdf"),
    [
        ("cost-0.25", "cost-0.25.png", "cost-0.25.pdf"),
        ("fig.2.png", "fig.2.png", "fig.2.pdf"),
        ("fig.PDF", "fig.png", "fig.PDF"),
    ],
)
def test_a_figure_is_saved_under_the_name_given(tmp_path, kind, name, png, pdf):
    figure, _ = figures.new_figure(height=1, width=1)
    assert figures.save(figure, kind(tmp_path / name)) == tmp_path / png
    starts = {path.name: path.read_bytes()[1:4] for path in tmp_path.iterdir()}
    assert starts == {png: b"PNG", pdf: b"PDF"}


def drawn(ax):
    lines = [line.get_xydata().tobytes() for line in ax.lines]
    return ax.get_title(), lines, len(ax.patches), len(ax.collections)


@pytest.mark.parametrize("folder", STORED, ids=lambda path: path.name)
def test_every_figure_draws_the_same_on_given_axes_and_changes_no_others(folder):
    result, settings = foxabm.open_results(folder), mpl.rcParams.copy()
    for name in result.figure_names:
        with pytest.raises(InputError, match="but ax has 13") as error:
            result.figure(name, ax=Figure().subplots(13))
        count = int(re.search(r"needs (\d+) Axes", str(error.value))[1])
        figure = Figure()
        mine, *axes = figure.subplots(1, count + 1)
        assert result.figure(name, ax=axes if count > 1 else axes[0]) is figure
        alone = result.figure(name).axes[:count]
        assert list(map(drawn, axes)) == list(map(drawn, alone))
        assert (mine.has_data(), mine.get_xlim(), mine.get_legend()) == (False, (0, 1), None)
        assert axes[0].get_ylabel() == alone[0].get_ylabel()
        assert (figure.legends, figure.texts) == ([], [])
    assert mpl.rcParams.copy() == settings


def test_anything_but_different_axes_is_refused():
    result, ax = foxabm.open_results(STORED[0]), Figure().subplots()
    for wrong in (ax.figure, [], [ax, ax], "left"):
        with pytest.raises(InputError, match="ax must be a matplotlib Axes"):
            result.figure(result.figure_names[0], ax=wrong)
