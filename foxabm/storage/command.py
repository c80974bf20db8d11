"""Write the command line that repeats a job from its results folder."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from foxabm.scenario.learner_interface import Learner, values_of

_ON_WINDOWS = os.name == "nt"


@dataclass(frozen=True)
class Command:
    """A foxabm command, which `str` turns into a line for the shell.

    A flag whose value is a list is repeated for each item, and one whose value is True stands
    alone. Flags whose value is None, False or "auto" are left out.
    """

    name: str
    arguments: Sequence[object] = ()
    flags: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        words = ["foxabm", self.name, *map(str, self.arguments)]
        for flag, given in self.flags.items():
            for value in given if isinstance(given, list) else [given]:
                if value is True:
                    words.append(f"--{flag}")
                elif value is not False and value not in (None, "auto"):
                    words += [f"--{flag}", str(value)]
        return " ".join(map(quote, words))


def learner_flags(custom_learner: Learner | None) -> dict[str, Any]:
    """Return the flags for a custom learner, with YOUR_FILE in place of its file.

    A results folder never names a file of code to run, so whoever repeats the job supplies it.
    """
    if custom_learner is None:
        return {}
    values = [f"learner.{name}={value}" for name, value in values_of(custom_learner).items()]
    return {"learner": f"YOUR_FILE:{type(custom_learner).__name__}", "set": values}


def quote(word: str) -> str:
    """Quote one word for this system's shell. cmd and PowerShell both take double quotes."""
    if not _ON_WINDOWS:
        return shlex.quote(word)
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # Backslashes are doubled only before a quotation mark, which includes the closing one.
    escaped = re.sub(r'(\\*)("|\Z)', r"\1\1\2", word).replace('"', '""')
    return f'"{escaped}"'
