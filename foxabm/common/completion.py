"""Choose what tab completion shows on the objects that users handle."""

from collections.abc import Callable
from typing import TypeVar

Class = TypeVar("Class", bound=type)


def offers(*names: str) -> Callable[[Class], Class]:
    """Return a class decorator that limits `dir()` of an instance to these names.

    Notebooks and editors complete names from `dir()`. The attributes that only foxabm itself needs
    are then out of a user's way, but they still work. A subclass also offers its parent's names.
    """

    def decorate(cls: Class) -> Class:
        offered = sorted({*names, *getattr(cls, "_offered", ())})
        cls.__dir__ = lambda self: offered  # type: ignore[method-assign, assignment, misc]
        cls._offered = offered  # type: ignore[attr-defined]
        return cls

    return decorate
