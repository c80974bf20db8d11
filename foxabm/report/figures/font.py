"""The figures' font, DejaVu Sans, which ships with matplotlib, so that figures match everywhere.

To embed a font in a PDF, matplotlib reads all of it, for each figure. DejaVu has thousands of
characters, so that is slow. A figure whose text is all ASCII is therefore saved with a small copy
of the font, which has only those characters. docs/performance.md gives the time that this saves.
"""

import atexit
import re
import shutil
import string
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.text import Text

FONT = "DejaVu Sans"

_SMALL_FONT = "foxabm slim"
_SMALL_FONT_CHARACTERS = frozenset(string.printable + "\N{MINUS SIGN}") - {
    "$"
}  # "$" may start a formula

_LACKS_CHARACTERS = (
    "Some text in the figures is drawn as boxes, because their font lacks its characters, as it "
    "does those of Chinese and Japanese. The tables hold the full text. To read it in the figures "
    "too, use names in Latin, Greek or Cyrillic letters."
)
# The warnings of matplotlib for each such character and script, and foxabm's own.
_FONT_WARNING = (
    r"Glyph \d+ .*missing from|Matplotlib currently does not support \w+ natively|"
    + re.escape(_LACKS_CHARACTERS)
)


@contextmanager
def one_font_warning() -> Iterator[None]:
    """Replace all the warnings about characters that the font lacks with one, given at the end."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _FONT_WARNING)
        yield
    others = [each for each in caught if not re.match(_FONT_WARNING, str(each.message))]
    for other in others:
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    if len(others) < len(caught):
        warnings.warn(_LACKS_CHARACTERS, stacklevel=1)


def font_to_embed(figure: Figure) -> str:
    """Return the name of the small font if it has all of the figure's text, or else DejaVu's."""
    with suppress(OSError):  # there may be no room for the temporary file
        if all(map(_fits_small_font, figure.findobj(Text))) and _small_font_file().is_file():
            return _SMALL_FONT
    return FONT


def _fits_small_font(text: Text) -> bool:
    regular = text.get_fontweight() == text.get_fontstyle() == "normal"
    return regular and _SMALL_FONT_CHARACTERS.issuperset(text.get_text())


@cache
def _small_font_file() -> Path:
    """Write the small copy of the font to a temporary file, and register it with matplotlib."""
    from fontTools import subset

    folder = tempfile.mkdtemp(prefix="foxabm-font-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    whole, small = Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), Path(folder, "slim.ttf")
    options = subset.Options(drop_tables=["FFTM", "GDEF", "GPOS", "GSUB", "MATH"], legacy_kern=True)
    with subset.load_font(str(whole), options, dontLoadGlyphNames=True) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=[ord(character) for character in _SMALL_FONT_CHARACTERS])
        subsetter.subset(font)
        subset.save_font(font, str(small), options)
    fontManager.ttflist.append(FontEntry(fname=str(small), name=_SMALL_FONT, size="scalable"))
    return small
