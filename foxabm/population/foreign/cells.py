"""Read the cells of a table of foxes. A cell that cannot be read stops everything, by its row."""

import re
from collections.abc import Mapping
from typing import NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from foxabm.errors import InputError, require_choice
from foxabm.logodds import Array
from foxabm.population.foreign.files import RawTable
from foxabm.scenario import Scenario
from foxabm.text import PLAIN_CHARACTERS

_YES = ("true", "t", "yes", "y", "1", "alive", "wahr", "vrai", "verdadero", "vero", "waar")
_NO = ("false", "f", "no", "n", "0", "dead", "falsch", "faux", "falso", "onwaar")
_MISSING = ("", "na", "nan", "n/a", "#n/a", "null", "none", "missing", "-")
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$"


def parse(scenario: Scenario, raw: RawTable, world: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The table in the types of `foxes.parquet`, and notes on how it was read."""
    worlds, parts, signed = list(scenario.true_worlds), [], False
    if world is not None:
        require_choice("world", world, worlds)
    for chunk in raw.chunks:
        if len(chunk):
            signed = signed or _text(chunk.belief.head(1000)).str.endswith("%").any()
            parts.append(_parse_chunk(chunk, worlds, world))
    if not parts:
        raise InputError("there are no foxes under the header.")
    rows, notes = pd.concat(parts), []
    # Percentages without their sign are unmistakable only if many are well above 1.
    titled, large = "%" in raw.belief_title, (rows.belief > 2).mean() > 0.1
    in_range = rows.belief.min() >= 0 and 1 < rows.belief.max() <= 100
    if in_range and (titled or large) and not signed:
        rows["belief"] /= 100
        notes.append("Beliefs are read as percentages.")
    elif titled and not signed:
        notes.append("No belief is above 1, so they are read as fractions despite the heading.")
    _check_rows(scenario, rows, world)
    return rows.reset_index(drop=True), notes


def _parse_chunk(chunk: pd.DataFrame, worlds: list[str], world: str | None) -> pd.DataFrame:
    decimal_comma = _text(chunk.belief.head(1000)).str.contains(",").any()
    rows = pd.DataFrame(index=chunk.index)
    if "world" not in chunk:
        chunk = chunk.assign(world=world)
    for name, column in chunk.items():
        if name.startswith("world"):
            codes = _words(column, {w: k for k, w in enumerate(worlds)}, " or ".join(worlds))
            rows[name] = pd.Categorical.from_codes(codes, worlds)
        elif name == "alive":
            meanings = dict.fromkeys(_YES, 1) | dict.fromkeys(_NO, 0)
            rows[name] = _words(column, meanings, "TRUE or FALSE, or 1 or 0").astype(bool)
        elif name == "fox":
            rows[name] = _identifiers(column)
        else:
            rows[name] = _numbers(column, decimal_comma)
    for name in rows.columns.intersection(["steps_lived", "digs", "badgers"]):
        whole = rows[name].between(0, 2**53) & (rows[name] == rows[name].round())
        _require(whole, chunk[name], "is not a whole number from 0")
        rows[name] = rows[name].astype(np.int64)
    if "payoff" in rows:
        _require(rows.payoff.abs() < 1e100, chunk.payoff, "is not a finite number")
    return rows


def _check_rows(scenario: Scenario, rows: pd.DataFrame, world: str | None) -> None:
    alive = rows.get("alive", True)
    _require(rows.belief.notna() | ~np.array(alive), rows.belief, "is missing for a survivor")
    _require(~((rows.belief < 0) | (rows.belief > 1 + 1e-12)), rows.belief, "is not from 0 to 1")
    rows["belief"] = rows.belief.clip(0, 1)
    if world is not None:
        _require(rows.world == world, rows.world, f"contradicts --world {world}")
    if "steps_lived" in rows and "alive" not in rows:
        cause = "is fewer than the scenario's steps, but without an alive column all are survivors"
        _require(rows.steps_lived >= scenario.steps, rows.steps_lived, cause)
    if "world_now" in rows and not scenario.worlds_switch:
        _require(
            rows.world_now == rows.world, rows.world_now, "differs from world without switching"
        )


def _require(sound: pd.Series, shown: pd.Series, cause: str) -> None:
    if not sound.all():
        _refuse(shown, np.asarray(~sound), cause)


def _refuse(column: pd.Series, faulty: Array, cause: str) -> NoReturn:
    first, others = int(faulty.argmax()), int(faulty.sum()) - 1
    value = column.iloc[first]
    shown = "" if pd.isna(value) else f" = {str(value)[:60]!r}"
    cure = "Mend or remove the row."
    if others > 10:
        cure = f"{others:,} more rows are like it: recode the column, or map another with --column."
    raise InputError(f"row {column.index[first]}: {column.name}{shown} {cause}. {cure}")


def _text(column: pd.Series) -> pd.Series:
    return column.astype("string[pyarrow]").fillna("").str.strip()


def _words(column: pd.Series, meanings: Mapping[str, int], expected: str) -> Array:
    codes, words = pd.factorize(column, use_na_sentinel=False)
    plain = [str(word).translate(PLAIN_CHARACTERS).strip(" \t\"':").lower() for word in words]
    known = [meanings.get(re.sub(r"[.,]0*$", "", word), -1) for word in plain]
    found = np.array(known, np.int8)[codes]
    if (found < 0).any():
        _refuse(column, found < 0, f"is not {expected}")
    return found


def _identifiers(column: pd.Series) -> Array:
    """Fox numbers serve only to pair neighbours, so a label that is no number pairs with none."""
    if pd.api.types.is_integer_dtype(column) and not column.hasnans:
        return column.to_numpy(np.int64)
    text = _text(column).str.replace(r"[.,]0{1,2}$|[.,' \xa0]", "", regex=True)
    return (
        text.where(text.str.fullmatch(r"\d{1,18}"), "-1")
        .astype("int64[pyarrow]")
        .to_numpy(np.int64)
    )


def _numbers(column: pd.Series, decimal_comma: bool) -> Array:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    text = _text(column)
    if not decimal_comma:
        try:
            return pc.cast(pa.array(text), pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            pass
    text = text.str.lower().str.replace("[\u2212\u2013]", "-", regex=True)
    text = text.str.replace("[ \u00a0\u2009\u202f\ufeff'\u2019\"]", "", regex=True)
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    percent = text.str.endswith("%")
    text = text.str.removesuffix("%")
    if column.name != "belief":
        for mark, decimal in ((",", "."), (".", ",")):
            # With no decimals after it, a mark groups digits only if beliefs use the other one.
            optional = "?" if decimal_comma == (decimal == ",") else ""
            grouped = text.str.fullmatch(
                rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{decimal}\d*){optional}"
            )
            text = text.where(~grouped, text.str.replace(mark, ""))
    text = text.str.replace(",", ".")
    missing = text.isin(_MISSING)
    _require(missing | text.str.fullmatch(_NUMBER), column, "is not a number")
    numbers = pc.cast(pa.array(text.mask(missing, "nan")), pa.float64()).to_numpy()
    return np.where(percent, numbers / 100, numbers)
