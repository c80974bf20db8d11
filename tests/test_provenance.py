import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import cloudpickle
import pytest

import foxabm
from foxabm.common.provenance import fingerprint, fingerprint_of

SOURCE = """
import dataclasses, enum, functools, logging, threading
import numpy as np

LIMIT = 10
TABLE = np.array([11.0, 0.5])
NAMES = {"a", "b", "c", "twelve"}
log = logging.getLogger("mine")
unused = 99
rate = 98

class Mood(enum.Enum):
    CALM = 13

@dataclasses.dataclass
class Settings:
    scale: float = 14

settings = Settings(scale=15)

@functools.cache
def cached(x):
    return x + 16

def helper(x, shift=17, *, stretch=18):
    return helper(x - 1) if x > LIMIT else cached(x) + shift * stretch

def scaled(factor):
    return lambda self, x: factor * x

class Base:
    def start(self):
        return 19

class Mine(Base):
    rate = 20
    times = scaled(21)
    partly = functools.partial(helper, 22)
    lock = threading.Lock()

    def __init__(self, value=0):
        super().__init__()
        self.value = value

    def learn(self, x):
        log.debug("learning")
        return [helper(y) + 23 for y in TABLE if x in NAMES], Mood.CALM, settings, self.rate

    @property
    def belief(self):
        return 24

    @staticmethod
    def fixed():
        return np.tanh(25)
"""


def define(source):
    namespace = {}
    exec(source, namespace)
    return namespace["Mine"]


@pytest.mark.parametrize(
    "old", [*map(str, range(10, 12)), "twelve", *map(str, range(13, 26)), "tanh"]
)
def test_every_edit_that_could_change_a_fox_is_noticed(old):
    assert SOURCE.count(old) == 1
    edited = SOURCE.replace(old, "sinh" if old == "tanh" else "7")
    assert fingerprint_of(define(edited)) != fingerprint_of(define(SOURCE))


def test_comments_and_names_that_it_does_not_use_change_nothing():
    edited = "# A note.\n\n" + SOURCE.replace("99", "7").replace("98", "7")
    assert fingerprint_of(define(edited)) == fingerprint_of(define(SOURCE))


def test_an_object_counts_with_its_values():
    mine = define(SOURCE)
    assert fingerprint_of(mine(1)) == fingerprint_of(mine(1)) != fingerprint_of(mine(2))


def test_using_and_pickling_a_fox_class_changes_nothing(simple):
    class Bold(foxabm.Fox):
        def decide(self, cue):
            return True

    before = fingerprint_of(Bold)
    foxabm.simulate(simple.policy, 10, seed=1, fox_class=Bold)
    pickle.loads(cloudpickle.dumps(Bold))
    assert fingerprint_of(Bold) == before


def printed(code, folder, hash_seed=0):
    environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
    command = [sys.executable, "-B", "-c", f"from foxabm.common.provenance import *\n{code}"]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).strip()


def test_a_new_process_agrees_until_a_module_that_the_class_uses_is_edited(tmp_path):
    late = "    def late(self):\n        from second import GAIN\n        return GAIN * first.f()\n"
    (tmp_path / "mine.py").write_text("import first\n" + SOURCE + late)
    (tmp_path / "first.py").write_text("def f():\n    return 1\n")
    (tmp_path / "second.py").write_text("GAIN = 1\n")
    code = "import mine; print(fingerprint_of(mine.Mine()))"
    seen = {printed(code, tmp_path, hash_seed) for hash_seed in (1, 2, 3)}
    assert len(seen) == 1
    for path in (tmp_path / "first.py", tmp_path / "second.py"):
        path.write_text(path.read_text().replace("1", "2"))
        seen.add(printed(code, tmp_path))
    assert len(seen) == 3


def test_foxabm_knows_its_own_source_wherever_it_is(tmp_path):
    skip = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(Path(foxabm.__file__).parent, tmp_path / "foxabm", ignore=skip)
    luck = copy / "population" / "random_streams.py"
    luck.write_bytes(luck.read_bytes().replace(b"\n", b"\r\n"))
    assert printed("print(fingerprint())", tmp_path) == fingerprint()
    luck.write_text(luck.read_text() + "CHANGED = True\n")
    assert printed("print(fingerprint())", tmp_path) != fingerprint()
