"""Test the HTML page and its figures, for ordinary and for extreme scenarios."""

import matplotlib as mpl
import numpy as np
import pytest

import foxabm
from foxabm.report.figures import as_png, sweep_maps

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return foxabm.run(
        foxabm.load("cues", {"steps": 8}), 3000, seed=1, out=tmp_path_factory.mktemp("run")
    )


def test_the_page_leads_with_the_finding_and_the_origins_of_anxiety(stored):
    page, shares = (
        (stored.folder / "report.html").read_text("utf-8"),
        stored.exact.shares.loc["good"],
    )
    lead = page[: page.index("<table")]
    assert f"{shares.believe_bad:.2%} of those in the good world" in lead
    assert f"{shares.believe_bad_unhurt / shares.believe_bad:.1%} never dug up a badger" in lead
    assert "<table" in stored._repr_html_()


def test_figures_are_labelled_and_leave_global_style_alone(stored):
    before = dict(mpl.rcParams)
    assert stored.figure_names[:5] == ["beliefs", "policy", "cues", "lives", "wrong"]
    for name in stored.figure_names:
        assert stored.figure(name).axes[-1].get_xlabel()
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize(
    "changes",
    [
        {"death_rate": 1},
        {"prior": 0, "cost": 99},
        {"actual.p_badger": 0},
        {"switching.to_bad": 0.1, "steps": 1},
    ],
)
def test_extreme_runs_still_draw(changes):
    result = foxabm.run(foxabm.load("simple", changes), 3, seed=1)
    assert "nan" not in repr(result)
    assert all(as_png(result.figure(name), dpi=30) for name in result.figure_names)


@pytest.mark.parametrize(
    "vary",
    [
        {"cost": "1"},
        {"cost": "7,8", "prior": "0.1,0.5,2"},
        {"cost": "1,2", "prior": "0.2,0.5", "steps": "3,4"},
    ],
)
def test_unusual_sweeps_still_draw(vary):
    assert as_png(foxabm.sweep("simple", vary).figure("sweep"), dpi=30)


def test_markup_in_a_users_text_is_escaped(tmp_path, simple):
    table = foxabm.simulate(simple.policy, 200, seed=1).table.rename(columns={"belief": MARKUP})
    result = foxabm.check("simple", table, columns={"belief": MARKUP}, out=tmp_path)
    page = (result.folder / "report.html").read_text("utf-8")
    assert MARKUP not in page
    assert "&lt;img src=x" in page


def test_the_page_shows_its_figures_without_its_folder(page, stored, tmp_path):
    (alone := tmp_path / "alone.html").write_bytes((stored.folder / "report.html").read_bytes())
    page.goto(alone.as_uri())
    shown = page.evaluate("[...document.images].filter(i => i.naturalWidth > 1000).length")
    assert shown == len(stored.figure_names)


@pytest.mark.parametrize(("last", "ticks"), [(30, [1, 2, 5, 10, 20]), (2e3, [1, 10, 100, 1000])])
def test_a_map_puts_geometric_values_on_a_log_axis_with_round_ticks(last, ticks):
    cells = foxabm.sweep("simple", {"prior": [0.3, 0.5], "cost": np.geomspace(1, last, 12)}).table
    axis = sweep_maps(cells, "prior", "cost").axes[0].yaxis
    assert [float(label.get_text()) for label in axis.get_ticklabels()] == ticks
    assert axis.get_ticklocs() == pytest.approx(np.log10(ticks))
