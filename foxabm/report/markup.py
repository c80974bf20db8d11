"""Render the HTML templates in `templates/`.

Every value is escaped, so text from a user's files cannot become markup.
"""

import math

import jinja2
import pandas as pd

# A table's text may wrap between words, and within a word that is longer than this.
_LONGEST_WHOLE_WORD = 24  # every key of a scenario fits
_SENTENCE_WIDTH = 20  # the narrowest readable column of sentences, in characters


def width_needed(rows: pd.DataFrame) -> int:
    """Return the characters that a table needs to fit side by side, rounded up to a multiple of 10.

    Where the page is narrower than this, its style sheet shows each row as a list.
    """
    width = 0.0
    for name, cells in rows.items():
        texts = [str(name), *map(str, cells)]
        longest_word = max(len(word) for text in texts for word in text.split() or [""])
        has_sentences = max(map(len, texts)) > 2 * _SENTENCE_WIDTH
        width += 1.5 + (
            _SENTENCE_WIDTH if has_sentences else min(longest_word, _LONGEST_WHOLE_WORD)
        )
    return 10 * math.ceil(width / 10)


def has_long_word(text: object) -> bool:
    """Return whether a cell has a word that may be broken across lines."""
    return any(len(word) > _LONGEST_WHOLE_WORD for word in str(text).split())


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("foxabm.report", "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["width_needed"] = width_needed
_TEMPLATES.tests["breakable"] = has_long_word


def render(template: str, **values: object) -> str:
    """Return the HTML of the named template, filled in with `values`."""
    return _TEMPLATES.get_template(template).render(**values)
