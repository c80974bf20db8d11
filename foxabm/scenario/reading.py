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

from foxabm import limits
from foxabm.errors import InputError, require_choice
from foxabm.scenario.explain import explain
from foxabm.scenario.keys import KEYS, TABLES, advise
from foxabm.scenario.schema import Scenario
from foxabm.text import PLAIN_CHARACTERS, detect_encoding, require_file

BUNDLED = ("simple", "cues")

Source = Scenario | str | os.PathLike[str] | Mapping[str, Any]

_SAME_SETTING = {"discount": "death_rate", "death_rate": "discount"}
_BARE_VALUE = re.compile(
    r"""(=[ \t]*)([^\s"'{\[#,}](?:[^#,}\n"'=]|,(?=\d))*?)(?=[ \t]*(?:[#}\n]|,\D|$))"""
)


def load(source: Source, changes: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from a TOML file, a bundled name, a mapping or another scenario.

    `changes` has dotted keys, as in `load("cues", {"bad.badger_cue.mean": 1.5})`.
    """
    if isinstance(source, Scenario) and not changes:
        return source
    if isinstance(source, Scenario):
        return _build(source.model_dump(exclude_unset=True), changes or {})
    if isinstance(source, Mapping):
        return _build(dict(source), changes or {})
    if isinstance(source, str) and source.lower() in BUNDLED and not Path(source).is_file():
        return bundled(source.lower(), changes)
    path = Path(source).expanduser()
    if not path.exists():
        nearby = [*BUNDLED, *map(str, path.parent.glob("*.toml*"))]
        close = difflib.get_close_matches(str(source), nearby, n=1)
        raise InputError(
            f"There is no scenario {source}. {f'Did you mean {close[0]}? ' if close else ''}"
            f"Name a TOML file, or one of: {', '.join(BUNDLED)}."
        )
    require_file(path, limits.SCENARIO_BYTES, "a scenario")
    return from_bytes(path.read_bytes(), str(source), changes)


def from_bytes(content: bytes, name: str, changes: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from the content of a file, however it was saved."""
    text = content.decode(detect_encoding(content), errors="replace")
    # A scenario holds no free text, so case and typography carry no meaning.
    text = re.sub(r"\r+\n|\r", "\n", text).translate(PLAIN_CHARACTERS).lower()
    try:
        return _build(_parse(text), changes or {}, text)
    except InputError as error:
        raise InputError(f"{name}: {error}".replace("\n", f"\n{name}: ")) from None


def bundled(name: str, changes: Mapping[str, Any] | None = None) -> Scenario:
    return from_bytes(bundled_text(name).encode(), name, changes)


def bundled_text(name: str) -> str:
    require_choice("scenario", name, BUNDLED)
    return resources.files(__package__).joinpath(f"{name}.toml").read_text(encoding="utf-8")


def normal_key(key: str) -> str:
    """A dotted key as the schema spells it, or an error that suggests one."""
    key = key.strip().lower()
    if key not in KEYS and key not in TABLES:
        raise InputError(f"{key}: unknown key. {advise(key)}")
    return key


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


def _build(data: dict[str, Any], changes: Mapping[str, Any], text: str = "") -> Scenario:
    for key, value in changes.items():
        data = _changed(data, normal_key(key).split("."), value)
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        # A changed value has no line in the file.
        raise InputError(explain(error, "" if changes else text)) from None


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
