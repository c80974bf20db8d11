"""The figures' font, DejaVu Sans, which ships with matplotlib, so that figures match everywhere.

To embed a font in a PDF, matplotlib reads all of it, for each figure. DejaVu has thousands of
characters, so that is slow. A figure whose text is all ASCII is therefore saved with a small copy
of the font, which has only those characters. docs/performance.md gives the time that this saves.
"""

import atexit
import shutil
import string
import tempfile
from contextlib import suppress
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
