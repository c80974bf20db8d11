"""Read and write the axes of a sweep: the keys that it varies, and the values of each."""

import math
import re
from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np

from foxabm.common import limits
from foxabm.common.arguments import by_name
from foxabm.errors import InputError, option
from foxabm.jobs.sweep.design import is_numeric, standard_keys
from foxabm.scenario import Learner
from foxabm.scenario.keys import WHOLE_NUMBER_KEYS
from foxabm.scenario.sections import to_number

Vary = Mapping[str, str | float | Iterable[float]]
Axes = dict[str, list[float]]


def read_axes(vary: Vary | None, custom_learner: Learner | None = None) -> Axes:
    """Return each key in its standard form with its distinct values, or refuse them."""
    vary = by_name("vary", vary, '{"cost": [1, 2, 5]}')
    axes: Axes = {}
    for key, values in zip(standard_keys(vary, custom_learner), vary.values(), strict=True):
        if not is_numeric(key, custom_learner):
            raise InputError(
                f"{key} is not a number, so it cannot be varied. Use "
                f"{option('set', 'VALUE', key=key)} for it, or a table of {option('cells')}."
            )
        try:
            numbers = list(dict.fromkeys(read_values(values)))
        except ValueError as error:
            shown = values if isinstance(values, str) else "..."
            raise InputError(
                f"{key}={shown}: {str(error).removesuffix('.')}. "
                "Values are a,b,c or first:last:count."
            ) from None
        axes[key] = (
            [int(x) for x in numbers]
            if key in WHOLE_NUMBER_KEYS and all(x.is_integer() for x in numbers)
            else numbers
        )
    return axes


def write_axes(axes: Axes) -> list[str]:
    """Return each axis as the text that --vary takes."""
    return [f"{key}={_as_text(values)}" for key, values in axes.items()]


def read_values(values: str | float | Iterable[float]) -> list[float]:
    """Read one number, or several from a list, from "a,b,c" or from "first:last:count"."""
    if not isinstance(values, Iterable):
        return [to_number(values)]
    if not isinstance(values, str):
        return [to_number(value) for value in islice(values, limits.CELLS + 1)]
    if re.search(r"\d,0\d", values):
        raise ValueError("commas separate values, so they cannot mark thousands or decimals")
    if ":" not in values:
        return [to_number(value) for value in values.split(",")]
    if values.count(":") != 2:
        raise ValueError("a range has three parts")
    first, last, count = map(to_number, values.split(":"))
    return _evenly_spaced(first, last, limits.whole_number("count", count, 1, limits.CELLS))


def _evenly_spaced(first: float, last: float, count: int) -> list[float]:
    """Like `linspace`, but 0.3 is 0.3 and not 0.30000000000000004."""
    decimals = 14 - math.floor(math.log10(max(abs(first), abs(last)) or 1))
    return [round(x, decimals) + 0 for x in np.linspace(first, last, count).tolist()]


def _as_text(values: list[float]) -> str:
    """Write values as "first:last:count" if they are evenly spaced, and otherwise as "a,b,c"."""
    if len(values) > 3 and values == _evenly_spaced(values[0], values[-1], len(values)):
        return f"{values[0]}:{values[-1]}:{len(values)}"
    return ",".join(map(str, values))
