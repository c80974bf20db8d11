"""The list of a scenario's keys, and advice for a user who writes a key that is not on it.

A *dotted key* names a value by its path through the tables of the file, as `bad.badger_cue.mean`
does. `KEYS` holds the dotted key of every value, and `TABLES` that of every table.
"""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from typing import Literal, get_args

from foxabm.scenario.schema import Scenario
from foxabm.scenario.sections import ScenarioSection

# Where a key was given: in a scenario file, in nested dictionaries, or as a dotted key that changes
# a scenario, as with --set and --vary.
Place = Literal["file", "mapping", "change"]

# For each key, the ways in which a user might write the paper's symbol for it.
_PAPER_SYMBOLS = {
    "prior": ("q0", "q_0"),
    "death_rate": ("d",),
    "discount": ("lambda", "\u03bb"),
    "reward": ("r",),
    "cost": ("c",),
    "p_badger": ("p",),
    "good.p_badger": ("pg", "p_g", "p_good"),
    "bad.p_badger": ("pb", "p_b", "p_bad"),
    "mean": ("mu", "\u03bc"),
    "sd": ("sigma", "\u03c3"),
}
_OTHER_NAMES = {"learning_rate": "rate", "lapse_rate": "lapse", "discount_factor": "discount"}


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
WHOLE_NUMBER_KEYS = ("steps", "exposure.first_step", "exposure.last_step", "episodes.lasting")


def shortened(text: str) -> str:
    """Return a key, a value or a line of the user's, cut to a length that suits a message."""
    return text if len(text) <= 80 else f"{text[:77]}..."


def advise(key: str, place: Place = "change", parameters: Collection[str] = ()) -> str:
    """Return a sentence of advice about an unknown dotted key, such as the key that was meant.

    `place` is where the key was given. `parameters` holds the dotted keys of a custom learner.
    """
    table, _, name = key.rpartition(".")
    known = list(dict.fromkeys([*KEYS, *TABLES, *parameters]))
    for our_key, symbols in _PAPER_SYMBOLS.items():
        if name in symbols:
            meant = _nearest([k for k in known if f".{k}".endswith(f".{our_key}")], table)
            return f"That is the paper's symbol. Write {' or '.join(meant)}."
    meant = _nearest(_like(key, known), table)
    if not meant:
        siblings = [k for k in known if k.rpartition(".")[0] == table]
        names = map(_last_name, siblings or [k for k in known if "." not in k])
        return f"The keys here are: {', '.join(names)}."
    question = f"Did you mean {' or '.join(meant)}?"
    if place == "change":
        return question
    if meant[0] not in KEYS + TABLES:
        return f"{question} A custom learner's parameter can be set only as a change."
    move = _how_to_move(meant, key, place)
    return f"{question} {move}" if move else question


def _like(key: str, known: list[str]) -> list[str]:
    """Return the known keys that an unknown one may stand for, judged by its last name.

    The tests are tried from the strictest, so that a name in the wrong table is not taken for a
    misspelling of another.
    """
    name = _last_name(key)
    name, joined = _OTHER_NAMES.get(name, name), re.sub(r"[._ -]", "", key)
    spelling = _closest(name, map(_last_name, known))
    return (
        [k for k in known if _last_name(k) == name]
        or [k for k in known if re.sub(r"[._]", "", k) == joined]
        or [k for k in known if _last_name(k) == spelling]
        or [k for k in known if len(name) > 3 and name in _last_name(k).split("_")]
    )


def _nearest(keys: list[str], table: str) -> list[str]:
    """Return one or two of `keys`: those whose tables are most like the `table` that was given."""
    given = {_closest(name, map(_last_name, TABLES)) for name in table.split(".")}

    def distance(key: str) -> tuple[int, int]:
        tables = set(key.split(".")[:-1])
        return -len(tables & given), len(tables - given)

    least = min(map(distance, keys), default=None)
    return [key for key in keys if distance(key) == least][:2]


def _closest(name: str, names: Iterable[str]) -> str | None:
    """Return the one of `names` that differs from `name` by about one letter, if there is one."""
    # Long names need a closer match, because many share a word such as "rate" or "badger".
    close = difflib.get_close_matches(name, names, n=1, cutoff=0.75 if len(name) < 8 else 0.82)
    return close[0] if close else None


def _how_to_move(meant: list[str], key: str, place: Place) -> str | None:
    """Return a sentence on where the keys that were meant belong, unless `key` is there already."""
    tables = list(dict.fromkeys(k.rpartition(".")[0] for k in meant))
    # A known key is refused only if all of it was written as one name, with its dots.
    if key.rpartition(".")[0] in tables and key not in meant:
        return None
    name = _last_name(meant[0])
    if place == "mapping":
        where = f"in the dictionary for {' or '.join(tables)}" if tables[0] else "at the top level"
        return f"Put {name} {where}."
    if meant[0] in TABLES:
        return f"Write it as the table [{meant[0]}]."
    if not tables[0]:
        return f"Move {name} above the first table."
    return f"Put {name} in the table {' or '.join(f'[{table}]' for table in tables)}."


def _last_name(key: str) -> str:
    return key.rpartition(".")[2]
