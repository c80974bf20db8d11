"""Write counts and lists of names as they appear in a sentence."""

from collections.abc import Iterable


def plural(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 step" or "2,000 foxes"."""
    ending = "" if count == 1 else "es" if noun.endswith("x") else "s"
    return f"{count:,} {noun}{ending}"


def join_names(names: Iterable[str], word: str = "and") -> str:
    """Join one or more names as in a sentence: "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} {word} {last}" if others else last
