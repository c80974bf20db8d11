"""What a user can say about how to read a table."""

from collections.abc import Iterable, Mapping
from typing import Any

from foxabm.errors import InputError, require_choice
from foxabm.tables.column_names import STANDARD_NAMES, normalised_name
from foxabm.tables.values import as_text, canonical


class Reading:
    """The reading options of `check` and `fit`.

    `columns` maps our names to the table's: "block+deck" joins two, and "" reads none. `where`
    keeps the rows in which a column has a value. `dug`, `passed` and `missed` are the codes of the
    choice column. Wherever a value is due, a list of values will do.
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
            normalised_name(ours): "+".join(_listed(theirs))
            for ours, theirs in _mapping("columns", columns).items()
        }
        self.where = {
            str(column): _listed(values) or ("",)
            for column, values in _mapping("where", where).items()
        }
        self.dug, self.passed, self.missed = _listed(dug), _listed(passed), _listed(missed)
        for ours in self.columns:
            require_choice("column", ours, STANDARD_NAMES)
        self._require_distinct_codes()

    @property
    def codes(self) -> dict[str, tuple[str, ...]]:
        return {"dug": self.dug, "passed": self.passed, "missed": self.missed}

    def options(self) -> dict[str, list[str]]:
        """The values of each flag that repeats this reading on the command line."""
        return {
            "column": [f"{ours}={theirs}" for ours, theirs in self.columns.items()],
            "where": [f"{name}={value}" for name in self.where for value in self.where[name]],
            **{flag: list(codes) for flag, codes in self.codes.items()},
        }

    def _require_distinct_codes(self) -> None:
        flag_of: dict[str, str] = {}
        for flag, codes in self.codes.items():
            for code in codes:
                earlier = flag_of.setdefault(canonical(code), flag)
                if earlier != flag:
                    raise InputError(
                        f"{code!r} is given for both --{earlier} and --{flag}. Keep one of them."
                    )


def _mapping(name: str, given: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{name} = {given!r} must be a dict, with a column's name for each key.")
    return given or {}


def _listed(values: Any) -> tuple[str, ...]:
    if values is None:
        return ()
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        values = [values]
    return tuple(map(as_text, values))
