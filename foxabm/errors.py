"""The errors that users are expected to meet."""

from collections.abc import Collection


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""


class NoExactResult(InputError):
    """A learner that can be simulated but not propagated. The message says why."""


class WorkerError(InputError, ConnectionError):
    """Workers that cannot do the job. It resumes once they can."""


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} = {value!r} is not known. Choose from: {', '.join(choices)}.")
