"""Tests of files as experiment software, R and Stata write them: none is misread in silence."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from foxabm import InputError
from foxabm.tables import ReadingOptions, delimited, read_trials


def choices(trials):
    rows = trials.rows
    return np.select([rows.missed, rows.dug], ["missed", "dug"], "passed").tolist()


@pytest.mark.parametrize("blank", ["NA", "#N/A", "NaN", "N/A", "#REF!"])
def test_a_mark_for_a_missing_name_is_a_blank(read, blank):
    header = "fox,site,arm,dug,outcome\n"
    groups = read(f'{header}a,x,{blank},1,1\nb,x,None,1,1\nc,x,"6""",1,1\n', extra=["arm"]).extra
    assert groups.arm.tolist() == ["", "None", '6"']
    for row, column in ((f"{blank},x,y,1,1", "fox"), (f"a,{blank},y,1,1", "site")):
        with pytest.raises(InputError, match=f"row 2: {column} is missing"):
            read(header + row)


BLOCKS = "fox,step,site,dug,outcome\n" + "".join(
    f"a,{step},{site},1,{k}\n"
    for k, (step, site) in enumerate(zip("123123", "xxyyyx", strict=True))
)


def test_steps_that_restart_in_blocks_of_mixed_sites_are_doubted(read):
    (caution,) = read(BLOCKS).log.cautions
    assert "restart in each block" in caution
    assert 'columns={"step": ""}' in caution
    assert read(BLOCKS, {"step": ""}).rows.outcome.tolist() == [0, 1, 2, 3, 4, 5]
    with pytest.raises(InputError, match=r'numbering of step restarts.*"step": ""') as error:
        read(BLOCKS.replace("y", "x"))
    assert "Remove" not in str(error.value)


def test_steps_that_restart_at_each_site_may_come_in_any_order(read):
    table = pd.DataFrame({"fox": 1, "site": np.repeat([1, 2], 30), "step": [*range(30)] * 2})
    table = table.assign(dug=1, outcome=1)
    for rows in (
        table,
        table[::-1],
        table.sort_values("step"),
        table.sample(frac=1, random_state=1),
    ):
        assert read_trials(rows).log.cautions == []


@pytest.mark.parametrize("word", ["None", "null", "NA"])
def test_a_blank_is_not_the_word_that_the_column_also_holds(read, word):
    text = f"fox,dug,outcome\na,go,1\na,{word},\na,,\n"
    assert choices(read(text, dug="go", passed=word)) == ["dug", "passed", "missed"]


@pytest.mark.parametrize("codes", ["f None", "F 1", "n None", "f y"])
def test_a_lone_letter_is_a_key_and_not_a_word_for_no(read, codes):
    with pytest.raises(InputError, match=f"does not know what '{codes[0]}' means"):
        read("fox,dug,outcome\n" + "".join(f"a,{code},1\n" for code in codes.split()))


def test_letters_beside_their_opposites_need_no_codes(read):
    assert choices(read("fox,dug,outcome\na,T,1\na,F,\nb,y,1\nb,n,\n")) == ["dug", "passed"] * 2


@pytest.mark.parametrize("space", ['" "', " "])
@pytest.mark.parametrize("gap", ["", "\n"])
def test_the_space_bar_is_not_a_blank(read, space, gap):
    text = f"fox,outcome,dug\na,1,{space}\n{gap}a,,null\na,,\n"
    assert choices(read(text, dug=" ", passed="null")) == ["dug", "passed", "missed"]


def test_rows_of_instructions_are_counted_apart_from_missed_trials(read):
    text = "Lab 4\nfox,site,dug,outcome\na,,,\na,x,go,1\na,x,,\n\na,null,null,\n,,,\na,x,null,\n"
    trials = read(text, dug="go", passed="null")
    assert choices(trials) == ["dug", "missed", "passed"]
    assert trials.log.left_out == {"above the header": 1, "empty": 2, "holding no trial": 2}


def test_trials_below_another_table_are_read(read):
    part = "fox,dug,outcome\n{},1,1\n\nSummary\nmean,sd\n0.5,0.1\n"
    trials = read(part.format("a") + part.format("b"))
    assert trials.rows.fox.tolist() == ["a", "b"]
    assert trials.log.left_out == {"empty": 2, "in another table": 6, "repeating the header": 1}


def as_r(delimiter, quote, last):
    """Return three subjects' trials as R's write.table saves them, with row names."""
    header = [f"{quote}{name}{quote}" for name in ("step", "fox", "dug", "outcome", "note")]
    rows = [
        [f"{quote}{k + 1}{quote}", str(k % 2 + 1), str(k // 2), "1", "-1", last] for k in range(6)
    ]
    return "".join(delimiter.join(row) + "\n" for row in [header, *rows])


@pytest.mark.parametrize("delimiter", " \t,;")
@pytest.mark.parametrize("last", ['""', "", r'"a \"b\", c; d"'])
def test_row_names_and_quotes_from_r(read, delimiter, last):
    trials = read(as_r(delimiter, '"', last))
    assert (trials.rows.fox.tolist(), trials.log.cautions) == (list("001122"), [])


@pytest.mark.parametrize("delimiter", " \t,")
def test_row_names_that_look_like_a_spare_delimiter_are_doubted(read, delimiter):
    (caution,) = read(as_r(delimiter, "", "").replace("-1", "0"), dug=[1, 2], passed=0).log.cautions
    assert "row.names = FALSE" in caution


def test_points_that_may_separate_thousands_are_doubted(read):
    text = "fox;dug;outcome\na;1;500\na;1;-1.250\n"
    (caution,) = read(text).log.cautions
    assert "-1.250 is read as having decimals" in caution
    for clear in (
        text.replace(";", ","),
        text + "a;1;0.5\n",
        text.replace("500", "1.000").replace("250", "000"),
    ):
        assert read(clear).log.cautions == []


@pytest.mark.parametrize("block", [40, 10**6])
@pytest.mark.parametrize("apart", [1, 5])
@pytest.mark.parametrize("form", ["a,{},1,1,{}", "{1},a,{0},1,1"])
def test_rows_between_stray_quotes_do_not_vanish(read, monkeypatch, block, apart, form):
    monkeypatch.setattr(delimited, "_BLOCK", block)
    notes = {3: '"sneezed', 3 + apart: 'moved 2"'}
    header = form.replace("a", "fox").replace("1,1", "dug,outcome").format("step", "note")
    with pytest.raises(InputError, match=f"row 4 opens a quote that closes {apart} line"):
        read("\n".join([header, *(form.format(k, notes.get(k, "")) for k in range(1, 12))]))


@pytest.mark.parametrize(
    "note", ["tired,\nhungry, bored, cold", "<p>1</p>\n<p>2</p>", "[\n1,\n2\n]"]
)
def test_a_real_text_of_several_lines_is_one_cell(read, note):
    assert len(read(f'fox,dug,outcome,note\na,1,1,"{note}"\na,0,,\n').rows) == 2


@pytest.mark.parametrize("where", [{}, {"fox": "a"}])
@pytest.mark.parametrize("second", ["outcome,dug,fox", "x,fox,dug,outcome"])
def test_a_second_header_in_another_order_is_named(read, where, second):
    with pytest.raises(InputError, match="row 3 is a second header"):
        read(f"fox,dug,outcome\na,1,1\n{second}\n1,0,a\n", where=where)


@pytest.mark.parametrize("text", ["fox,dug,Points\na,1,1\n", "fox,dug,outcome,Points\na,1,won,1\n"])
def test_an_error_says_what_the_outcome_must_hold_and_offers_a_column(read, text):
    with pytest.raises(InputError, match=r'as a number.*columns={"outcome": "Points"}'):
        read(text)


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        ({"day": {1: "0", 2: "1", 3: "2"}}, {"where": {"day": 1}}, "also another code"),
        ({"day": {1: "10", 2: "20"}}, {"where": {"day": "<15"}}, "either could be the number"),
        ({"outcome": {1: "-5", 2: "5"}}, {}, "either could be the number"),
        ({"dug": {0: "1", 1: "0"}}, {}, "also another code"),
        ({"dug": {0: "yes", 1: "no", 9: "no"}}, {"missed": 9}, "one label to two codes"),
    ],
)
def test_stata_labels_that_can_be_read_two_ways_are_refused(tmp_path, labels, options, message):
    dug = [0, 1, 9 if "missed" in options else 1]
    table = pd.DataFrame({"fox": 1, "day": [1, 2, 3], "dug": dug, "outcome": [1, 2, 2]})
    table.to_stata(path := tmp_path / "t.dta", value_labels=labels, write_index=False)
    with pytest.raises(InputError, match=message):
        read_trials(path, ReadingOptions(**options))


def test_stata_labels_that_are_not_used_or_are_only_ids_do_no_harm(tmp_path):
    table = pd.DataFrame({"fox": [1, 2], "mood": [1, 2], "dug": 1, "outcome": 1})
    labels = {"fox": {1: "10", 2: "1"}, "mood": {1: "low", 2: "low"}}
    table.to_stata(path := tmp_path / "t.dta", value_labels=labels)
    assert read_trials(path).rows.fox.tolist() == ["1", "10"]


def test_an_index_that_no_longer_fits_a_parquet_file_is_not_used(tmp_path):
    table = pd.DataFrame({"fox": 1, "dug": 1, "outcome": [1, 2, 3, None]})
    stored = pa.Table.from_pandas(table.set_axis(pd.RangeIndex(9, 5, -1, name="trial")))
    pq.write_table(stored.slice(0, 3), path := tmp_path / "t.parquet")
    assert read_trials(path).rows.outcome.tolist() == [1, 2, 3]
    pq.write_table(pa.concat_tables([stored.slice(0, 3), stored]), path)
    with pytest.raises(InputError, match="row 7: outcome is missing"):
        read_trials(path)


@pytest.mark.parametrize("pasted", ["b;1;1;0,5", "b\t1\t1\t2"])
def test_rows_with_another_delimiter_are_refused(read, pasted):
    with pytest.raises(InputError, match="row 3 is separated by"):
        read(f"fox,step,dug,outcome\na,1,1,1\n{pasted}\n")


def test_a_long_table_further_down_that_looks_like_data_is_doubted(read):
    text = "fox,dug,outcome\na,1,1\n\nBatch 2\nfox,key,outcome\n" + "b,1,1\n" * 10
    (caution,) = read(text).log.cautions
    assert "rows from 5 are taken for another table" in caution


def test_a_space_that_was_lost_is_not_taken_for_a_pass(read):
    with pytest.raises(InputError, match="may have removed the spaces"):
        read("fox,dug,outcome\na,,1\na,,0\n", dug=" ", passed="null")


def test_row_names_from_r_beside_a_text_of_two_lines(read):
    text = as_r("\t", '"', '"fine"').replace("fine", "two\nlines", 1)
    assert read(text).rows.fox.tolist() == list("001122")


def test_a_short_practice_with_its_own_numbers_is_known_as_a_restart(read):
    text = "fox,step,dug,outcome\n" + "".join(f"a,{k},1,1\n" for k in [1, 2, *range(1, 60)])
    with pytest.raises(InputError, match="numbering of step restarts"):
        read(text)


def test_a_cue_in_words_is_offered_as_the_site(read):
    with pytest.raises(InputError, match=r'columns=\{"site": "Cue"'):
        read("fox,Cue,dug,outcome\na,fractal,1,1\n")
