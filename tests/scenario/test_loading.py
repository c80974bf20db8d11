"""Scenario files are read however they were typed or saved, and mistakes get clear messages."""

import pytest

from foxabm import InputError, Scenario, load
from foxabm.scenario import bundled_text
from foxabm.scenario.keys import KEYS

# The accent makes the encodings differ. Line numbers in the tests below are those of cues.toml.
CUES = bundled_text("cues") + "# caf\u00e9\n"


def read(tmp_path, text, encoding="utf-8"):
    """Save the text as a scenario file, and load it."""
    (path := tmp_path / "s.toml").write_bytes(text.encode(encoding))
    return load(path)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, line_end):
    assert read(tmp_path, CUES.replace("\n", line_end), encoding) == load("cues")


@pytest.mark.parametrize(
    "written",
    ['"0.2"', '"1/5"', '"20%"', "1/5", "20 %", "0,2", ".2", "\u201c0.2\u201d", "\u00a02E-1"],
)
def test_numbers_as_people_type_them(tmp_path, written):
    assert read(tmp_path, CUES.replace("p_badger = 0.2", f"p_badger = {written}")) == load("cues")
    assert load("simple", {"prior": written}).prior == 0.2


def test_case_and_decimal_commas_in_inline_tables(tmp_path):
    assert read(tmp_path, CUES.upper().replace(".0,", ",0,").replace("0.5", "0,5")) == load("cues")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("death_rate =", "deth_rate =", ["line 4", "deth_rate", "Did you mean death_rate?"]),
        ("death_rate = 0.05", "death_rate = 0", ["line 4", "never dies"]),
        ("death_rate = 0.05", "lambda = 0.95", ["paper's symbol", "discount"]),
        ("prior =", "q0 =", ["paper's symbol", "prior"]),
        ("reward =", "R =", ["paper's symbol", "reward"]),
        ("cost = 19", "cost = 1,900", ["line 6", "1,900", "comma"]),
        ("cost = 19", "cost = -19", ["-19", "Write 19"]),
        ("cost = 19", "cost = nan", ["cost", "finite"]),
        ("cost = 19", "cost: 19", ["line 6", "key = value"]),
        ("cost = 19", "", ["cost is missing"]),
        ("prior = 0.5", "prior = 50", ["prior = 50", '"50%"']),
        ("prior = 0.5", "prior = true", ["must be a number"]),
        ("steps = 20", "steps = 2.5", ["whole number", "lifespan"]),
        ("steps = 20", "steps = 20\ndiscount = 0.9", ["one setting"]),
        ("steps = 20", "steps = 20\nsteps = 3", ["line 8", "once"]),
        ("steps = 20", "steps = 2001", ["limit", "2000"]),
        ("mean = 1.0, sd = 0.5", "mean = 1.0, sd = 0", ["bad.badger_cue.sd", "above 0"]),
        ("badger_cue = { mean = 1.0, sd = 0.5 }", "", ["not bad.badger_cue"]),
        ("[bad]", "[bad]\nsteps = 3", ["above the first table"]),
    ],
)
def test_errors_name_the_cause_and_give_advice(tmp_path, old, new, words):
    with pytest.raises(InputError) as error:
        read(tmp_path, CUES.replace(old, new, 1))
    assert [word for word in words if word not in str(error.value)] == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"exposure": {"first_step": 5, "last_step": 4}}, "comes after last_step"),
        ({"exposure": {"first_step": 21, "last_step": 30}}, "after the last step"),
        ({"exposure": {"first_step": 1, "last_step": 2, "up_to_cue": 1}}, "needs cues"),
        ({"good.p_badger": 0, "bad.p_badger": 0, "actual.p_badger": 0.1}, "rule out"),
        ({"good.p_badger": 0, "bad.p_badger": 1, "actual.p_badger": 0.5}, "rule out"),
        ({"good.p_badger": 0, "bad.p_badger": 0, "vicious_circle.strength": 0.1}, "rule out"),
        ({"good.p_bagder": 0.1}, "Did you mean good.p_badger"),
        ({"death_rate": 1e-5}, "below the limit"),
    ],
)
def test_contradictions_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load("simple", changes)


def test_lifespan_follows_a_later_change_of_discount():
    scenario = load(load("simple", {"steps": "Lifespan"}), {"discount": 0.97})
    assert (scenario.death_rate, scenario.steps) == (0.03, 33)  # 1 - 0.97, and 1 / 0.03 rounded


def test_a_scenario_is_unchanged_by_writing_and_reading_it(tmp_path):
    scenario = load("cues", {"switching.to_bad": "1/3", "bad.cost": 4, "learner.rule": "myopic"})
    assert read(tmp_path, scenario.to_toml()) == scenario


def test_tab_completion_shows_every_key_and_none_of_pydantic():
    scenario = load("cues", {"exposure": {"first_step": 1, "last_step": 2}, "episodes": {}})
    for key in KEYS:
        section = scenario
        for name in key.replace("actual.", "good.").split("."):
            assert name in dir(section)
            assert "model_dump" not in dir(section)
            section = getattr(section, name)


def test_a_scenario_built_without_load_is_checked_for_contradictions():
    with pytest.raises(ValueError, match="never dies"):
        Scenario(**load("simple").to_dict() | {"death_rate": 0})


def test_every_optional_part_of_the_template_is_valid(tmp_path):
    head, _, optional = CUES.partition("own reward and cost.")
    text = head + optional.replace("\n# ", "\n").replace("caf\u00e9", "")
    assert read(tmp_path, text).actual.p_badger == 0


def test_missing_keys_share_one_sentence():
    with pytest.raises(
        InputError, match=r"^prior, death_rate, good and bad are missing\. Add them"
    ):
        load({"steps": 5})
