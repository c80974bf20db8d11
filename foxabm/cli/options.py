"""The options that commands share, and how their text is read."""

import re
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from foxabm.errors import InputError

if TYPE_CHECKING:
    from foxabm.scenario import Scenario
    from foxabm.storage.folder import NewFolder


def whole_number(text: str | int) -> int:
    try:
        number = Decimal(re.sub(r",(?=\d{3}\b)", "", str(text)))
        ambiguous = re.fullmatch(r"\d{1,3}\.\d{3}", str(text))  # 20.000
        if not ambiguous and number.adjusted() < 100 and number == int(number):
            return int(number)
    except (InvalidOperation, ValueError, OverflowError):
        pass
    raise BadParameter(f"{text!r} is not a whole number, such as 20000, 1e6 or 1_000_000.")


def real_number(text: str | float) -> float:
    from foxabm.common.text import parse_number

    try:
        return parse_number(str(text))
    except InputError as error:
        raise BadParameter(f"{text!r}: {error}.") from None


def _option(name: str, metavar: str, help: str, **options: Any) -> Any:
    return Option(name, metavar=metavar, help=help, show_default=False, **options)


ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A TOML file, or a bundled name: simple or cues.")
]
Set = Annotated[
    list[str] | None, _option("--set", "KEY=VALUE", "Change a scenario key. Repeatable.")
]
Foxes = Annotated[
    int,
    Option(
        "--foxes", metavar="N", parser=whole_number, help="Foxes born, over all worlds. 1e6 works."
    ),
]
Seed = Annotated[
    int | None,
    _option("--seed", "S", "Without it, a fresh one is drawn and shown.", parser=whole_number),
]
World = Annotated[
    str | None, _option("--world", "good|bad", "All foxes are born here.", parser=str.lower)
]
Method = Annotated[
    str, _option("--method", "auto|paper", "paper: use Appendix B's grid.", parser=str.lower)
]
Tolerance = Annotated[
    float,
    Option(
        "--tolerance", metavar="E", parser=real_number, help="The error allowed in exact shares."
    ),
]
Against = Annotated[
    str | None,
    _option(
        "--against", "paper", "Hold continuous foxes against the paper's grid.", parser=str.lower
    ),
]
Engine = Annotated[
    str, _option("--engine", "auto|mesa|fast", "auto: Mesa up to 100,000 foxes.", parser=str.lower)
]
Workers = Annotated[int | None, _option("--workers", "K", "Cores to use.", parser=whole_number)]
Scheduler = Annotated[str | None, _option("--scheduler", "ADDRESS", "Run on this Dask cluster.")]
Alpha = Annotated[
    float,
    Option("--alpha", metavar="A", parser=real_number, help="The verdict's false-alarm rate."),
]
Rows = Annotated[
    bool | None,
    Option(
        "--rows/--no-rows",
        help="Write foxes.parquet. By default, up to a million foxes.",
        show_default=False,
    ),
]
Trials = Annotated[
    bool, Option("--trials", help="Write trials.parquet, with a row for each fox and step.")
]
Learner = Annotated[
    str | None,
    _option("--learner", "FILE.py:CLASS", "Your own learner. Its parameters are learner.NAME."),
]
Out = Annotated[
    Path | None, _option("--out", "DIR", "For results. By default, a new folder under runs/.")
]
Column = Annotated[
    list[str] | None,
    _option("--column", "OURS=YOURS", "Map a column's name. A+B joins two. Repeatable."),
]
Where = Annotated[
    list[str] | None, _option("--where", "COLUMN=VALUE", "Keep only these rows. Repeatable.")
]
Dug = Annotated[list[str] | None, _option("--dug", "V", "The choice column's code for a dig.")]
Passed = Annotated[list[str] | None, _option("--passed", "V", "Its code for a pass.")]
Missed = Annotated[list[str] | None, _option("--missed", "V", "Its code for no response.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace results that are already there.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]


def pairs(option: str, given: list[str] | None) -> dict[str, str]:
    """Repeated KEY=VALUE options. Only --set may repeat a key, and then the last one holds."""
    found: dict[str, str] = {}
    for text in given or []:
        key, equals, value = text.partition("=")
        may_be_empty = option == "--column"  # to read no such column
        if not (equals and key.strip() and (value.strip() or may_be_empty)):
            raise InputError(f"{option} {text}: write it as KEY=VALUE.")
        if found.pop(key.strip(), None) and option != "--set":
            raise InputError(f"{option} names {key} twice. Keep one.")
        found[key.strip()] = value.strip()
    return found


def conditions(given: list[str] | None) -> dict[str, list[str]]:
    """Repeated --where options. A column that is named twice may have either value."""
    found: dict[str, list[str]] = {}
    for text in given or []:
        for column, value in pairs("--where", [text]).items():
            found.setdefault(column, []).append(value)
    return found


def scenario_of(name: str, changes: list[str] | None, learner: str | None = None) -> "Scenario":
    from foxabm.cli.learner_file import read_learner
    from foxabm.scenario import load

    custom = None if learner is None else read_learner(learner)
    return load(name, pairs("--set", changes), learner=custom)


def folder_for(out: Path | None, *words: str) -> "Path | NewFolder":
    from foxabm.storage.folder import NewFolder

    label = "-".join(re.sub(r"[^\w.-]+", "_", Path(word).stem)[:40] for word in words)
    return out or NewFolder(Path("runs"), label)
