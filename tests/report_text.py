"""Read what a result's report says, without drawing it."""

import re


def words(result):
    """Return all of a report's sentences and its main table, and check that none shows a gap."""
    layout = result.layout
    parts = [
        layout.question,
        *layout.opening,
        *layout.conclusions,
        layout.assurance,
        *layout.model,
        *layout.notes,
    ]
    parts += [*layout.checks, *layout.methods, layout.results.rows.to_string()]
    parts += [figure.caption for figure in layout.figures.values()]
    text = " ".join(parts)
    assert not re.search(r"\b(nan|NaN|None(?! (of|counts|earns))|NA)\b", text)
    return text
