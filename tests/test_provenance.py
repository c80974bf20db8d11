"""Fingerprints of foxabm's source and of a user's classes."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import cloudpickle

import foxabm
from foxabm.common.provenance import fingerprint, fingerprint_of_class
from foxabm.scenario.learner_interface import fingerprint_of_learner


def test_a_learners_fingerprint_depends_on_its_parameter_values():
    class Mine(foxabm.Learner):
        rate = foxabm.Parameter(0.1)

    assert fingerprint_of_learner(Mine()) == fingerprint_of_learner(Mine(rate=0.1))
    assert fingerprint_of_learner(Mine()) != fingerprint_of_learner(Mine(rate=0.2))


def test_using_and_pickling_a_fox_class_leaves_its_fingerprint_unchanged(simple):
    class Bold(foxabm.Fox):
        def decide(self, cue):
            return True

    before = fingerprint_of_class(Bold)
    foxabm.simulate(simple.policy, 10, seed=1, fox_class=Bold)
    pickle.loads(cloudpickle.dumps(Bold))
    assert fingerprint_of_class(Bold) == before


def printed(code, folder, hash_seed=0):
    environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
    command = [sys.executable, "-B", "-c", f"from foxabm.common.provenance import *\n{code}"]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).strip()


def test_a_fingerprint_is_the_same_in_a_new_process_until_an_imported_file_is_edited(tmp_path):
    used = {
        "mine.py": (
            "import first\n"
            "from scipy.stats import norm\n"
            "class Mine:\n"
            "    def late(self):\n"
            "        from lab.second import GAIN\n"
            "        return GAIN * first.f() * norm.cdf(1)\n"
        ),
        "first.py": "def f():\n    return 1\n",
        "lab/second.py": "from . import third\nGAIN = 1\nraise SystemExit('it was run')\n",
        "lab/third.py": "import mine\nSHIFT = 1\n",
    }
    (tmp_path / "lab").mkdir()
    for name, text in (used | {"lab/__init__.py": "", "lab/plots.py": ""}).items():
        (tmp_path / name).write_text(text)
    code = "import mine; print(fingerprint_of_class(mine.Mine))"
    seen = {printed(code, tmp_path, hash_seed=1)}
    (tmp_path / "lab/plots.py").write_text("UNUSED = 1\n")
    assert printed(code, tmp_path, hash_seed=2) in seen
    for name, text in used.items():
        (tmp_path / name).write_text(text.replace("1", "2"))
        seen.add(printed(code, tmp_path))
    assert len(seen) == 1 + len(used)


def test_foxabms_fingerprint_depends_on_its_source_and_not_on_its_location(tmp_path):
    skip = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(Path(foxabm.__file__).parent, tmp_path / "foxabm", ignore=skip)
    luck = copy / "population" / "random_streams.py"
    luck.write_bytes(luck.read_bytes().replace(b"\n", b"\r\n"))
    assert printed("print(fingerprint())", tmp_path) == fingerprint()
    luck.write_bytes(luck.read_bytes() + b"CHANGED = True\n")
    assert printed("print(fingerprint())", tmp_path) != fingerprint()
