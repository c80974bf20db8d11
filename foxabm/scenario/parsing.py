"""Parse the TOML text of a scenario, and name the line at fault if that fails.

Files are read leniently: letter case, encoding and curly quotes do not matter, and a number may be
written as 1/4, 25% or 0,25, none of which is valid TOML.
"""

import re
import tomllib
from contextlib import suppress
from typing import Any

from foxabm.common.text import PLAIN_CHARACTERS, detect_encoding
from foxabm.errors import InputError
from foxabm.scenario.keys import shortened
from foxabm.scenario.size_limits import require_small_data, require_small_text

# Matches "= value" where the value is not a string, a table or a list. The value ends at a closing
# brace, the end of the line, or a comma that is not followed by a digit.
_BARE_VALUE = re.compile(r"""(= ?)([^\s"'{\[,}](?:[^,}\n"'=]|,(?=\d))*?)(?= ?(?:[}\n]|,\D|$))""")


def decode(content: bytes) -> str:
    """Return the `plain` text of a file, whatever its encoding."""
    text = content.decode(detect_encoding(content), errors="replace")
    if "\0" in text or text.startswith("{\\rtf"):
        raise InputError("this is not a plain text file. Save the scenario as plain text.")
    return plain(text)


def plain(text: str) -> str:
    """Return text with the same lines, in lower case and without comments or extra spaces.

    A scenario holds no free text, so case, spacing and typography carry no meaning.
    """
    text = re.sub(r"(?<!\r)\r+\n|\r", "\n", text).translate(PLAIN_CHARACTERS).lower()
    text = re.sub(r"[ \t]+", " ", re.sub(r"#.*", "", text))
    return re.sub(r"(?m)^ | $", "", text)


def parse(text: str) -> dict[str, Any]:
    """Return the nested tables in `plain` TOML text."""
    require_small_text(text)
    data = _parse_leniently(text)
    require_small_data(data)
    return data


def _parse_leniently(text: str) -> dict[str, Any]:
    """Parse TOML. If that fails, put quotes around its bare keys and values, and try again."""
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        # Quoting lets 1/4, 25%, 0,25 and lifespan reach the checks that understand them.
        quoted = _BARE_VALUE.sub(r'\1"\2"', text)
        return tomllib.loads(re.sub(r"(?m)^(\w+)(?= ?=)", r'"\1"', quoted))
    except (ValueError, RecursionError) as error:
        raise InputError(_explain(error, text.rstrip().split("\n"))) from None


def _explain(error: Exception, lines: list[str]) -> str:
    """Return the message for an error of the parser, with the line that caused it."""
    found = re.search(r"at line (\d+)", str(error))
    number = min(int(found[1]), len(lines)) if found else len(lines)
    reason = shortened(str(error).partition(" (at")[0].lower())
    # The parser notices an unclosed bracket only on some later line.
    for earlier, line in enumerate(lines[:number], start=1):
        if line and _is_left_open(line):
            number, reason = earlier, "a bracket or a quotation mark is not closed on this line"
            break
    advice = (
        "Give each key and table once"
        if "overwrite" in reason or "twice" in reason
        else "Write `key = value` or `[table]`, and start comments with #"
    )
    return f"line {number}: cannot read `{shortened(lines[number - 1])}` ({reason}). {advice}."


def _is_left_open(line: str) -> bool:
    """Return whether a line opens a list, a table or a long string that it does not close."""
    in_brackets = any(line.count(left) > line.count(right) for left, right in ("[]", "{}"))
    return in_brackets or any(line.count(3 * quote) % 2 for quote in "\"'")
