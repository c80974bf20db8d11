"""The dotted keys of a scenario, and what to say about one that is not among them."""

import difflib
from collections.abc import Iterator
from typing import get_args

from foxabm.scenario.schema import Scenario
from foxabm.scenario.sections import Part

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


def _leaves(part: type[Part], prefix: str = "") -> Iterator[str]:
    for name, field in part.model_fields.items():
        options = get_args(field.annotation) or (field.annotation,)
        tables = [kind for kind in options if isinstance(kind, type) and issubclass(kind, Part)]
        if tables:
            yield from _leaves(tables[0], f"{prefix}{name}.")
        else:
            yield prefix + (field.alias or name)


KEYS = (*_leaves(Scenario), "discount")
TABLES = tuple(dict.fromkeys(key.rpartition(".")[0] for key in KEYS if "." in key))
_NOT_NUMBERS = ("learner.rule", "learner.full_feedback", "learner.knows_end")
NUMERIC_KEYS = tuple(key for key in KEYS if key not in _NOT_NUMBERS)


def advise(key: str) -> str:
    """The likeliest cure for an unknown key."""
    table, _, name = key.rpartition(".")
    for ours, symbols in _PAPER_SYMBOLS.items():
        if name in symbols:
            return f"That is the paper's symbol. Write {ours}."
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
