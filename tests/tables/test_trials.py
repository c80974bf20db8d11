"""Tests of reading observed trials: column names, choice codes, options, order and row numbers."""

import io

import numpy as np
import pandas as pd
import pytest

from foxabm import InputError
from foxabm.tables import ReadingOptions, delimited, read_trials

HEADER = "fox,step,dug,outcome\n"


def with_choices(*codes):
    return HEADER + "".join(f"a,{step},{code},1\n" for step, code in enumerate(codes, 1))


def test_rows_are_sorted_and_keep_their_numbers_and_zeros(read):
    trials = read("A title\n\n" + HEADER + "10,2,0,\n007,5,1,-1\n\n7,1,1,0\n10,1,1,2\n9,1,0,NA\n")
    rows = trials.rows
    assert rows.fox.tolist() == ["007", "7", "9", "10", "10"]
    assert rows.step.tolist() == [5, 1, 1, 1, 2]
    assert rows.index.tolist() == [5, 7, 9, 8, 4]
    assert rows.dug.tolist() == [True, True, False, True, False]
    assert rows.badger.tolist() == [True, False, False, False, False]
    assert rows.occupant_given.tolist() == [True, True, False, True, False]


def test_aliases_are_recognised_and_reported(read):
    trials = read("id,subjID,session,time,Trial,Choice,outcome\n1,s1,1,0.4,1,yes,1\n")
    assert trials.headings == {
        "fox": "subjID",
        "step": "Trial",
        "dug": "Choice",
        "outcome": "outcome",
    }
    trials = read("subject,fox,trial,Step,choice,dug,outcome\na,b,1,2,left,1,1\n")
    assert (trials.rows.fox.item(), trials.rows.step.item(), trials.log.notes) == ("b", 2, [])


def test_two_aliases_of_one_rank_are_ambiguous(read):
    text = "subject,participant,choice,outcome\na,b,1,1\n"
    with pytest.raises(InputError, match=r"could be fox: subject, participant.*columns={.fox"):
        read(text)
    assert read(text, {"fox": "participant"}).rows.fox.item() == "b"


def test_a_mapped_name_may_differ_from_another_only_in_case(read):
    trials = read("fox,c,C,O\na,0.5,1,-1\n", {"cue": "c", "dug": "C", "outcome": "o"})
    assert trials.rows[["cue", "dug", "outcome"]].to_numpy().tolist() == [[0.5, True, -1]]


@pytest.mark.parametrize("codes", ["1 0 ", "1.0 0.0 NaN", "TRUE FALSE NA", "Yes no ."])
def test_the_usual_choice_codes_need_no_flags(read, codes):
    rows = read(with_choices(*codes.split(" "))).rows
    assert rows.dug.tolist() == [True, False, False]
    assert rows.missed.tolist() == [False, False, True]
    assert np.isnan(rows.outcome.iloc[2])


@pytest.mark.parametrize(
    ("codes", "flags", "listed"),
    [
        ("1 2", {}, "1, 2"),
        ("1 -1 0", {}, "-1, 0, 1"),
        ("go stay", {}, "go, stay"),
        ("1 2", {"dug": 2}, "1, 2"),
        ("1 -1 0", {"dug": 1, "passed": -1}, "-1, 0, 1"),
        ("1 -1 0", {"missed": 0}, "-1, 0, 1"),
    ],
)
def test_other_codes_are_never_guessed(read, codes, flags, listed):
    with pytest.raises(InputError, match=f"values {listed}, .*dug=.*passed=.*missed="):
        read(with_choices(*codes.split()), **flags)


def test_other_choice_codes_can_be_given(read):
    rows = read(with_choices("1.0", "-1", "0", "9", ""), dug=1, passed="-1", missed=[0, 9]).rows
    assert rows.dug.tolist() == [True, False, False, False, False]
    assert rows.missed.tolist() == [False, False, True, True, True]
    assert read(with_choices(1, 0), dug=0, passed=1).rows.dug.tolist() == [False, True]
    with pytest.raises(InputError, match="both dug= and passed="):
        ReadingOptions(dug="1.0", passed=1)


def test_no_response_may_be_a_pass(read):
    text = with_choices("space", "None")
    assert read(text, dug="space").rows.missed.tolist() == [False, True]
    for table in (read(text, dug="space", passed="None"), read(text, dug="space", passed="none")):
        assert not table.rows.missed.any()
    frame = pd.DataFrame({"fox": 1, "dug": ["space", None], "outcome": 1})
    assert not read_trials(frame, ReadingOptions(dug="space", passed="None")).rows.missed.any()


SESSIONS = "subject,session,drug,trial,choice,outcome\n" + "".join(
    f"{subject},{session}.0,{subject % 2},{trial},1,{session}\n"
    for subject in range(12)
    for session in (1, 2)
    for trial in (1, 2)
)


def test_where_and_extra_columns(read):
    trials = read(SESSIONS, where={"Session": 2, "fox": ["3", 4]}, extra=["drug"])
    assert trials.rows.outcome.tolist() == [2] * 4
    assert trials.extra.drug.tolist() == ["1", "1", "0", "0"]
    # The header is row 1 and each subject has four rows, of which session 2 is the last two.
    assert trials.extra.index.tolist() == trials.rows.index.tolist() == [16, 17, 20, 21]
    assert trials.log.account(4) == (
        'Rows used: 4 of 48. Left out: 24 failing the condition "session is 2"; '
        '20 failing the condition "subject is 3 or 4".'
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "row 4 repeats trial 1 of subject 0, which row 2 has.*where="),
        ({"where": {"session": 3}}, r"no row has session = '3'.*1\.0, 2\.0"),
        ({"where": {"visit": 1}}, "no column is named visit.*session"),
        ({"where": {"subject": 1, "drug": 0}}, "no row where subject is 1 and drug is 0"),
        ({"extra": ["group"]}, "no column is named group"),
        ({"columns": {"step": "session+trial"}}, "only fox and site"),
        ({"columns": {"deck": "drug"}}, "'deck' is not known"),
        ({"where": "session=2"}, "must be a dict"),
    ],
)
def test_options_that_do_not_fit_the_table(read, options, message):
    with pytest.raises(InputError, match=message):
        read(SESSIONS, **options)


def test_the_options_convert_to_command_line_flags():
    reading = ReadingOptions({"site": ["block", "deck"]}, {"visit": [1.0, 2]}, dug=1, passed=-1)
    assert reading.options() == {
        "column": ["site=block+deck"],
        "where": ["visit=1", "visit=2"],
        "dug": ["1"],
        "passed": ["-1"],
        "missed": [],
    }


def test_joined_sites_stay_apart_and_steps_may_restart_in_each(read):
    text = "fox,block,deck,step,dug,outcome\n" + "".join(
        f"a,{site},{step},1,1\n" for site in ("1,11", "11,1", "1+,1", "1,+1") for step in (1, 2)
    )
    rows = read(text, {"site": "block+deck"}).rows
    assert rows.groupby("site", observed=True).step.apply(list).tolist() == [[1, 2]] * 4


def test_one_repeated_step_among_interleaved_sites_is_an_error(read):
    text = "fox,site,step,dug,outcome\n" + "".join(f"a,{k % 2},{k},1,1\n" for k in range(1, 30))
    with pytest.raises(InputError, match="row 31 repeats step 8 of fox a, which row 9"):
        read(text + "a,1,8,1,1\n")


def test_a_column_like_a_site_is_not_guessed(read):
    trials = read("fox,step,deck,dug,outcome\na,1,A,1,1\n")
    assert ("site" in trials.rows, trials.other_headings) == (False, ["deck"])


@pytest.mark.parametrize(
    ("times", "options", "outcomes"),
    [
        ("3 1 2", {}, [2, 3, 1]),
        ("0.5 7.25 9", {}, [1, 2, 3]),
        ("10:31 10:32 10:33", {}, [1, 2, 3]),
        ("512 380 444", {"step": ""}, [1, 2, 3]),
        ("5.5 3.25 4.5", {"step": "time"}, [2, 3, 1]),
    ],
)
def test_time_orders_trials_only_if_it_is_not_a_reaction_time(read, times, options, outcomes):
    text = "fox,time,dug,outcome\n"
    text += "".join(f"a,{time},1,{k}\n" for k, time in enumerate(times.split(), 1))
    rows = read(text, options).rows
    assert (rows.outcome.tolist(), rows.step.tolist()) == (outcomes, [1, 2, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fox,time,dug,outcome\na,512,1,1\na,380,1,1\n", "time neither counts steps"),
        (HEADER + "a,1,1,1\na,2,1,\n", "row 3: outcome is missing after a dig"),
        (HEADER + "a,1,1,1\n,2,1,1\n", "row 3: fox is missing"),
        (HEADER + "a,1,1,1\na,,1,1\n", "row 3: step is missing"),
        (HEADER + "a,1,1,1\na,2,1,inf\n", "row 3: outcome = 'inf' is not a finite"),
        (HEADER + "a,1,yes,1\nTotal,1,,1\n", "row 3: fox = 'Total' marks a summary"),
        (HEADER + 'a,1,1,"1,500"\n', "row 2: .* decimals or thousands"),
        ("fox,cue,dug,outcome\na,1,1,1\na,,,\na,,0,\n", "row 4: cue is missing"),
        ("fox,site,dug,outcome\na,x,1,1\na,,0,\n", "row 3: site is missing"),
        ('fox,dug,outcome,note\na,1,1,"open\na,0,1,x\n', "row 2 opens a quote"),
    ],
)
def test_an_unreadable_row_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_another_column_determines_the_decimal_mark(read):
    text = "fox;cue;dug;outcome\na;{};1;1,500\n"
    assert read(text.format("0,5")).rows.outcome.item() == 1.5
    assert read(text.format("0.5")).rows.outcome.item() == 1500


def test_the_badger_column_overrides_the_sign_of_the_outcome(read):
    rows = read("fox,dug,outcome,badger\na,1,0,TRUE\na,1,-1,\na,1,-1,0\na,0,,\n").rows
    assert rows.badger.tolist() == [True, True, False, False]


def test_names_that_look_the_same_are_one_subject(read):
    names = ["Zo\u00eb A", "Zoe\u0308 A", "Zo\u00eb\xa0A ", "Zo\u00e9 A", "Nan"]
    content = b"fox,dug,outcome\n" + "".join(f"{n},1,1\n" for n in names).encode()
    trials = read(content + "Zo\u00eb A,1,1\n".encode("cp1252"))
    assert sorted(trials.rows.fox.value_counts()) == [1, 1, 4]
    assert read(HEADER + "501.0,1,1,1\n501,2,1,1\n").rows.fox.tolist() == ["501", "501"]
    assert read(HEADER + "1.0,1,1,1\n1.10,1,1,1\n1.1,1,1,1\n").rows.fox.nunique() == 3
    (caution,) = read("fox,site,dug,outcome\na,left,1,1\na,LEFT,1,1").log.cautions
    assert "both 'LEFT' and 'left'" in caution


def test_an_index_counts_as_columns():
    frame = pd.read_csv(io.StringIO(HEADER + "7,2,1,-1\n7,1,0,0\n"))
    for table in (frame.set_index(["step", "fox"]), frame.set_index("fox", drop=False)):
        rows = read_trials(table).rows
        assert (rows.fox.tolist(), rows.outcome.tolist()) == (["7", "7"], [0, -1])


@pytest.mark.parametrize("block", [1, 30, 200, 10**6])
def test_row_numbers_are_right_across_regular_and_irregular_blocks(read, monkeypatch, block):
    """Each row's outcome is its own number in a spreadsheet."""
    monkeypatch.setattr(delimited, "_BLOCK", block)
    header = "fox,note,dug,outcome,more"
    plain = "a,x,1,{},y"
    odd = ["", ",,,,", header, "a,,1,{}", 'a,"two\nlines",1,{},y', 'a,5" disk,1,{},"x\ny"']
    forms = np.random.default_rng(1).choice([plain] * 12 + odd, 80)
    lines = [form.format(number) for number, form in enumerate(forms, 2)]
    rows = read("\n".join([header, *lines])).rows
    expected = [number for number, form in enumerate(forms, 2) if "{}" in form]
    assert rows.index.tolist() == rows.outcome.tolist() == expected
