"""The list of a scenario's keys, and advice for a user who writes a key that is not on it.

A *dotted key* names a value by its path through the tables of the file, as `bad.badger_cue.mean`
does. `KEYS` holds the dotted key of every value, and `TABLES` that of every table.
"""

import difflib
from collections.abc import Iterator
from typing import get_args

from foxabm.scenario.schema import Scenario
from foxabm.scenario.sections import ScenarioSection

# For each key, the ways in which a user might write the paper's symbol for it.
_PAPER_SYMBOLS = {
    "prior": ("q0", "q_0"),
    "death_rate": ("d",),
    "discount": ("lambda", "\u03bb"),
    "reward": ("r",),
    "cost": ("c",),
    "good.p_badger": ("pg", "p_g", "p_good"),
    "bad.p_badger": ("pb", "p_b", "p_bad"),
    "mean": ("mu", "\u03bc"),
    "sd": ("sigma", "\u03c3"),
}


def _leaves(section: type[ScenarioSection], prefix: str = "") -> Iterator[str]:
    """Yield the dotted key of each value in a section and in the sections nested within it."""
    for name, field in section.model_fields.items():
        options = get_args(field.annotation) or (field.annotation,)
        tables = [
            kind for kind in options if isinstance(kind, type) and issubclass(kind, ScenarioSection)
        ]
        if tables:
            yield from _leaves(tables[0], f"{prefix}{name}.")
        else:
            yield prefix + (field.alias or name)


KEYS = (*_leaves(Scenario), "discount")
TABLES = tuple(dict.fromkeys(key.rpartition(".")[0] for key in KEYS if "." in key))
_NOT_NUMBERS = ("learner.rule", "learner.full_feedback", "learner.knows_end")
NUMERIC_KEYS = tuple(key for key in KEYS if key not in _NOT_NUMBERS)


def shortened(text: str) -> str:
    """Return a key, a value or a line of the user's, cut to a length that suits a message."""
    return text if len(text) <= 80 else f"{text[:77]}..."


def advise(key: str) -> str:
    """Return a sentence of advice about an unknown dotted key, such as the key that was meant."""
    table, _, name = key.rpartition(".")
    for our_key, symbols in _PAPER_SYMBOLS.items():
        if name in symbols:
            return f"That is the paper's symbol. Write {our_key}."
    if table and name in KEYS:
        return f"Move {name} above the first table."
    known = KEYS + TABLES
    siblings = [k.rpartition(".")[2] for k in known if k.rpartition(".")[0] == table]
    if close := difflib.get_close_matches(name, siblings, n=1):
        return f"Did you mean {f'{table}.' if table else ''}{close[0]}?"
    elsewhere = [k for k in known if k.endswith(f".{name}")]
    if close := elsewhere or difflib.get_close_matches(key, known, n=1):
        return f"Did you mean {' or '.join(close[:2])}?"
    return f"The keys here are: {', '.join(siblings or [k for k in known if '.' not in k])}."
