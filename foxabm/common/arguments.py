"""Refuse an argument of the wrong type, with an error that names it."""

import os
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from foxabm.errors import InputError


def require_type(name: str, value: object, allowed: Any, in_words: str) -> None:
    """Raise `InputError` unless `value`, given for the argument `name`, is of an allowed type."""
    if not isinstance(value, allowed):
        is_simple = value is None or isinstance(value, str | int | float)
        given = reprlib.repr(value) if is_simple else f"of the type {type(value).__name__}"
        raise InputError(f"{name} must be {in_words}, but it is {given}.")


def require_path(name: str, value: object) -> None:
    """Raise `InputError` unless `value` is text or a path."""
    require_type(name, value, str | os.PathLike, "a path")


def true_or_false(name: str, value: object) -> bool:
    """Return a switch as a bool. Text is refused, because even "no" would count as true."""
    if not (isinstance(value, int | np.integer) and value in (0, 1)):
        require_type(name, value, np.bool_ | None, "True or False")
    return bool(value)


def by_name(name: str, value: Any, example: str) -> Mapping[str, Any]:
    """Return an argument that must map names to values, as `example` does. None gives no items."""
    require_type(name, value, Mapping | None, f"a dict such as {example}")
    for key in value or {}:
        require_type(f"Each key of {name}", key, str, f"text, as in {example}")
    return value or {}
