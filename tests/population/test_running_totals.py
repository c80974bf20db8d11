import numpy as np
import pandas as pd
import pytest

from foxabm import Fox, InputError, simulate
from foxabm.common import disk
from foxabm.population.records.parquet_parts import join_parts
from tests.paths import not_on_windows, set_home

OPTIONS = {"engine": "fast", "chunk": 1000, "workers": 1}


def interrupt(stage, done, total):
    if done >= 3000:
        raise KeyboardInterrupt


def begin(policy, folder, **options):
    with pytest.raises(KeyboardInterrupt):
        simulate(policy, 5000, folder=folder, progress=interrupt, **OPTIONS | options)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.table, expected.table, check_exact=True)
    for name, array in found.tally.arrays().items():
        np.testing.assert_allclose(array, getattr(expected.tally, name), rtol=1e-12)


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)


DAMAGE = {
    "lost": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "altered": flip_a_byte,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("part", [0, 1, 2])
def test_rows_that_were_lost_or_damaged_are_made_again(simple, tmp_path, damage, part):
    begin(simple.policy, tmp_path, seed=1)
    DAMAGE[damage](sorted(tmp_path.glob("parts/*"))[part])
    resumed = simulate(simple.policy, 5000, seed=1, folder=tmp_path, **OPTIONS | {"chunk": 700})
    assert_same(resumed, simulate(simple.policy, 5000, seed=1, **OPTIONS))
    assert {path.name for path in tmp_path.iterdir()} == {"checkpoint.npz", "foxes.parquet"}


@pytest.mark.parametrize("damage", DAMAGE)
def test_so_is_the_finished_table(simple, tmp_path, damage):
    simulate(simple.policy, 5000, seed=1, folder=tmp_path, **OPTIONS)
    DAMAGE[damage](tmp_path / "foxes.parquet")
    again = simulate(simple.policy, 5000, seed=1, folder=tmp_path, **OPTIONS)
    assert_same(again, simulate(simple.policy, 5000, seed=1, **OPTIONS))


def test_a_call_without_a_seed_resumes_with_the_one_that_it_drew(simple, tmp_path):
    begin(simple.policy, tmp_path)
    first, second = (simulate(simple.policy, 5000, folder=tmp_path, **OPTIONS) for _ in range(2))
    assert first.seed == second.seed
    assert_same(second, simulate(simple.policy, 5000, seed=first.seed, **OPTIONS))
    with pytest.raises(InputError, match="its seed"):
        simulate(simple.policy, 5000, seed=first.seed + 1, folder=tmp_path, **OPTIONS)


def test_an_edited_fox_class_does_not_get_the_old_foxes(simple, tmp_path):
    def digs_of(digs):
        class Mine(Fox):
            def decide(self, cue):
                return digs

        return simulate(simple.policy, 20, seed=1, fox_class=Mine, folder=tmp_path).table.digs

    assert digs_of(True).equals(digs_of(True))
    with pytest.raises(InputError, match="fox class now gives other results"):
        digs_of(False)


def test_work_by_other_code_is_not_resumed(simple, tmp_path, monkeypatch):
    begin(simple.policy, tmp_path)
    monkeypatch.setattr("foxabm.common.provenance.fingerprint", lambda: "upgraded")
    with pytest.raises(InputError, match="its foxabm"):
        simulate(simple.policy, 5000, folder=tmp_path, **OPTIONS)


def test_a_table_that_was_already_there_is_neither_used_nor_replaced(simple, tmp_path):
    (tmp_path / "foxes.parquet").write_text("mine")
    with pytest.raises(InputError, match="would be replaced"):
        simulate(simple.policy, 10, folder=tmp_path)
    assert (tmp_path / "foxes.parquet").read_text() == "mine"


@pytest.mark.parametrize(
    "name",
    [
        not_on_windows("run-14:30"),
        "~/x",
        "~no such user",
        "cost=5",
        "a b#d%20[e]",
        not_on_windows("a b#c?d%20[e]"),
    ],
)
def test_any_name_will_do_for_the_folder(simple, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    set_home(monkeypatch, tmp_path)
    stored = simulate(simple.policy, 2000, seed=1, folder=name, **OPTIONS)
    assert_same(stored, simulate(simple.policy, 2000, seed=1, **OPTIONS))
    assert (tmp_path / name.removeprefix("~/") / "foxes.parquet").exists()


def test_columns_that_differ_between_chunks_get_a_type_that_holds_both(tmp_path):
    chunks = [
        {"mood": [1, 2], "met": [None, None], "flag": [True, False], "odd": [1, 2]},
        {"mood": [0.5, 1], "met": ["a", None], "flag": [2, 3], "odd": ["x", 4], "late": [7, 8]},
    ]
    parts = [tmp_path / "0", tmp_path / "1"]
    for path, chunk in zip(parts, chunks, strict=True):
        with path.open("wb") as file:
            disk.write_parquet(pd.DataFrame(chunk), file)
    join_parts(parts, tmp_path / "whole")
    whole = disk.read_parquet(tmp_path / "whole")
    assert whole.astype(object).where(whole.notna(), None).to_dict("list") == {
        "mood": [1, 2, 0.5, 1],
        "met": [None, None, "a", None],
        "flag": [1, 0, 2, 3],
        "odd": ["1", "2", "x", "4"],
        "late": [None, None, 7, 8],
    }
