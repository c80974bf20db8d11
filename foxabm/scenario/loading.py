"""Read a scenario from a file, a bundled name or a mapping, with changes on top."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from foxabm.common import limits
from foxabm.common.text import PLAIN_CHARACTERS, detect_encoding, require_file, user_path
from foxabm.errors import InputError, require_choice
from foxabm.scenario.error_messages import explain
from foxabm.scenario.keys import KEYS, TABLES, advise
from foxabm.scenario.learner_interface import Learner, parameters_of, require_learner, with_values
from foxabm.scenario.read_back import require_as_given
from foxabm.scenario.schema import Scenario

BUNDLED = ("simple", "cues")

Source = Scenario | str | os.PathLike[str] | Mapping[str, Any]

_SAME_SETTING = {"discount": "death_rate", "death_rate": "discount"}
_BARE_VALUE = re.compile(
    r"""(=[ \t]*)([^\s"'{\[#,}](?:[^#,}\n"'=]|,(?=\d))*?)(?=[ \t]*(?:[#}\n]|,\D|$))"""
)


def load(
    source: Source, changes: Mapping[str, Any] | None = None, *, learner: Learner | None = None
) -> Scenario:
    """A scenario from a TOML file, a bundled name, a mapping or another scenario.

    `changes` has dotted keys, as in `load("cues", {"bad.badger_cue.mean": 1.5})`. A `learner` of
    your own takes the place of `learner.rule`, and its parameters become keys too.
    """
    own = None if learner is None else require_learner(learner)
    scenario = _read(source, changes or {}, own)
    if changes:
        require_as_given(scenario, {}, changes)
    return scenario


def _read(source: Source, changes: Mapping[str, Any], own: Learner | None) -> Scenario:
    if isinstance(source, Scenario):
        if not changes and own is None:
            return source
        data = source.model_dump(exclude_unset=True)
        return _build(data, changes, source.custom_learner if own is None else own)
    if isinstance(source, Mapping):
        return _build(dict(source), changes, own)
    if isinstance(source, str) and source.lower() in BUNDLED and not Path(source).is_file():
        return from_bytes(bundled_text(source.lower()).encode(), source.lower(), changes, own)
    path = user_path(source)
    if not path.exists():
        nearby = [*BUNDLED, *map(str, path.parent.glob("*.toml*"))]
        close = difflib.get_close_matches(str(source), nearby, n=1)
        raise InputError(
            f"There is no scenario {source}. {f'Did you mean {close[0]}? ' if close else ''}"
            f"Name a TOML file, or one of: {', '.join(BUNDLED)}."
        )
    require_file(path, limits.SCENARIO_BYTES, "a scenario")
    return from_bytes(path.read_bytes(), str(source), changes, own)


def from_bytes(
    content: bytes, name: str, changes: Mapping[str, Any] | None = None, own: Learner | None = None
) -> Scenario:
    """A scenario from the content of a file, however it was saved."""
    text = content.decode(detect_encoding(content), errors="replace")
    # A scenario holds no free text, so case and typography carry no meaning.
    text = re.sub(r"\r+\n|\r", "\n", text).translate(PLAIN_CHARACTERS).lower()
    try:
        return _build(_parse(text), changes or {}, own, text)
    except InputError as error:
        raise InputError(f"{name}: {error}".replace("\n", f"\n{name}: ")) from None


def bundled(name: str, changes: Mapping[str, Any] | None = None) -> Scenario:
    return from_bytes(bundled_text(name).encode(), name, changes)


def bundled_text(name: str) -> str:
    require_choice("scenario", name, BUNDLED)
    return resources.files(__package__).joinpath(f"{name}.toml").read_text(encoding="utf-8")


def custom_learner_keys(own: Learner | None) -> dict[str, str]:
    """The dotted key of each parameter of a user's learner, with the parameter's name."""
    return {} if own is None else {f"learner.{name.lower()}": name for name in parameters_of(own)}


def apply_learner_changes(
    own: Learner, changes: Mapping[str, Any]
) -> tuple[Learner, dict[str, Any]]:
    """The learner with the changes that name its parameters, and the changes that are left."""
    names = custom_learner_keys(own)
    values = {name: changes[key] for key, name in names.items() if key in changes}
    rest = {key: value for key, value in changes.items() if key not in names}
    return with_values(own, values), rest


def normal_key(key: str, own: Learner | None = None) -> str:
    """A dotted key as the schema spells it, or an error that suggests one."""
    key, extra = key.strip().lower(), custom_learner_keys(own)
    if key in KEYS or key in TABLES or key in extra:
        return key
    listed = f" {type(own).__name__} has: {', '.join(extra)}." if extra and "learner" in key else ""
    raise InputError(f"{key}: unknown key. {advise(key)}{listed}")


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        pass
    if "\0" in text or text.startswith("{\\rtf"):
        raise InputError("this is not a plain text file. Save the scenario as plain text.")
    try:
        # Quoting lets 1/4, 25%, 0,25 and lifespan reach the checks that understand them.
        quoted = _BARE_VALUE.sub(r'\1"\2"', text)
        return tomllib.loads(re.sub(r"(?m)^([ \t]*)(\w+)(?=[ \t]*=)", r'\1"\2"', quoted))
    except (ValueError, RecursionError) as error:
        lines = text.rstrip().split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        reason = str(error).partition(" (at")[0].lower()
        cure = (
            "Give each key and table once"
            if "overwrite" in reason or "twice" in reason
            else "Write `key = value` or `[table]`, and start comments with #"
        )
        raise InputError(
            f"line {number}: cannot read `{lines[number - 1].strip()[:80]}` ({reason}). {cure}."
        ) from None


def _build(
    data: dict[str, Any], changes: Mapping[str, Any], own: Learner | None, text: str = ""
) -> Scenario:
    as_given = data, changes
    changes = {normal_key(key, own): value for key, value in changes.items()}
    if own is not None:
        own, changes = apply_learner_changes(own, changes)
    if changes.get("learner.rate") is not None:  # it sets both rates, whatever they were
        changes = {"learner.badger_rate": None, "learner.rabbit_rate": None} | changes
    for key, value in changes.items():
        data = _changed(data, key.split("."), value)
    try:
        scenario = Scenario.model_validate(data, context={"own": own})
    except ValidationError as error:
        # A changed value has no line in the file.
        raise InputError(explain(error, "" if changes else text)) from None
    require_as_given(scenario, *as_given)
    return scenario


def _changed(table: Any, path: list[str], value: Any) -> dict[str, Any]:
    name, *rest = path
    table = dict(table) if isinstance(table, Mapping) else {}
    table.pop(_SAME_SETTING.get(name), None)
    if rest:
        table[name] = _changed(table.get(name), rest, value)
    elif value is None:
        table.pop(name, None)
    elif isinstance(value, str):
        plain = value.translate(PLAIN_CHARACTERS).strip().lower()
        inline_table = plain.startswith("{")
        table[name] = _parse(f"{name} = {plain}")[name] if inline_table else plain.strip("\"'")
    else:
        table[name] = value
    return table
