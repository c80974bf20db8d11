"""Input that is far larger than any scenario is refused in a few lines, at a stated limit."""

from functools import reduce
from pathlib import Path

import pytest

from foxabm import InputError, load
from foxabm.scenario import bundled_text

SIMPLE = bundled_text("simple")


def read(tmp_path, text):
    (path := tmp_path / "s.toml").write_bytes(text.encode())
    return load(path)


def nested(wrap, levels):
    return reduce(lambda inner, _: wrap(inner), range(levels), 1)


# The second line of a file, and what the error says of it.
LINES = {
    "dotted key": (
        "x." * 30_000 + "x = 1",
        "line 2: .* 60,005 characters, past the limit of 1,000",
    ),
    "table header": ("[" + "x." * 300 + "x]", "line 2: .* 300 dots, past the limit of 50"),
    "many keys": ("".join(f"k{n} = 1\n" for n in range(40_000)), "limit of 1,000.*: k0, k1, k2.$"),
    "integer": ("x = " + "7" * 9_000, "line 2: .*limit of 1,000"),
    "hexadecimal": ("x = 0x" + "f" * 900, "value of x is longer than the limit"),
    "lists": ("x = " + "[" * 5_000 + "]" * 5_000, "line 2: .*nested past the limit of 10"),
    "tables": ("x = " + "{x = " * 12, "line 2: .*nested past the limit of 10"),
    "a bracket on each line": ("x = " + "[\n" * 900, "line 2: .*not closed"),
    "open bracket": ("x = [[", "line 2: .*not closed"),
    "open string": ('x = """', "line 2: .*not closed"),
}


@pytest.mark.parametrize("name", LINES)
def test_an_outsized_file_is_refused_by_name(tmp_path, name):
    line, words = LINES[name]
    with pytest.raises(InputError, match=rf"s\.toml: .*{words}") as error:
        read(tmp_path, f"# a comment\n{line}\n{SIMPLE}")
    assert len(str(error.value).replace(str(tmp_path), "")) < 300


def test_comments_spaces_and_blank_lines_count_towards_no_limit(tmp_path):
    padded = SIMPLE.replace("0.25", "1" + " " * 200_000 + "/ 4")
    comments = "# " + "[." * 50_000 + "\r" * 200_000 + "# a = b\n" * 5_000
    assert read(tmp_path, comments + padded) == load("simple")


def test_only_the_first_unknown_keys_are_listed(tmp_path):
    with pytest.raises(InputError, match="first 10 of 300 problems") as error:
        read(tmp_path, "".join(f"k{n} = 1\n" for n in range(300)) + SIMPLE)
    assert str(error.value).count("unknown key") == 10


VALUES = {
    "integer": lambda: 10**50_000,
    "text": lambda: "{" + "x." * 30_000 + "x = 1}",
    "long key": lambda: {"x." * 30_000: 1},
    "many keys": lambda: dict.fromkeys(map(str, range(50_000)), 1),
    "deep tables": lambda: nested(lambda inner: {"x": inner}, 5_000),
    "deep lists": lambda: nested(lambda inner: [inner], 5_000),
    "doubling lists": lambda: nested(lambda inner: [inner, inner], 80),
}


@pytest.mark.parametrize("name", VALUES)
def test_an_outsized_mapping_or_change_is_refused(name):
    keys = {"prior": VALUES[name]()}
    for arguments in (["simple", keys], [load("simple").to_dict() | keys]):
        with pytest.raises(InputError, match="the limit of") as error:
            load(*arguments)
        assert len(str(error.value)) < 300


@pytest.mark.skipif(not Path("/dev/zero").exists(), reason="there is no endless device here")
def test_an_endless_device_is_refused():
    with pytest.raises(InputError, match="/dev/zero goes on past the limit of 1,000,000 bytes"):
        load("/dev/zero")
