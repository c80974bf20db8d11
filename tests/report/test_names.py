"""Figures show the user's names as they are written, or warn once that the font cannot."""

import warnings
from pathlib import Path

import pytest
from matplotlib.text import Text

import foxabm
from foxabm.report import figures
from foxabm.report.figures.font import one_font_warning
from foxabm.report.page import write_report

STORED = Path(__file__).parents[1] / "fixtures" / "format-2"
NAMES = ['12"', "_Mine", r"$\no{$", r"a\$b"]


def tables(job, old, new):
    stored = foxabm.open_results(STORED / job).tables
    return {name: table.replace(old, new) for name, table in stored.items()}


def shows(figure, words):
    """Whether the figure can be drawn, and has these words as plain text."""
    figures.as_png(figure, dpi=30)
    texts = [text for text in figure.findobj(Text) if text.get_text() == words]
    return {text.get_parse_math() for text in texts if text.get_visible()} == {False}


@pytest.mark.parametrize("name", NAMES)
def test_a_learners_name_is_drawn_as_written(name):
    fit, recovery = tables("fit", "delta", name), tables("recover", "delta", name)
    assert shows(figures.learner_evidence(fit["learners"]), name)
    assert shows(figures.digging(fit["predictions"], [name, "constant"]), name)
    assert shows(figures.confusion(next(iter(recovery.values()))), name)


@pytest.mark.parametrize("name", NAMES)
def test_the_names_of_groups_and_subjects_are_drawn_as_written(name):
    fit = foxabm.open_results(STORED / "fit").tables
    subjects, parameters = (fit[x].query("learner == 'delta'") for x in ("subjects", "parameters"))
    figure = figures.subject_parameters(subjects.assign(fox=name, group=name), parameters)
    assert shows(figure, name)
    assert shows(figure, f"group {name}")


def test_a_report_warns_once_of_characters_that_the_font_lacks(tmp_path):
    fit = foxabm.open_results(STORED / "fit")
    fit.tables["subjects"] = fit.tables["subjects"].assign(group="\u72d0\u304d")
    with warnings.catch_warnings(record=True, action="always") as caught:
        write_report(fit, tmp_path)
    (message,) = (str(each.message) for each in caught if each.category is UserWarning)
    assert "drawn as boxes" in message
    assert "\u72d0\u304d" in (tmp_path / "figures" / "subjects.csv").read_text(encoding="utf-8")


def test_other_warnings_still_reach_the_user():
    with pytest.warns(UserWarning, match="something else") as caught, one_font_warning():
        warnings.warn("something else", stacklevel=1)
    assert len(caught) == 1
