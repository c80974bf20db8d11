"""The columns that a subclass of `Fox` adds to the table of foxes and to a trace."""

from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

from foxabm.errors import InputError
from foxabm.population.fox import Fox

# The attributes that Mesa and `Fox` themselves set, which never become extra columns by default.
_BUILT_IN = frozenset(
    {"model", "unique_id", "pos", "turns_taken", "number", "world", "habitat", "learner_state"}
    | {"alive", "steps_lived", "digs", "badgers", "payoff", "cue", "badger", "dug"}
)
_SCALAR = (float, int, str, np.bool_, Real)


def custom_columns(fox: Fox, taken: Collection[str]) -> dict[str, Any]:
    """Return the names and values of a fox's extra columns, except for names already `taken`.

    They are those that `fox.columns` names. If that is None, they are all the public attributes
    that the subclass has added and that hold a number or text.
    """
    if fox.columns is None:
        return {
            name: value
            for name, value in vars(fox).items()
            if name not in _BUILT_IN
            and name not in taken
            and not name.startswith("_")
            and isinstance(value, _SCALAR)
        }
    names = [fox.columns] if isinstance(fox.columns, str) else fox.columns
    return {name: _named_column(fox, name) for name in names if name not in taken}


def _named_column(fox: Fox, name: str) -> Any:
    """Return the value of an attribute that `fox.columns` names, if it can go in a table."""
    kind = type(fox).__name__
    try:
        value = getattr(fox, name)
    except AttributeError as error:
        raise InputError(
            f"{kind}.columns names {name!r}, which fox {fox.number} lacks ({error}). "
            "Give it a value in __init__, even if that value is None."
        ) from error
    if value is not None and not isinstance(value, _SCALAR):
        raise InputError(
            f"{kind}.columns names {name!r}, which is a {type(value).__name__}. A column holds "
            "numbers or text: name a property that summarises it instead."
        )
    return value
