"""Check that a scenario holds the values that the user gave.

Both routes and the reference model start from the loaded scenario, so no verdict could find a
value that was misread or lost on the way. This reads each one again, by other code.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from foxabm.scenario.learner_interface import parameters_of
from foxabm.scenario.schema import Scenario

# A change to each of these keys also replaces what was given for others.
_REPLACES = {"discount": ["death_rate"], "death_rate": ["discount"]}
_RATES = ("learner.badger_rate", "learner.rabbit_rate")


def require_as_given(
    scenario: Scenario, keys: Mapping[str, Any], changes: Mapping[str, Any]
) -> None:
    """`keys` are nested as in a file, and `changes` are dotted. A mismatch is foxabm's fault."""
    given = dict(_dotted(keys))
    changes = {key.strip().lower(): value for key, value in changes.items()}
    if changes.get("learner.rate") is not None:
        given = {key: value for key, value in given.items() if key not in _RATES}
    for changed, value in changes.items():
        replaced = tuple(f"{key}." for key in [changed, *_REPLACES.get(changed, [])])
        given = {key: old for key, old in given.items() if not f"{key}.".startswith(replaced)}
        given |= _dotted({changed: value})
    for key, value in given.items():
        if not _is_as_given(found := _look_up(scenario, key), value):
            raise RuntimeError(
                f"{key} was given as {value!r}, but was read as {found!r}. This is a fault in "
                "foxabm, and not in the scenario. Please report it."
            )


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, value


def _look_up(scenario: Scenario, key: str) -> Any:
    for name in (
        parameters_of(scenario.custom_learner) if scenario.custom_learner is not None else ()
    ):
        if key == f"learner.{name.lower()}":
            return getattr(scenario.custom_learner, name)
    found: Any = scenario
    for name in key.replace("steps", "steps_as_given").split("."):
        found = getattr(found, name, None)
    return found


def _is_as_given(found: Any, value: Any) -> bool:
    """A rarer spelling, such as "yes" or a whole table in a string, is taken on trust."""
    if found is None:
        return False
    text = str(value).strip(" \"'").lower()
    if isinstance(found, bool):
        return text != str(not found).lower()
    if isinstance(found, str):
        return found in text
    try:
        top, *bottom = map(float, text.replace(",", ".").replace("%", "/100").split("/"))
    except ValueError:
        return True
    number = top / math.prod(bottom)
    return math.isclose(found, number, rel_tol=1e-6, abs_tol=1e-15)
