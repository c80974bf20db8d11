"""The options that several commands share, and the functions that parse their text.

Each capitalised name is an annotated type that holds an option's flag and help. A command accepts
the option by giving a parameter that type, as in `seed: o.Seed = None`.
"""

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
    """Parse a whole number, which may be written as 20000, 20,000, 20_000 or 2e4."""
    try:
        number = Decimal(re.sub(r",(?=\d{3}\b)", "", str(text)))
        ambiguous = re.fullmatch(r"\d{1,3}\.\d{3}", str(text))  # 20.000 may be 20 or 20,000
        if not ambiguous and number.adjusted() < 100 and number == int(number):
            return int(number)
    except (InvalidOperation, ValueError, OverflowError):
        pass
    raise BadParameter(f"{text!r} is not a whole number, such as 20000, 1e6 or 1_000_000.")


def real_number(text: str | float) -> float:
    """Parse a number, which may be written as 0.25, 0,25, 1/4 or 25%."""
    from foxabm.common.text import parse_number

    try:
        return parse_number(str(text))
    except InputError as error:
        raise BadParameter(f"{text!r}: {error}.") from None


def option(name: str, metavar: str, help: str, default: str = "", **settings: Any) -> Any:
    """Return a Typer option that takes a value, which `--help` shows as `metavar`.

    `default` describes the default in words. Without it, `--help` shows the default value.
    """
    if default:
        help = f"{help}  [default: {default}]"
    return Option(name, metavar=metavar, help=help, show_default=not default, **settings)


ScenarioName = Annotated[
    str,
    Argument(
        metavar="SCENARIO",
        help="The model's parameters: a TOML file such as `foxabm init` writes, or the name of one "
        "of the paper's two scenarios, simple (without cues) or cues.",
    ),
]
Set = Annotated[
    list[str] | None,
    option(
        "--set",
        "KEY=VALUE",
        "Change one parameter of the scenario, as in cost=2 or bad.p_badger=0.6. The keys are "
        "listed in docs/scenarios.md. May be repeated.",
    ),
]
Foxes = Annotated[
    int,
    option(
        "--foxes",
        "N",
        "The number of foxes to simulate, over all worlds together, such as 5000 or 1e6.",
        parser=whole_number,
    ),
]
Seed = Annotated[
    int | None,
    option(
        "--seed",
        "S",
        "A whole number that fixes the random numbers, so that the result can be repeated.",
        "a new seed, which is printed",
        parser=whole_number,
    ),
]
World = Annotated[
    str | None,
    option(
        "--world",
        "good|bad",
        "The world in which every fox is born.",
        "each fox's world is drawn using the scenario's prior; compare puts half in each world",
        parser=str.lower,
    ),
]
Method = Annotated[
    str,
    option(
        "--method",
        "auto|paper",
        "The numerical method. auto chooses an accurate one for the scenario. paper rounds beliefs "
        "and cues to the coarser grid of the paper's Appendix B.",
        parser=str.lower,
    ),
]
Tolerance = Annotated[
    float,
    option(
        "--tolerance",
        "E",
        "The numerical error to aim for in the exact shares (proportions) of foxes. A smaller "
        "value can take longer.",
        parser=real_number,
    ),
]
Against = Annotated[
    str | None,
    option(
        "--against",
        "paper",
        "Compare the foxes with the result on the paper's grid, to measure that grid's bias. The "
        "foxes' own beliefs are not rounded.",
        "compare them with the exact result of --method",
        parser=str.lower,
    ),
]
Engine = Annotated[
    str,
    option(
        "--engine",
        "auto|mesa|fast",
        "The code that simulates the foxes: mesa (one Mesa agent for each fox) or fast (arrays). "
        "Both give the same foxes. auto uses mesa for up to 100,000 foxes in all.",
        parser=str.lower,
    ),
]
Workers = Annotated[
    int | None,
    option(
        "--workers",
        "K",
        "The number of processor cores to use. It changes no result.",
        "one to simulate with mesa, and otherwise all",
        parser=whole_number,
    ),
]
# The default differs for sweeps and fits, which divide their work into cells or learners.
TaskWorkers = Annotated[
    int | None,
    option(
        "--workers",
        "K",
        "The number of processor cores to use. It changes no result.",
        "all, or one for a small job",
        parser=whole_number,
    ),
]
Scheduler = Annotated[
    str | None,
    option(
        "--scheduler",
        "ADDRESS",
        "Run on the Dask cluster whose scheduler has this address, such as tcp://127.0.0.1:8786.",
        "run on this machine",
    ),
]
Alpha = Annotated[
    float,
    option(
        "--alpha",
        "A",
        "The significance level of all the checks together. Correct foxes get the verdict FAIL "
        "with at most this probability.",
        parser=real_number,
    ),
]
Rows = Annotated[
    bool | None,
    Option(
        "--rows/--no-rows",
        help="Whether to write foxes.parquet, which has a row for each fox.  "
        "[default: write it for up to a million foxes]",
        show_default=False,
    ),
]
Trials = Annotated[
    bool,
    Option("--trials", help="Also write trials.parquet, which has a row for each fox and step."),
]
Learner = Annotated[
    str | None,
    option(
        "--learner",
        "FILE.py:CLASS",
        "Use a custom learning rule: a subclass of foxabm.Learner, BayesLearner or DeltaLearner in "
        "this Python file. Change its parameters with --set learner.NAME=VALUE.",
        "the scenario's learner",
    ),
]
Out = Annotated[
    Path | None,
    option("--out", "DIR", "The folder for the results and report.", "a new folder under runs/"),
]
Column = Annotated[
    list[str] | None,
    option(
        "--column",
        "NAME=HEADING",
        "Read the table's column HEADING as foxabm's column NAME, as in fox=animal_tag. The usual "
        "names are fox (the subject), step, cue, dug (the choice) and outcome, with site in a fit "
        "and world and belief in a check. fox=A+B joins two columns, step= ignores the step "
        "column, and fox=file takes the id from each file's name. May be repeated.",
        "columns are recognised by their usual headings",
    ),
]
Where = Annotated[
    list[str] | None,
    option(
        "--where",
        "COLUMN=VALUE",
        "Use only the rows in which this column has this value, as in session=2. To compare, use "
        "!=, <, <=, > or >= and quotes, as in 'phase!=practice' or 'trial>=2'. May be repeated.",
        "all rows",
    ),
]
Dug = Annotated[
    list[str] | None,
    option(
        "--dug",
        "VALUE",
        "The value in the choice column that means a dig (an approach). Give --passed with it. "
        "May be repeated.",
        "1, TRUE or yes",
    ),
]
Passed = Annotated[
    list[str] | None,
    option(
        "--passed",
        "VALUE",
        "The value in the choice column that means no dig (an avoidance). Give --dug with it. "
        "May be repeated.",
        "0, FALSE or no",
    ),
]
Missed = Annotated[
    list[str] | None,
    option(
        "--missed",
        "VALUE",
        "A value in the choice column that means no response. May be repeated.",
        "a blank or NA",
    ),
]
Overwrite = Annotated[
    bool,
    Option(
        "--overwrite",
        help="Replace earlier results, or a different unfinished job, in the --out folder, "
        "instead of stopping.",
    ),
]
Json = Annotated[
    bool, Option("--json", help="Print the results as one JSON object, instead of as a table.")
]


def pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    """Parse the KEY=VALUE texts given for a repeated flag into a dict.

    Only --set and --change may repeat a key, and its last value is then used.
    """
    found: dict[str, str] = {}
    for text in given or []:
        key, equals, value = text.partition("=")
        may_be_empty = flag == "--column"  # `--column step=` means that there is no step column
        if not (equals and key.strip() and (value.strip() or may_be_empty)):
            raise InputError(f"{flag} {text}: write it as KEY=VALUE.")
        if found.pop(key.strip(), None) and flag not in ("--set", "--change"):
            raise InputError(f"{flag} names {key} twice. Keep one.")
        found[key.strip()] = value.strip()
    return found


def conditions(given: list[str] | None) -> dict[str, list[str]]:
    """Parse the --where options into what Python's `where` takes: a list for each column."""
    found: dict[str, list[str]] = {}
    for text in given or []:
        # A heading may hold < or >, so a relation with = in it is looked for first.
        parts = re.fullmatch(r"(.+?)([!<>~^]*==?)(.*)", text) or re.fullmatch(
            r"(.+?)([<>]+)(.*)", text
        )
        if not parts or parts[2] not in ("=", "==", "!=", "<", "<=", ">", ">="):
            raise InputError(
                f"--where {text}: write it as COLUMN=VALUE, or with !=, <, <=, > or >=. Put quotes "
                "around a comparison, as in --where 'trial>=2'."
            )
        column, relation, value = (part.strip() for part in parts.groups())
        if not relation.startswith("="):
            value = relation + value
        elif value.startswith(("<", ">", "!=")):  # a value such as the age band <18
            value = f"=={value}"
        found.setdefault(column, []).append(value)
    return found


def scenario_of(name: str, changes: list[str] | None, learner: str | None = None) -> "Scenario":
    """Load the scenario called `name`, with the changes of --set and the class of --learner."""
    from foxabm.cli.learner_file import read_learner
    from foxabm.scenario import load

    custom = None if learner is None else read_learner(learner)
    return load(name, pairs("--set", changes), learner=custom)


def folder_for(out: Path | None, *words: str) -> "Path | NewFolder":
    """Return the folder given with --out, or else a request for a new one under runs/.

    The new folder's name is made from `words`, such as the command and the scenario.
    """
    from foxabm.storage.folder import NewFolder

    label = "-".join(re.sub(r"[^\w.-]+", "_", Path(word).stem)[:40] for word in words)
    return out or NewFolder(Path("runs"), label)
