"""Read a scenario from a file, a bundled name or a mapping, and apply changes to it.

A *bundled* scenario is one of the paper's two, which are installed with foxabm. A *change* replaces
one value or table, which it names by a dotted key such as `bad.badger_cue.mean`.
"""

import difflib
import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from foxabm.common import limits
from foxabm.common.arguments import by_name, require_type
from foxabm.common.text import PLAIN_CHARACTERS, require_file, user_path
from foxabm.errors import InputError, require_choice
from foxabm.scenario.error_messages import explain
from foxabm.scenario.keys import KEYS, TABLES, advise, shortened
from foxabm.scenario.learner_interface import (
    Learner,
    parameters_of,
    require_learner,
    rules_of,
    with_values,
)
from foxabm.scenario.parsing import decode, parse, plain
from foxabm.scenario.read_back import require_as_given
from foxabm.scenario.schema import Scenario
from foxabm.scenario.size_limits import require_small_data

BUNDLED = ("simple", "cues")

# Anything that `load` can read.
Source = Scenario | str | os.PathLike[str] | Mapping[str, Any]

_SAME_SETTING = {"discount": "death_rate", "death_rate": "discount"}


def load(
    source: Source, changes: Mapping[str, Any] | None = None, learner: Learner | None = None
) -> Scenario:
    """Read and check a scenario, with any changes to its values.

    Functions that take a `scenario` accept the same sources as this one. Call `load` yourself to
    change values, or to inspect the scenario.

    Parameters
    ----------
    source : str, path, mapping or Scenario
        The path of a TOML file; the name of a bundled scenario, "simple" or "cues"; nested
        dictionaries laid out like the file; or another scenario, which is left unchanged. If a file
        has the name of a bundled scenario, the file is read.
    changes : mapping, default None
        New values by dotted key, such as ``{"bad.badger_cue.mean": 1.5}``. A number may be a string
        such as "1/4" or "25%", and a dictionary replaces a whole table. None removes the key, so
        that it takes its default. `discount` and `death_rate` replace each other, and
        `learner.rate` replaces both of a delta learner's rates.
    learner : Learner, default None
        A custom learner, which takes the place of `learner.rule`. A subclass of `Learner` stands
        for an instance with default values. Each `Parameter` becomes a key, `learner.NAME`, that
        `changes` can set. With None, a `Scenario` keeps any custom learner that it has.

    Returns
    -------
    Scenario
        The checked, read-only scenario.

    Raises
    ------
    InputError
        If the source cannot be found or read, a key is unknown or missing, a value is out of range,
        settings contradict each other, or the input is past a limit in docs/scenarios.md.

    Examples
    --------
    >>> import foxabm
    >>> foxabm.load("simple").good.p_badger
    0.25
    >>> scenario = foxabm.load("cues", {"bad.badger_cue.mean": 1.5, "discount": "90%"})
    >>> scenario.bad.badger_cue.mean, scenario.death_rate
    (1.5, 0.1)
    >>> worlds = {"good": {"p_badger": 0.1}, "bad": {"p_badger": 0.6}}
    >>> keys = {"prior": 0.5, "death_rate": 0.04, "reward": 1, "cost": 2, "steps": "lifespan"}
    >>> foxabm.load(keys | worlds).steps
    25
    """
    sources = (Scenario, str, os.PathLike, Mapping)
    require_type("A scenario", source, sources, '"simple", "cues", a path, a dict or a Scenario')
    changes = by_name("changes", changes, '{"cost": 2}')
    custom_learner = None if learner is None else require_learner(learner)
    scenario = _read(source, changes, custom_learner)
    if changes:
        require_as_given(scenario, {}, changes)
    return scenario


def _read(source: Source, changes: Mapping[str, Any], custom_learner: Learner | None) -> Scenario:
    """Return the scenario from whichever kind of source this is, with the changes applied."""
    require_small_data(changes)
    if isinstance(source, Scenario):
        if not changes and custom_learner is None:
            return source
        data = source.model_dump(exclude_unset=True)
        return _build(
            data, changes, source.custom_learner if custom_learner is None else custom_learner
        )
    if isinstance(source, Mapping):
        require_small_data(source)
        return _build(dict(source), changes, custom_learner)
    if isinstance(source, str) and source.lower() in BUNDLED and not Path(source).is_file():
        return from_bytes(
            bundled_text(source.lower()).encode(), source.lower(), changes, custom_learner
        )
    path = user_path(source)
    if not path.exists():
        nearby = [*BUNDLED, *map(str, path.parent.glob("*.toml*"))]
        close = difflib.get_close_matches(str(source), nearby, n=1)
        raise InputError(
            f"There is no scenario {source}. {f'Did you mean {close[0]}? ' if close else ''}"
            f"Name a TOML file, or one of: {', '.join(BUNDLED)}."
        )
    require_file(path, limits.SCENARIO_BYTES, "a scenario")
    with path.open("rb") as file:  # a pipe or a device states no size, and may have no end
        content = file.read(limits.SCENARIO_BYTES + 1)
    if len(content) > limits.SCENARIO_BYTES:
        raise InputError(
            f"{path} goes on past the limit of {limits.SCENARIO_BYTES:,} bytes for a scenario."
        )
    return from_bytes(content, str(source), changes, custom_learner)


def from_bytes(
    content: bytes,
    name: str,
    changes: Mapping[str, Any] | None = None,
    custom_learner: Learner | None = None,
) -> Scenario:
    """Return the scenario in the bytes of a TOML file, whatever its encoding and line ends.

    `name` is the name of the file, and begins each line of an error message.
    """
    try:
        text = decode(content)
        return _build(parse(text), changes or {}, custom_learner, text)
    except InputError as error:
        raise InputError(f"{name}: {error}".replace("\n", f"\n{name}: ")) from None


def bundled(name: str, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Return a bundled scenario, even if the working folder has a file of the same name."""
    return from_bytes(bundled_text(name).encode(), name, changes)


def bundled_text(name: str) -> str:
    """Return the text of a bundled scenario's file, including its comments."""
    require_choice("scenario", name, BUNDLED)
    return resources.files(__package__).joinpath(f"{name}.toml").read_text(encoding="utf-8")


def custom_learner_keys(custom_learner: Learner | None) -> dict[str, str]:
    """Return a dictionary from the dotted key of each of a learner's parameters to its name."""
    return (
        {}
        if custom_learner is None
        else {f"learner.{name.lower()}": name for name in parameters_of(custom_learner)}
    )


def apply_learner_changes(
    custom_learner: Learner, changes: Mapping[str, Any]
) -> tuple[Learner, dict[str, Any]]:
    """Return a copy of the learner with the changes to its parameters, and the other changes."""
    names = custom_learner_keys(custom_learner)
    values = {name: changes[key] for key, name in names.items() if key in changes}
    rest = {key: value for key, value in changes.items() if key not in names}
    return with_values(custom_learner, values), rest


def normal_key(key: str, custom_learner: Learner | None = None) -> str:
    """Return a dotted key in its standard spelling, or raise `InputError` if it is unknown."""
    key, extra = key.strip().lower(), custom_learner_keys(custom_learner)
    if key in KEYS or key in TABLES or key in extra:
        return key
    listed = ""
    if extra and "learner" in key:
        listed = f" {type(custom_learner).__name__} has: {', '.join(extra)}."
    raise InputError(f"{shortened(key)}: unknown key. {advise(key, 'change', extra)}{listed}")


def _build(
    data: dict[str, Any], changes: Mapping[str, Any], custom_learner: Learner | None, text: str = ""
) -> Scenario:
    """Return the checked scenario for nested `data`, with the changes applied.

    `text` is the file from which `data` came, if any, and gives errors their line numbers.
    """
    as_given = data, changes
    changes = {normal_key(key, custom_learner): value for key, value in changes.items()}
    if custom_learner is not None:
        custom_learner, changes = apply_learner_changes(custom_learner, changes)
    if changes.get("learner.rate") is not None:  # it sets both rates, whatever they were
        changes = {"learner.badger_rate": None, "learner.rabbit_rate": None} | changes
    for key, value in changes.items():
        data = _changed(data, key.split("."), value)
    if "delta" in rules_of(custom_learner):
        data = _with_delta_rule(data)
    try:
        scenario = Scenario.model_validate(data, context={"custom_learner": custom_learner})
    except ValidationError as error:
        parameters = custom_learner_keys(custom_learner)
        raise InputError(explain(error, text, changes, parameters)) from None
    require_as_given(scenario, *as_given)
    return scenario


def _with_delta_rule(data: dict[str, Any]) -> dict[str, Any]:
    """Return the data with the rule of a `DeltaLearner`, unless it names a rule already."""
    keys = data.get("learner", {})
    return data | {"learner": {"rule": "delta", **keys}} if isinstance(keys, Mapping) else data


def _changed(table: Any, path: list[str], value: Any) -> dict[str, Any]:
    """Return a copy of nested tables in which the entry at `path` is set to `value`.

    `path` is a dotted key, split at its dots. A value of None removes the entry.
    """
    name, *rest = path
    table = dict(table) if isinstance(table, Mapping) else {}
    table.pop(_SAME_SETTING.get(name), None)
    if rest:
        table[name] = _changed(table.get(name), rest, value)
    elif value is None:
        table.pop(name, None)
    elif isinstance(value, str):
        text = value.translate(PLAIN_CHARACTERS).strip().lower()
        inline_table = text.startswith("{")
        table[name] = parse(plain(f"{name} = {text}"))[name] if inline_table else text.strip("\"'")
    else:
        table[name] = value
    return table
