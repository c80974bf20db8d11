"""The exceptions for problems that a user can put right, and how their messages name an option."""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
# The flags whose argument has another name in Python.
_PYTHON_NAMES = {"column": "columns", "effect": "effects", "from": "from_fit", "set": "changes"}


class InputError(ValueError):
    """An input that foxabm cannot use, such as a scenario, an option, a table or a learner.

    The message names the cause and says how to put it right. This is a subclass of `ValueError`,
    so ``except ValueError`` catches it too.

    Examples
    --------
    >>> import foxabm
    >>> try:
    ...     foxabm.load("simple", {"cost": -2})
    ... except foxabm.InputError as error:
    ...     print(error)
    simple: cost = -2: rewards and costs are both positive numbers. Write 2.
    """


class NoExactResult(InputError):
    """The exact route cannot handle this custom learner, although it can still be simulated.

    The message says why: its state has too many numbers, and too many values to list.
    """


class ChangedCodeError(InputError):
    """A job cannot resume, because the user's code no longer gives the results that were saved."""

    def __init__(self, folder: object) -> None:
        super().__init__(
            f"The work kept in {folder} cannot be resumed: part of it was computed again, and your "
            "learner or fox class now gives other results. Either something that it uses has "
            "changed, or it draws random numbers that the seed does not fix. Restore it, or choose "
            f"another folder, or discard the kept work with {option('overwrite', True)} or by "
            "deleting that folder."
        )


class WorkerError(InputError, ConnectionError):
    """The worker processes were lost, or cannot run this job.

    Repeat the job once the workers are put right. If it saves its progress in a results folder, it
    resumes from there.
    """


class TableCaution(UserWarning):
    """A warning that a table can be read, but is probably not what the user meant."""


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise `InputError` unless `value`, given for the option `name`, is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} = {value!r} is not known. Choose from: {', '.join(choices)}.")


@contextmanager
def on_command_line() -> Iterator[None]:
    """Make `option` write command-line flags, for the length of a `with` block."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def option(flag: str, value: object = None, *, key: str | None = None) -> str:
    """Return an option as the user would type it, on the command line or in Python.

    | The call                             | On the command line | In Python                 |
    | option("dug")                        | --dug               | dug=                      |
    | option("overwrite", True)            | --overwrite         | overwrite=True            |
    | option("world", "good")              | --world good        | world="good"              |
    | option("column", "deck", key="site") | --column site=deck  | columns={"site": "deck"}  |
    """
    if _ON_COMMAND_LINE.get():
        if value is None or value is True:
            return f"--{flag}"
        is_comparison = flag == "where" and str(value).startswith(("!=", "<", ">"))
        word = str(value) if key is None else f"{key}{'' if is_comparison else '='}{value}"
        if value == "":  # a full stop after a bare = would look like the value
            word += '""'
        return (
            f"--{flag} {word}" if re.fullmatch(r'[\w+=:.,-]+("")?', word) else f"--{flag} '{word}'"
        )
    name = _PYTHON_NAMES.get(flag, flag)
    if value is None or value is True:
        return f"{name}={value or ''}"
    argument = f"{name}={json.dumps(value if key is None else {key: value}, ensure_ascii=False)}"
    return f"foxabm.load(scenario, {argument})" if flag == "set" else argument
