"""The errors that users are expected to meet."""

from collections.abc import Collection


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""


class NoExactResult(InputError):
    """A learner that can be simulated but not propagated. The message says why."""


class ChangedCodeError(InputError):
    """Unfinished work that the user's learner or fox class no longer reproduces."""

    def __init__(self, folder: object) -> None:
        super().__init__(
            f"The work kept in {folder} cannot be resumed: part of it was computed again, and your "
            "learner or fox class now gives other results. Either something that it uses has "
            "changed, or it draws random numbers that the seed does not fix. Restore it, or choose "
            "another folder, or discard the kept work with --overwrite or by deleting that folder."
        )


class WorkerError(InputError, ConnectionError):
    """Workers that cannot do the job. It resumes once they can."""


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} = {value!r} is not known. Choose from: {', '.join(choices)}.")
