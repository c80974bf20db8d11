"""Test `check` on programs that record their foxes in other ways, or get exposure wrong."""

import mesa
import numpy as np
import pytest

import foxabm
from tests.report_text import words

DELTA = {"learner.rule": "delta", "learner.rate": 0.3, "learner.first_value": 0.5, "steps": 10}


def trials_of(scenario, foxes=1500):
    return foxabm.simulate(foxabm.solve(scenario), foxes, seed=2, trials=True).trials


@pytest.mark.parametrize(
    ("first", "last", "cause"),
    [
        (8, 11, "exposure ends a step early"),
        (8, 13, "exposure ends a step late"),
        (9, 12, "exposure starts a step late"),
        (7, 12, "exposure starts a step early"),
        (7, 11, "exposure comes a step early"),
        (8, 9, None),
        (8, 16, None),
    ],
)
@pytest.mark.parametrize("knows_end", [False, True])
def test_a_wrong_exposure_gets_its_true_cause_or_none(first, last, cause, knows_end):
    def exposed(first, last):
        exposure = {"first_step": first, "last_step": last}
        return foxabm.load("simple", {"exposure": exposure, "learner.knows_end": knows_end})

    verdict = foxabm.check(exposed(8, 12), trials_of(exposed(first, last), 300)).verdict
    assert (verdict.outcome, verdict.cause) == ("fail", cause)


class TutorialFox(mesa.Agent):
    """The fox of `simple`, whose threshold lies between beliefs of 0.75 and 0.9."""

    def __init__(self, model):
        super().__init__(model)
        self.world, self.net_badgers = self.random.choice(["good", "bad"]), 0
        self.belief, self.dug, self.outcome = 0.5, False, 0

    def step(self):
        badger = self.random.random() < (0.75 if self.world == "bad" else 0.25)
        self.dug = self.belief < 0.8
        self.outcome = self.dug * (-1 if badger else 1)
        self.net_badgers -= self.outcome
        self.belief = 1 / (1 + 3.0**-self.net_badgers)
        if self.random.random() < 0.05:
            self.remove()


def collected_before_each_step(steps, columns):
    """Return the table of a Mesa model that records its foxes before each step, not after it."""

    class Model(mesa.Model):
        def step(self):
            collector.collect(self)
            self.agents.do("step")

    model, collector = Model(rng=1), mesa.DataCollector(agent_reporters={c: c for c in columns})
    TutorialFox.create_agents(model, 1500)
    for _ in range(steps):
        model.step()
    return collector.get_agent_vars_dataframe()


@pytest.mark.parametrize(
    "columns",
    [["world", "belief"], ["world", "belief", "dug", "outcome"], ["world", "dug", "outcome"]],
)
def test_a_model_that_collects_before_it_steps(columns):
    verdict = foxabm.check("simple", collected_before_each_step(20, columns)).verdict
    assert verdict.outcome == "fail"
    assert "recorded before each step" in verdict.cause
    assert "21 steps" in verdict.cause
    result = foxabm.check("simple", collected_before_each_step(21, columns))
    assert result.verdict.outcome == "pass"
    assert "read as births" in " ".join(result.summary["notes"])


def test_blank_cues_at_step_1_are_explained():
    trials = trials_of(foxabm.load("cues", {"steps": 3}), 50)
    trials.loc[trials.step == 1, ["cue", "dug"]] = np.nan, False
    with pytest.raises(foxabm.InputError, match="recorded before each step"):
        foxabm.check(foxabm.load("cues", {"steps": 3}), trials)


def with_values(trials):
    """Put the delta rule's value after each trial, computed from the outcomes, in `belief`."""
    values = []
    for row in trials.itertuples():
        value = 0.5 if row.step == 1 else values[-1]
        values.append(value + 0.3 * row.dug * (row.outcome - value))
    return trials.assign(belief=values)


@pytest.mark.parametrize("record", [with_values, lambda trials: trials.drop(columns="belief")])
def test_a_delta_program_needs_no_belief(record, tmp_path):
    scenario, file = foxabm.load("simple", DELTA), tmp_path / "trials.csv"
    file.write_text("Run 1\n\n" + record(trials_of(scenario)).to_csv(index=False))
    result = foxabm.check(scenario, file)
    assert result.verdict.outcome == "pass"
    assert "all: each belief" in set(result.verdict.left_out.name)
    assert "every decision and outcome matches" in words(result)

    faulty = record(trials_of(foxabm.load(scenario, {"learner.rate": 0.2})))
    assert foxabm.check(scenario, faulty).verdict.first_departure.what == "decision"


def test_beliefs_on_another_scale_can_be_left_out():
    scenario = foxabm.load("simple", DELTA)
    trials = trials_of(scenario).eval("belief = 0.25 + belief / 2")
    assert 'columns={"belief": ""}' in foxabm.check(scenario, trials).verdict.notes[1]
    assert foxabm.check(scenario, trials, columns={"belief": ""}).verdict.outcome == "pass"


def test_a_bayesian_without_beliefs_passes_with_rounded_cues():
    trials = trials_of("cues").drop(columns="belief")
    assert foxabm.check("cues", trials.round({"cue": 3})).verdict.outcome == "pass"
    with pytest.raises(foxabm.InputError, match=r"no beliefs.*no cue column"):
        foxabm.check("cues", trials.drop(columns="cue"))
