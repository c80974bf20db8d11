"""The exceptions that foxabm raises for problems that a user can put right."""

from collections.abc import Collection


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
            "another folder, or discard the kept work with --overwrite or by deleting that folder."
        )


class WorkerError(InputError, ConnectionError):
    """The worker processes were lost, or cannot run this job.

    Repeat the job once the workers are put right. If it saves its progress in a results folder, it
    resumes from there.
    """


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise `InputError` unless `value`, given for the option `name`, is one of `choices`."""
    if value not in choices:
        raise InputError(f"{name} = {value!r} is not known. Choose from: {', '.join(choices)}.")
