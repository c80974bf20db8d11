"""Turn pydantic's errors into messages that give the line, the key, the value and advice."""

import re
from collections.abc import Collection

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from foxabm.common.phrases import join_names
from foxabm.scenario.keys import KEYS, Place, advise, shortened

_MOST_LISTED = 10  # problems in one message, apart from missing keys


def explain(
    error: ValidationError, text: str, changed: Collection[str], parameters: Collection[str]
) -> str:
    """Return a message with one line for each of the first few problems in a scenario.

    `text` is the text of the scenario's file, if there is one, and is used to find line numbers.
    `changed` holds the dotted keys that were changed, and `parameters` those of a custom learner.
    Unknown keys come first, because a misspelt key is often why another is missing. The missing
    keys share the last line.
    """
    faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    wrong = [fault for fault in faults if fault["type"] != "missing"]
    lines = [_sentence(fault, text, changed, parameters) for fault in wrong[:_MOST_LISTED]]
    if len(wrong) > _MOST_LISTED:
        lines.append(f"Only the first {_MOST_LISTED} of {len(wrong):,} problems are listed.")
    if missing := [".".join(map(str, f["loc"])) for f in faults if f["type"] == "missing"]:
        verb, pronoun = ("are", "them") if len(missing) > 1 else ("is", "it")
        advice = f"Add {pronoun}; `foxabm init` writes a complete example."
        lines.append(f"{join_names(missing)} {verb} missing. {advice}")
    return "\n".join(lines)


def _sentence(
    fault: ErrorDetails, text: str, changed: Collection[str], parameters: Collection[str]
) -> str:
    """Return the message for one of pydantic's errors."""
    key, value = ".".join(map(str, fault["loc"])), fault["input"]
    setting = shortened(key) + ("" if isinstance(value, dict) else f" = {shortened(repr(value))}")
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "this must")
    match fault["type"]:
        case "extra_forbidden":
            place: Place = "file" if text else "mapping"
            if any(key.startswith(f"{table}.") for table in changed):
                place = "change"
            message = f"unknown key. {advise(key, place, parameters)}"
        case "model_type":
            inner = [k.removeprefix(f"{key}.") for k in KEYS if k.startswith(f"{key}.")]
            message = f"this must be a table, with keys such as {' and '.join(inner[:2])}"
        case "greater_than_equal":
            message = "this must be above 0"
        case "bool_parsing" | "bool_type":
            message = "this must be true or false"
    if not key:  # the error is about the whole scenario, and its first word may be a key
        sentence, key = message, message.split()[0]
    else:
        sentence = f"{setting}: {message}"
    # Line numbers could mislead after changes, since a changed value is not in the file.
    line = "" if changed else _line_prefix(key, text)
    return line + sentence + ("" if sentence.endswith(("?", ".")) else ".")


def _line_prefix(key: str, text: str) -> str:
    """Return "line N: " for the line of `text` that sets a dotted key, or "" if none does."""
    table = ""
    for number, line in enumerate(text.split("\n"), start=1):
        if not line:
            continue
        if header := re.match(r"\s*\[\s*([^\]\s]+)", line):
            table = f"{header[1]}."
            if header[1] == key:
                return f"line {number}: "
        elif (setting := re.match(r"\s*([^#=\s]+)\s*=", line)) and f"{key}.".startswith(
            f"{table}{setting[1]}."
        ):
            return f"line {number}: "
    return ""
