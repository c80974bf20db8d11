"""Test the reports of learners other than the paper's optimal fox."""

import numpy as np
import pytest

import foxabm
from foxabm.jobs.options import Output
from foxabm.jobs.trace import run_trace
from foxabm.report.figures import as_png
from tests.report_text import words

DELTA = {"rule": "delta", "badger_rate": 0.4, "rabbit_rate": 0.2, "first_value": 0.5}


class Fading(foxabm.Learner):
    """A delta rule whose value fades towards zero while the fox passes."""

    rate = foxabm.Parameter(0.3, low=0, high=1)

    def start(self):
        return 0.1

    def advantage(self, state, cue):
        return state

    def learn(self, state, cue, dug, outcome):
        return np.where(dug, state + self.rate * (outcome - state), 0.9 * state)


class CueTracker(Fading):
    """A learner with a state of five numbers, which the exact route cannot follow with cues."""

    def start(self):
        return 0.5, 0.0, 0.0, 0.0, 0.0

    def advantage(self, state, cue):
        return state[0] - cue + state[1]

    def learn(self, state, cue, dug, outcome):
        return super().learn(state[0], cue, dug, outcome), 0.5 * (state[1] + cue), *state[1:4]


def short(name, **keys):
    """Return a bundled scenario with five steps and these learner keys."""
    return foxabm.load(name, {"steps": 5, "learner": keys})


def test_dig_rates_are_in_the_table_and_drawn_by_step():
    result = foxabm.run(short("simple", noise=0.3), 1000, seed=1)
    rows = result.layout.results.rows.query("measure == 'dig in the last step'")
    assert rows.exact.tolist() == [f"{rate:.3%}" for rate in result.exact.shares.dig_rate]
    exact, simulated, *_ = result.figure("dig_rate").axes[0].lines
    history = result.exact.history.query("world == 'good' and step > 0")
    assert exact.get_xydata().tolist() == history[["step", "dig_rate"]].to_numpy().tolist()
    assert simulated.get_ydata()[0] == result.population.shares.dig_rate["good"]


def test_noise_is_shaded_by_the_choice_rule():
    # A myopic fox on `simple` has an advantage of 0.5 - belief, so its probability of digging is
    # lapse / 2 + (1 - lapse) / (1 + exp(-advantage / noise)).
    result = foxabm.run(short("simple", rule="myopic", noise=0.1, lapse=0.2), 10, seed=1)
    ax = result.figure("policy").axes[0]
    beliefs, chances = ax.lines[0].get_data()
    assert chances == pytest.approx(0.1 + 0.8 / (1 + np.exp((beliefs - 0.5) / 0.1)))
    assert ax.collections[0].get_array()[0].tolist() == list(chances)
    assert "choice noise is 0.1" in words(result)


def test_the_policy_of_a_fox_that_knows_its_end_is_drawn_by_step():
    result = foxabm.run(short("simple", knows_end=True), 10, seed=1)
    ax = result.figure("policy").axes[0]
    # The fox digs below a threshold, so the mean over an even grid of beliefs is that threshold.
    thresholds = ax.collections[0].get_array().mean(axis=0)
    assert ax.get_xlabel() == "Step"
    assert thresholds[0] == pytest.approx(result.summary["policy"]["belief_threshold"], abs=0.003)
    assert thresholds[-1] == pytest.approx(0.5, abs=0.003)  # in the last step it is myopic
    assert "over 5 steps" in words(result)

    with_cues = foxabm.run(short("cues", knows_end=True), 10, seed=1).figure("policy").axes[0]
    labels = [text.get_text() for text in with_cues.get_legend().get_texts()]
    assert (labels[0], labels[-1]) == ("step 1", "step 5")


@pytest.mark.parametrize("name", ["simple", "cues"])
def test_a_delta_fox_report_gives_no_expected_payoff_and_explains_belief(name):
    result = foxabm.run(short(name, **DELTA), 200, seed=1)
    assert "learning rate after a badger is 0.4" in words(result)
    assert "learning rate after a rabbit is 0.2" in words(result)
    assert "has no belief about worlds" in words(result)
    assert "expects a total payoff" not in words(result)
    assert as_png(result.figure("policy"), dpi=30)


def test_a_custom_learner_is_named_with_its_caveat():
    text = words(foxabm.run(short("simple"), 500, seed=1, learner=Fading(rate=0.2)))
    assert "Fading(rate=0.2)" in text
    assert text.count("cannot find a fault") == 1


def test_a_learner_without_an_exact_result_says_why_and_redraws(tmp_path, no_figures):
    foxabm.run(short("cues"), 200, seed=1, learner=CueTracker(), out=tmp_path)
    stored = foxabm.open_results(tmp_path)
    assert stored.layout.verdict == "pass"
    assert f"no exact result. {stored.summary['no_verdict']}" in words(stored)
    assert "It does not test the shares" in words(stored)
    assert "agree with the exact result" not in words(stored)
    assert all(as_png(stored.figure(name), dpi=30) for name in stored.figure_names)


def test_trace_compare_and_sweep_report_on_these_learners():
    rates = {"learner.rate": [0.1, 0.5]}
    first_fox = {"seed": 1, "fox": 0, "world": None, "method": "auto"}
    simulated_only = {"seed": 1, "workers": 1, "learner": CueTracker()}
    results = [
        run_trace(short("simple", **DELTA), Output(), **first_fox),
        run_trace(short("simple", knows_end=True, lapse=0.1), Output(), **first_fox),
        foxabm.compare(short("simple"), short("simple", **DELTA), 100, seed=1),
        foxabm.sweep(short("simple"), rates, workers=1, learner=Fading()),
        foxabm.sweep(short("cues"), rates, 100, **simulated_only),
        foxabm.sweep(short("cues"), rates | {"cost": [1, 2]}, 100, **simulated_only),
    ]
    for result in results:
        assert words(result)
        assert as_png(result.figure(result.figure_names[0]), dpi=30)
    assert "does not test their shares: 4" in words(results[-1])
