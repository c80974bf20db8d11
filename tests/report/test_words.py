"""Test that a report's sentences are true of the numbers beside them."""

import pytest

import foxabm
from foxabm.common import limits
from tests.report_text import words


def test_when_every_fox_dies_the_report_names_the_step_of_the_exact_shares():
    # A myopic fox's choices do not depend on the death rate, so the scenario with the usual death
    # rate gives the shares that foxes would have if they were spared.
    changes = {"learner.rule": "myopic", "prior": 0.4, "steps": 7}
    all_die = foxabm.run(foxabm.load("simple", changes | {"death_rate": 1}), 20, seed=1)
    spared = foxabm.propagate(foxabm.load("simple", changes)).shares.believe_bad["good"]
    assert "none survives 7 steps" in repr(all_die)
    assert "after step 7 if they were spared" in repr(all_die)
    assert f"{spared:.3%}" in repr(all_die)
    assert "No fox survives" in all_die.layout.figures["beliefs"].caption


def test_the_report_says_when_no_simulated_fox_survived():
    all_die = foxabm.run(foxabm.load("simple", {"death_rate": 1}), 50, seed=1, exact=False)
    assert "none survives" in repr(all_die)
    assert "exact" not in repr(all_die).lower()
    for exact in (True, False):
        few_survive = foxabm.run(foxabm.load("cues", {"death_rate": 0.9}), 8, seed=1, exact=exact)
        assert "No simulated fox born in the good or the bad world survived" in repr(few_survive)
        assert "nan" not in repr(few_survive)


@pytest.mark.parametrize(
    ("changes", "vary", "expected"),
    [
        ({}, {"death_rate": [0.5, 1]}, "In 1 cell every fox dies"),
        ({}, {"discount": [0, 0.5]}, "In 1 cell every fox dies"),
        ({"death_rate": 1}, {"cost": [0.5, 1]}, "In 2 cells every fox dies"),
        ({"death_rate": 1}, {"discount": [0.5, 0.9]}, None),
    ],
)
def test_a_sweep_counts_its_cells_without_survivors(changes, vary, expected):
    text = repr(foxabm.sweep(foxabm.load("simple", changes), vary, workers=1))
    assert expected in text if expected else "dies" not in text


def test_a_comparison_names_the_scenario_without_survivors():
    result = foxabm.compare("simple", foxabm.load("simple", {"death_rate": 1}), 100, seed=1)
    assert "In the second scenario every fox dies" in repr(result)
    assert "No fox in the good world survives both" in words(result)


def test_a_sweep_has_a_figure_for_each_slice_up_to_the_limit():
    vary = {"cost": [1, 2], "prior": [0.3, 0.5], "steps": [3, 4], "reward": [1, 1.5]}
    result = foxabm.sweep("simple", vary, workers=1)
    assert result.figure_names == ["sweep", "sweep_2", "sweep_3", "sweep_4"]
    figure = result.figure("sweep_3")
    assert figure.get_suptitle() == "at steps = 4, reward = 1"
    drawn = figure.axes[1].collections[0].get_array()
    cells = result.table.query("steps == 4 and reward == 1")
    assert drawn.T.ravel().tolist() == cells.wrong_in_good.tolist()

    many = foxabm.sweep("simple", vary | {"steps": range(1, 11)}, workers=1)
    assert len(many.figure_names) == limits.SLICES_DRAWN
    assert f"The first {limits.SLICES_DRAWN} of 20 slices are drawn." in many.layout.notes
