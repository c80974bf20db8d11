"""Choose between a script's full sizes and the tiny ones of a smoke run.

`python -m analysis.smoke` sets the environment variable FOXABM_SMOKE to a scratch folder. While it
is set, scripts use their tiny sizes and save their figures in that folder. Worker processes
inherit the variable, and so use the same sizes.

This module must not import foxabm or any large library. The mutation study has to change foxabm's
source before it is imported, and some benchmarks measure memory from a small parent process.
"""

import os
from collections.abc import Iterable
from typing import TypeVar

Value = TypeVar("Value")

SMOKE_VARIABLE = "FOXABM_SMOKE"
SMOKE_FOLDER = os.environ.get(SMOKE_VARIABLE)


def size(full: Value, smoke: Value) -> Value:
    """Return `full`, or `smoke` in a smoke run."""
    return smoke if SMOKE_FOLDER else full


def thinned(values: Iterable[Value]) -> list[Value]:
    """Return all the values, or in a smoke run only the first and the last."""
    values = list(values)
    return size(values, values[:1] + values[1:][-1:])
