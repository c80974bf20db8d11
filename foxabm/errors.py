"""The one error that users are expected to meet."""

from collections.abc import Collection


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} = {value!r} is not known. Choose from: {', '.join(choices)}.")
