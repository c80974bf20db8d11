"""Test every kind of report in a browser: its opening, its links, and that nothing is cut off."""

import csv
import shutil
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import pandas as pd
import pytest

import foxabm
from foxabm.storage.results import rebuild_report

FIXTURES = Path(__file__).parent.parent / "fixtures"
STORED = [f"format-2/{path.name}" for path in sorted((FIXTURES / "format-2").iterdir())]
FORMULA = "=HYPERLINK(1)<script>alert(1)</script>"
LONG_NAME = "W" * 90
A4_WIDTH = 718  # pixels, within margins of 1 cm

# Lists the elements that reach past the page's right edge, or that hide some of their content.
CUT_OFF = """() => [...document.querySelectorAll("body, body *")].filter(element => {
    const isClipped = element.clientWidth && element.scrollWidth > element.clientWidth + 1;
    return isClipped || element.getBoundingClientRect().right > innerWidth + 1;
}).map(element => element.tagName + ": " + element.textContent.slice(0, 60))"""


def fit_with_awkward_names(out):
    trials = foxabm.recover("simple", 6, 2, learners="delta", seed=1).trials
    trials = trials.assign(
        fox=[f"{FORMULA}{LONG_NAME}{fox}" for fox in trials.fox],
        arm=np.where(trials.fox % 2, LONG_NAME, FORMULA),
    )
    learners, free = ["delta-asymmetric", "constant"], ["lapse", "first_value"]
    foxabm.fit("simple", trials, learners=learners, free=free, group="arm", seed=1, out=out)


def sweep_with_many_columns(out):
    scenario = foxabm.load("cues", {"steps": 3, "learner.noise": 0.1})
    vary = {"good.badger_cue.mean": [2], "vicious_circle.strength": [0, 0.1], "cost": [-1, 5, 9]}
    foxabm.sweep(scenario, vary | {"switching.to_good": [0.01]}, workers=1, out=out)


def sweep_of_own_cells(out):
    cells = pd.DataFrame({"cost": [1, 2, 0.5], "learner.rule": ["optimal", FORMULA, "myopic"]})
    foxabm.sweep("simple", cells=cells, out=out)


MADE = [fit_with_awkward_names, sweep_with_many_columns, sweep_of_own_cells]


@pytest.fixture(scope="module", params=[*STORED, "format-5/run", "format-5/sensitivity", *MADE])
def moved(request, tmp_path_factory):
    """A report whose folder was moved after it had been drawn."""
    folder = tmp_path_factory.mktemp("report") / "drawn"
    if callable(request.param):
        request.param(folder)
    else:
        rebuild_report(shutil.copytree(FIXTURES / request.param, folder))
    return foxabm.open_results(folder.rename(folder.with_name("moved #1 ü")))


@pytest.fixture
def report(page, moved):
    page.goto((moved.folder / "report.html").as_uri())
    return page


def test_a_report_opens_with_its_finding_links_its_figures_and_loses_nothing(report, moved):
    """These share one test, so that each report is drawn once however the tests are divided."""
    assert_opens_with_question_finding_and_trust(report)
    assert_each_figure_has_words_and_working_links(report, moved)
    assert_nothing_is_cut_off(report)


def assert_opens_with_question_finding_and_trust(report):
    report.set_viewport_size({"width": 390, "height": 844})
    assert report.locator(".question").inner_text().endswith("?")
    assert any(character.isdigit() for character in report.locator("h1").inner_text())
    trust = report.locator(".trust").bounding_box()
    assert trust["y"] + trust["height"] < 844
    methods = report.locator("h2:text('Methods') + p").inner_text()
    for part in ("Meacham and Bergstrom (2016)", "foxabm 0.", "seed"):
        assert part in methods


def assert_each_figure_has_words_and_working_links(report, moved):
    figures = report.locator("figure").all()
    assert len(figures) == len(moved.figure_names)
    assert report.locator("a").count() == 2 * len(figures)
    for figure in figures:
        assert len(figure.locator("img").get_attribute("alt")) > 30
        assert figure.locator("img").evaluate("image => image.naturalWidth") > 1000
        links = figure.locator("figcaption a").evaluate_all("links => links.map(a => a.href)")
        pdf, numbers = (Path(url2pathname(urlparse(link).path)) for link in links)
        assert pdf.is_relative_to(moved.folder) and pdf.read_bytes().startswith(b"%PDF")
        header, *rows = csv.reader(numbers.read_text(encoding="utf-8").splitlines())
        assert rows and {len(row) for row in rows} == {len(header)}
        assert not [cell for row in rows for cell in row if cell.startswith("=")]
    assert report.locator("script").count() == 0


def assert_nothing_is_cut_off(report):
    report.emulate_media(media="print")
    report.set_viewport_size({"width": A4_WIDTH, "height": 1000})
    assert report.locator("details pre").first.evaluate("folded => folded.checkVisibility()")
    assert report.evaluate(CUT_OFF) == []
    report.emulate_media(media="screen")
    report.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    for width in (390, 700, 1366):
        report.set_viewport_size({"width": width, "height": 800})
        assert report.evaluate(CUT_OFF) == []
