"""Refuse input that is far larger than any scenario, before it takes much time or memory.

The time that Python's TOML parser takes grows with the square of a key's length, and both the
parser and `repr` fail on deep nesting. A real scenario is nowhere near the limits checked here.
"""

import re
from collections.abc import Iterable, Mapping
from itertools import accumulate, islice
from typing import Any

from foxabm.common import limits
from foxabm.errors import InputError
from foxabm.scenario.keys import KEYS, TABLES, shortened

_NAMES = {key.rpartition(".")[2] for key in KEYS + TABLES}
_TOO_DEEP = f"past the limit of {limits.SCENARIO_DEPTH} levels. A scenario needs only 3"
_TOO_LARGE = 10**limits.SCENARIO_LINE


def require_small_text(text: str) -> None:
    """Raise `InputError` if TOML text, which has no comments, is too large or too deep to parse."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if line]
    for number, line in lines[: limits.SCENARIO_ENTRIES]:
        if problem := _problem_with(line):
            raise InputError(f"line {number}: cannot read `{shortened(line)}`: {problem}.")
    if len(lines) > limits.SCENARIO_ENTRIES:
        raise _too_many(line.partition("=")[0].strip("[] ") for _, line in lines)


def _problem_with(line: str) -> str | None:
    """Return a clause that says which limit a line exceeds, or None."""
    steps = (1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", line))
    if max(accumulate(steps), default=0) > limits.SCENARIO_DEPTH:
        return f"its brackets are nested {_TOO_DEEP}"
    if len(line) > limits.SCENARIO_LINE:
        return f"it has {len(line):,} characters, past the limit of {limits.SCENARIO_LINE:,}"
    if line.count(".") > limits.SCENARIO_DOTS:
        return f"it has {line.count('.')} dots, past the limit of {limits.SCENARIO_DOTS}"
    return None


def require_small_data(data: Mapping[str, Any]) -> None:
    """Raise `InputError` if nested tables have too many entries, or one too long or too deep."""
    entries: list[tuple[tuple[str, ...], Any]] = [((), data)]
    for path, value in entries:  # this also visits the entries that it adds
        if len(path) > limits.SCENARIO_DEPTH:
            raise InputError(f"{shortened(path[0])} is nested {_TOO_DEEP}.")
        if _is_too_long(value):
            raise _too_long(f"The value of {shortened('.'.join(filter(None, path)))}")
        if isinstance(value, Mapping):
            for name, inner in islice(value.items(), limits.SCENARIO_ENTRIES + 1):
                if _is_too_long(name):
                    raise _too_long(f"The key {shortened(name) if isinstance(name, str) else ''}")
                entries.append(((*path, str(name)), inner))
        elif isinstance(value, list | tuple | set | frozenset):
            entries += [((*path, ""), item) for item in islice(value, limits.SCENARIO_ENTRIES + 1)]
        if len(entries) - 1 > limits.SCENARIO_ENTRIES:
            raise _too_many(path[-1] for path, _ in entries[1:])


def _is_too_long(value: object) -> bool:
    if isinstance(value, int):
        return abs(value) >= _TOO_LARGE
    return isinstance(value, str | bytes) and len(value) > limits.SCENARIO_LINE


def _too_long(what: str) -> InputError:
    return InputError(f"{what} is longer than the limit of {limits.SCENARIO_LINE:,} characters.")


def _too_many(keys: Iterable[str]) -> InputError:
    """Return the error for too many entries, which lists the first few keys that are unknown."""
    unknown = (key for key in keys if key[:1].isalpha() and key.rpartition(".")[2] not in _NAMES)
    first = ", ".join(map(shortened, islice(unknown, 3)))
    return InputError(
        f"There are more entries than the limit of {limits.SCENARIO_ENTRIES:,}, although a "
        f"scenario has only {len(KEYS)} keys.{f' Unknown keys include: {first}.' if first else ''}"
    )
