"""The compiled kernel is cached on disk, and compiled again if the cache is stale or damaged."""

import numba
import pytest

from foxabm import InputError, simulate
from foxabm.common import provenance
from foxabm.common.compiling import compiled


def double(x):
    return 2 * x


def was_cached():
    """Return whether a new numba dispatcher, which has nothing in memory, loads from the disk."""
    function = compiled(double)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert [was_cached(), was_cached()] == [False, True]
    return tmp_path


def test_a_change_to_any_source_file_compiles_again(folder, monkeypatch):
    monkeypatch.setattr(provenance, "fingerprint", lambda: "another")
    assert [was_cached(), was_cached()] == [False, True]
    assert len(list(folder.rglob("*.kernel"))) == 1


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:900] + bytes(50) + b[950:][::-1]]
)
def test_a_damaged_cache_compiles_again(folder, damage):
    (file,) = folder.rglob("*.kernel")
    file.write_bytes(damage(file.read_bytes()))
    assert [was_cached(), was_cached()] == [False, True]


def test_without_a_compiler_the_fast_engine_is_refused_with_advice(simple, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(InputError, match=r"NUMBA_DISABLE_JIT.*mesa"):
        simulate(simple.policy, 10, engine="fast")
