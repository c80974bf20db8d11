"""Check that a loaded scenario holds the values that the user gave.

Both routes and the reference model start from the loaded scenario. If a bug in the loading misread
or lost a value, they would still agree, and the verdict would not show it. This module therefore
reads each value a second time, with code of its own, and compares the two readings.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from foxabm.scenario.learner_interface import Learner, parameters_of
from foxabm.scenario.schema import Scenario

# A change to one of these keys also replaces the value that was given for the other.
_REPLACES = {"discount": ["death_rate"], "death_rate": ["discount"]}
_RATES = ("learner.badger_rate", "learner.rabbit_rate")  # a change to learner.rate replaces both


def require_as_given(
    scenario: Scenario, keys: Mapping[str, Any], changes: Mapping[str, Any]
) -> None:
    """Raise `RuntimeError` if a value in the scenario differs from the one that was given.

    `keys` holds the original values, nested as in a file. `changes` holds the values that replace
    them, by dotted key. A mismatch is a bug in foxabm, so it is not an `InputError`.
    """
    given = dict(_dotted(keys))
    changes = {key.strip().lower(): value for key, value in changes.items()}
    if changes.get("learner.rate") is not None:
        given = {key: value for key, value in given.items() if key not in _RATES}
    for changed, value in changes.items():
        replaced = tuple(f"{key}." for key in [changed, *_REPLACES.get(changed, [])])
        given = {key: old for key, old in given.items() if not f"{key}.".startswith(replaced)}
        given |= _dotted({changed: value})
    for key, value in given.items():
        # Only a change can set a custom learner's parameter. In a file, the key is the scenario's.
        found = _look_up(scenario, key, scenario.custom_learner if key in changes else None)
        if not _is_as_given(found, value):
            raise RuntimeError(
                f"{key} was given as {value!r}, but was read as {found!r}. This is a bug in "
                "foxabm, and not in the scenario. Please report it."
            )


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the dotted key and the value of each entry in nested tables, except for None."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, value


def _look_up(scenario: Scenario, key: str, learner: Learner | None) -> Any:
    """Return the learner's or else the scenario's value for a dotted key, or else None."""
    if learner is not None:
        for name in parameters_of(learner):
            if key == f"learner.{name.lower()}":
                return getattr(learner, name)
    found: Any = scenario
    for name in key.replace("steps", "steps_as_given").split("."):
        found = getattr(found, name, None)
    return found


def _is_as_given(found: Any, value: Any) -> bool:
    """Return whether the loaded value `found` agrees with the `value` that the user gave.

    Rarer spellings, such as "yes" or a whole table in a string, are accepted without a check.
    """
    if found is None:
        return False
    if found == value:
        return True
    text = str(value).strip(" \"'").lower()
    if isinstance(found, bool):
        return text != str(not found).lower()
    if isinstance(found, str):
        return found in text
    try:
        numerator, *divisors = map(float, text.replace(",", ".").replace("%", "/100").split("/"))
    except ValueError:
        return True
    number = numerator / math.prod(divisors)
    return math.isclose(found, number, rel_tol=1e-6, abs_tol=1e-15)
