"""Run foxabm with a mutation (a planted bug) in its source, for `analysis.mutation`.

CASES lists the runs, `run` makes one, and `apart` does so in a new process in which some of
foxabm's files have been given other text. No file on disk is changed. This module must not import
foxabm at its top, since the mutation has to be in place before foxabm is first imported.
"""

import multiprocessing
import os
import resource
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

PACKAGE = Path(__file__).resolve().parent.parent / "foxabm"
BYTES = 8 * 2**30  # a run that needs more counts as a crash
_NOT_SHARES = {"route", "world", "step", "payoff", "error", "born", "alive"}
# A mean number of episodes is multiplied by this, so that a move of 0.1 counts as one of 0.03 in a
# share does. It varies about three times as much as a share from one sample of foxes to the next.
_SCALE_OF_MEAN_EPISODES = 0.3

_BY_FILE = """
prior = "45%"
discount = 0.9
reward = 1
cost = 1.2
steps = "lifespan"
good = { p_badger = "1/4", reward = 1.5 }
bad = { p_badger = 0.7, cost = 2 }
"""
_RABBIT_CUE = {"mean": 0, "sd": 0.5}
_DELTA = {"rule": "delta", "badger_rate": 0.4, "rabbit_rate": 0.1}


class Case(NamedTuple):
    """The inputs of one run: a scenario, changes to its keys, and the method of solving it."""

    scenario: str  # a bundled name, or the text of a file
    changes: dict[str, Any]
    custom_learner: bool = False  # whether to use the learner that `run` defines
    method: str = "auto"


CASES = {
    "simple": Case("simple", {}),
    "cues": Case("cues", {}),
    "own stakes, from a file": Case(_BY_FILE, {"learner.optimism": 0.8}),
    "myopic, with exposure": Case(
        "simple",
        {"steps": 10, "prior": 0.4, "learner.rule": "myopic"}
        | {"exposure.first_step": 7, "exposure.last_step": 8},
    ),
    "switching, in a vicious circle": Case(
        "simple",
        {"steps": 10, "vicious_circle.strength": 0.3}
        | {"switching.to_bad": 0.03, "switching.to_good": 0.1},
    ),
    "a known end, with lapses": Case(
        "simple", {"steps": 8, "learner.knows_end": True, "learner.lapse": 0.2}
    ),
    "noise and weights": Case(
        "simple",
        {"steps": 10, "learner": {"noise": 0.4, "bias": -0.3, "badger_weight": 2}}
        | {"learner.rabbit_weight": 0.7},
    ),
    "delta": Case("simple", {"steps": 10, "prior": 0.3, "learner": _DELTA}),
    "noisy delta, with cues": Case(
        "cues",
        {"steps": 8, "cost": 3, "learner": {"rule": "delta", "rate": 0.3, "first_value": 0.6}}
        | {"learner.noise": 0.3, "learner.cue_weight": 0.8},
    ),
    "exposure up to a cue, in an actual world": Case(
        "cues",
        {"steps": 8, "exposure": {"first_step": 6, "last_step": 8, "up_to_cue": 0.8}}
        | {"actual": {"p_badger": 0.3, "badger_cue": {"mean": 1.5, "sd": 0.6}}}
        | {"actual.rabbit_cue": _RABBIT_CUE, "learner.optimism": 0.7},
    ),
    "full feedback, with cues and switching": Case(
        "cues",
        {"steps": 8, "learner.full_feedback": True, "learner.bias": 0.4}
        | {"switching.to_bad": 0.05, "switching.to_good": 0.02},
    ),
    "a user's learner": Case("cues", {"steps": 4, "cost": 3, "learner.rate": 0.4}, True),
    "the paper's grid": Case("cues", {"steps": 8}, method="paper"),
    "episodes, with exposure and switching": Case(
        "simple",
        {"steps": 12, "episodes.lasting": 2, "exposure": {"first_step": 5, "last_step": 8}}
        | {"switching.to_bad": 0.05, "switching.to_good": 0.1},
    ),
    "episodes, with cues": Case("cues", {"steps": 8, "bad.p_badger": 0.3, "episodes.belief": 0.6}),
    "episodes, resampled": Case(
        "cues",
        {"steps": 6, "cost": 3, "learner": {"rule": "delta", "rate": 0.5, "first_value": 0.6}}
        | {"learner.noise": 1, "learner.stickiness": 0.3, "episodes": {}},
    ),
}


class Result(NamedTuple):
    """The verdict of one run, and every share that it reported."""

    verdict: str
    shares: dict[tuple, float]  # with the keys that `_shares` gives


def run(case: Case, **options: Any) -> Result:
    """Run a case from seed 1. `options` are passed on to `foxabm.run`."""
    import foxabm

    class CueAvoider(foxabm.Learner):
        """A delta learner that is less willing to dig at higher cues."""

        rate = foxabm.Parameter(0.1, 0, 1)

        def start(self):
            return 0.5

        def advantage(self, state, cue):
            return state + 0.3 - 0.5 * cue

        def learn(self, state, cue, dug, outcome):
            return state + self.rate * dug * (np.nan_to_num(outcome) - state)

    source = case.scenario
    if "\n" in source:
        Path(source := "scenario.toml").write_text(case.scenario)
    scenario = foxabm.load(
        source, case.changes, learner=CueAvoider() if case.custom_learner else None
    )
    found = foxabm.run(scenario, seed=1, method=case.method, **options)
    shares = {
        key: share * (_SCALE_OF_MEAN_EPISODES if "mean_episodes" in key else 1)
        for key, share in _shares(found)
        if not np.isnan(share)
    }
    return Result(found.summary.get("validation", {}).get("verdict", "none"), shares)


def _shares(found: Any) -> Iterator[tuple[tuple, float]]:
    """Yield (key, share) for each share in a run's summary and in five of its tables.

    Those are the tables that hold both routes or every step. A key says where the share is stored,
    and its last item is the route.
    """
    for route in ("exact", "simulated"):
        for world, shares in found.summary[route].items():
            for name in shares.keys() - _NOT_SHARES:
                yield ("summary", world, name, route), shares[name]
    for row in found.tables["shares"].to_dict("records"):
        for name in row.keys() - _NOT_SHARES:
            yield ("shares", row["world"], name, row["route"]), row[name]
    for row in found.tables["history"].to_dict("records"):
        for name in row.keys() - _NOT_SHARES:
            yield ("history", row["world"], row["step"], name, "exact"), row[name]
    for route in ("exact", "simulated"):
        for row in found.tables["dig_rate"].to_dict("records"):
            yield ("digs", row["world"], row["step"], route), row[route]
        if "episodes" in found.tables:
            for row in found.tables["episodes"].to_dict("records"):
                yield ("episodes", row["world"], row["step"], row["measure"], route), row[route]
        for row in found.tables["beliefs"].to_dict("records"):
            yield (
                ("bars", row["world"], round(row["low"], 6), round(row["high"], 6), route),
                row[route],
            )


def apart(task: Callable[[Case], Any], case: Case, sources: dict[Path, str], seconds: int) -> Any:
    """Return `task(case)`, computed in a new process that imports `sources` in place of files.

    `sources` maps a file's path to the text to use for it. The result is None if the task raises an
    error, dies, or takes more than `seconds`.
    """
    context = multiprocessing.get_context("forkserver")
    libraries = ["mesa", "pandas", "pyarrow.parquet", "scipy.sparse.linalg", "unittest.mock"]
    libraries += ["filelock", "pyarrow.csv", "pydantic.functional_validators", "pydantic.main"]
    context.set_forkserver_preload(libraries)
    ours, theirs = context.Pipe(duplex=False)
    with tempfile.TemporaryDirectory() as folder:
        process = context.Process(target=_work, args=(theirs, folder, task, case, sources))
        process.start()
        theirs.close()
        try:
            return ours.recv() if ours.poll(seconds) else None
        except EOFError:
            return None
        finally:
            process.kill()  # any workers that a mutation has started end with it
            process.join()


def _work(pipe: Any, folder: str, task: Callable, case: Case, sources: dict[Path, str]) -> None:
    """In the new process, make imports use `sources`, do the task, and send back its result."""
    os.chdir(folder)
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    warnings.simplefilter("ignore")
    unchanged = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> Any:
        text = sources.get(Path(loader.path))
        return unchanged(loader, name) if text is None else compile(text, loader.path, "exec")

    SourceFileLoader.get_code = get_code
    with suppress(Exception):
        pipe.send(task(case))
