"""Optimal learners that become anxious, simulated with Mesa and computed exactly.

This is the model of Meacham and Bergstrom (2016). A fox does not know whether its world is good or
bad, and learns by digging at burrows that hold a rabbit or a badger. After bad luck it stops
digging, and so may never correct its belief.

Whole jobs
    `run` computes a scenario and checks the result. `sweep` varies its parameters, `sensitivity`
    finds which of them matter, and `compare` sets two scenarios side by side. `check` tests another
    program's simulation. `fit` and `log_likelihood` analyse observed choices, and `recover` tests a
    planned experiment. `open_results` reads a stored job.
The stages of a run
    `load` reads a `Scenario`, and `solve` finds its policy. `propagate` computes the exact result,
    `simulate` simulates foxes, and `validate` compares the two. `trace` follows one fox.
Your own models
    To change how foxes learn, extend `BayesLearner` or `DeltaLearner`, or write a new subclass of
    `Learner`. Give it a `Parameter` for each adjustable value.
    `Fox` and `FoxModel` are the Mesa agent and model.

Bad input raises `InputError`. Use `help` on any of these names for details.

Examples
--------
>>> import foxabm
>>> result = foxabm.run("simple", seed=1)
>>> result.verdict.outcome
'pass'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from foxabm.version import __version__ as __version__

if TYPE_CHECKING:
    from foxabm.errors import InputError
    from foxabm.jobs.check import check
    from foxabm.jobs.compare import compare
    from foxabm.jobs.fit import fit, log_likelihood
    from foxabm.jobs.recover import recover
    from foxabm.jobs.run import run
    from foxabm.jobs.sensitivity import sensitivity
    from foxabm.jobs.sweep import sweep
    from foxabm.learners.extendable import BayesLearner, DeltaLearner
    from foxabm.planning import solve
    from foxabm.population import simulate
    from foxabm.population.fox import Fox
    from foxabm.population.model import FoxModel, trace
    from foxabm.propagation import propagate
    from foxabm.scenario import Learner, Parameter, Scenario, load
    from foxabm.storage.results import open_results
    from foxabm.validation import validate

__all__ = [
    "BayesLearner",
    "DeltaLearner",
    "Fox",
    "FoxModel",
    "InputError",
    "Learner",
    "Parameter",
    "Scenario",
    "check",
    "compare",
    "fit",
    "load",
    "log_likelihood",
    "open_results",
    "propagate",
    "recover",
    "run",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
    "trace",
    "validate",
]

# Names load on first use, so that a command imports only the libraries that it needs.
_MODULES = {
    "BayesLearner": "learners.extendable",
    "DeltaLearner": "learners.extendable",
    "Fox": "population.fox",
    "FoxModel": "population.model",
    "InputError": "errors",
    "Learner": "scenario",
    "Parameter": "scenario",
    "Scenario": "scenario",
    "check": "jobs.check",
    "compare": "jobs.compare",
    "fit": "jobs.fit",
    "load": "scenario",
    "log_likelihood": "jobs.fit",
    "open_results": "storage.results",
    "propagate": "propagation",
    "recover": "jobs.recover",
    "run": "jobs.run",
    "sensitivity": "jobs.sensitivity",
    "simulate": "population",
    "solve": "planning",
    "sweep": "jobs.sweep",
    "trace": "population.model",
    "validate": "validation",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'foxabm' has no attribute {name!r}")
    return getattr(import_module(f"foxabm.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
