"""The options with which a user says how to read a table.

They are --column, --where, --dug, --passed and --missed on the command line, and keyword arguments
of `check` and `fit` in Python.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from foxabm.common.arguments import by_name, require_type
from foxabm.errors import InputError, option, require_choice
from foxabm.tables.column_names import FILE, STANDARD_NAMES, normalised_name
from foxabm.tables.values import as_code, as_text, canonical_code


class ReadingOptions:
    """The reading options of `check` and `fit`, checked and converted to text.

        columns  maps standard names to the table's headings. "block+deck" joins two columns, and ""
                 means that no column is read under that name.
        where    maps headings to values, or to comparisons such as "!=practice" and ">=2". A row
                 is kept if it has one of the values, and meets all of the comparisons.
        dug      is the code in the choice column for a dig.
        passed   is the code for a pass.
        missed   is the code for a trial without a response.

    A list may be given in place of any single heading, value or code. Headings in a list are
    joined, and values or codes in a list are alternatives.
    """

    def __init__(
        self,
        columns: Mapping[str, Any] | None = None,
        where: Mapping[str, Any] | None = None,
        dug: Any = None,
        passed: Any = None,
        missed: Any = None,
    ) -> None:
        self.columns = {
            normalised_name(ours): "+".join(_listed("columns", theirs))
            for ours, theirs in by_name("columns", columns, '{"fox": "subject"}').items()
        }
        self.where = {
            str(column): _listed("where", values) or ("",)
            for column, values in _conditions(where).items()
        }
        self.dug, self.passed, self.missed = (
            _listed(name, codes, as_code)
            for name, codes in {"dug": dug, "passed": passed, "missed": missed}.items()
        )
        for ours in self.columns:
            require_choice("column", ours, STANDARD_NAMES)
        self._require_distinct_codes()

    @property
    def codes(self) -> dict[str, tuple[str, ...]]:
        """The codes of the choice column, by the name of the option that gave them."""
        return {"dug": self.dug, "passed": self.passed, "missed": self.missed}

    @property
    def takes_ids_from_files(self) -> bool:
        """Whether the user asked for fox=file, alone or joined with other columns."""
        return FILE in self.columns.get("fox", "").split("+")

    def options(self) -> dict[str, list[str]]:
        """Return the values of each command-line flag that would give these same options."""
        return {
            "column": [f"{ours}={theirs}" for ours, theirs in self.columns.items()],
            "where": [
                name + ("=" if split_comparison(value)[1] == value else "") + value
                for name, values in self.where.items()
                for value in values
            ],
            **{flag: list(codes) for flag, codes in self.codes.items()},
        }

    def _require_distinct_codes(self) -> None:
        flag_of: dict[str, str] = {}
        for flag, codes in self.codes.items():
            for code in codes:
                earlier = flag_of.setdefault(canonical_code(code), flag)
                if earlier != flag:
                    raise InputError(
                        f"{code!r} is given for both {option(earlier)} and {option(flag)}. "
                        "Keep one of them."
                    )


def _conditions(where: Any) -> Mapping[Any, Any]:
    """Return `where` as a mapping. Its keys may be numbers, as a DataFrame's headings may be."""
    require_type("where", where, Mapping | None, 'a dict such as {"session": 2}')
    return where or {}


def split_comparison(text: str) -> tuple[str, str]:
    """Return the relation and the value in text such as ">=2". A plain value has "=="."""
    found = re.fullmatch(r"(==|!=|[<>]=?)\s*(.*)", text, re.DOTALL)
    return (found[1], found[2]) if found else ("==", text)


def _listed(name: str, values: Any, spell: Callable[[Any], str] = as_text) -> tuple[str, ...]:
    """Return None, a single value or a list of values as a tuple of strings."""
    if values is None:
        return ()
    is_single = isinstance(values, str | bytes | Mapping | pd.DataFrame)
    values = [values] if is_single or not isinstance(values, Iterable) else list(values)
    for value in values:
        if not pd.api.types.is_scalar(value):
            require_type(f"A value of {name}", value, str, "text, a number or a list of those")
    return tuple(map(spell, values))
