"""Advice on an unknown key names the key that was meant, in words that suit where it was given."""

import pytest

from foxabm import InputError, Learner, Parameter, load, sweep
from foxabm.scenario import bundled_text


def advice(job, *arguments, **options):
    with pytest.raises(InputError, match="unknown key") as error:
        job(*arguments, **options)
    return str(error.value).partition("unknown key. ")[2].partition("\n")[0]


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("learner.prior", "prior"),
        ("good.discount", "discount"),
        ("bad.deth_rate", "death_rate"),
        ("learner.cost", "cost"),
        ("rate", "learner.rate"),
        ("learner.learning_rate", "learner.rate"),
        ("bad.noise", "learner.noise"),
        ("learner_noise", "learner.noise"),
        ("lerner.noize", "learner.noise"),
        ("learner.feedback", "learner.full_feedback"),
        ("god.cost", "good.cost"),
        ("learner.p_badger", "good.p_badger or bad.p_badger"),
        ("bad.mean", "bad.badger_cue.mean or bad.rabbit_cue.mean"),
        ("bad.rabbit_cue.reward", "bad.reward"),
        ("learner.switching.to_bad", "switching.to_bad"),
    ],
)
def test_a_change_is_told_the_dotted_key(given, meant):
    assert advice(load, "simple", {given: 0.1}) == f"Did you mean {meant}?"
    assert advice(sweep, "simple", {given: [0.1, 0.2]}) == f"Did you mean {meant}?"


def test_a_table_given_as_a_change_is_not_told_to_move_a_line():
    assert advice(load, "simple", {"learner": {"prior": 0.1}}) == "Did you mean prior?"


@pytest.mark.parametrize("given", ["learner.decay_rate", "learner.beta", "bad.p_rabbit", "seed"])
def test_a_key_that_is_like_no_other_gets_the_list_of_keys(given):
    assert advice(load, "simple", {given: 0.1}).startswith("The keys here are: ")


def test_a_symbol_keeps_its_world():
    assert advice(load, "cues", {"bad.badger_cue.mu": 1}).endswith("Write bad.badger_cue.mean.")


@pytest.mark.parametrize(
    ("added", "expected"),
    [
        ("death_rate = 0.1", "Did you mean death_rate? Move death_rate above the first table."),
        ("lapse = 0.1", "Did you mean learner.lapse? Put lapse in the table [learner]."),
        ("[learner]\nlaps = 0.1", "Did you mean learner.lapse?"),
        ("[bad.learner]", "Did you mean learner? Write it as the table [learner]."),
    ],
)
@pytest.mark.parametrize("changes", [{}, {"cost": 3}])
def test_a_file_is_told_where_the_key_belongs(tmp_path, added, expected, changes):
    (path := tmp_path / "s.toml").write_text(f"{bundled_text('simple')}\n{added}\n")
    assert advice(load, path, changes) == expected


def test_a_mapping_is_told_which_dictionary():
    keys = load("simple").to_dict()
    assert advice(load, keys | {"learner": {"prior": 0.1}}).endswith("Put prior at the top level.")
    assert advice(load, keys | {"learner.noise": 1}).endswith("in the dictionary for learner.")


def test_a_custom_learners_parameter_is_named():
    class Mine(Learner):
        weight = Parameter(0.5)

        def start(self):
            return 0.0

        def advantage(self, state, cue):
            return state

        def learn(self, state, cue, dug, outcome):
            return state

    assert advice(load, "simple", {"weight": 1}, learner=Mine) == "Did you mean learner.weight?"
    keys = load("simple").to_dict() | {"learner": {"weight": 1}}
    assert "only as a change" in advice(load, keys, learner=Mine)
