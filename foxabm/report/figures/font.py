"""The figures' font: DejaVu Sans, which ships with matplotlib, so that figures match everywhere.

To embed a font in a PDF, matplotlib parses all of it, and with DejaVu's thousands of glyphs that
takes longer than drawing the figure. So plain text is set from a slim copy of the same glyphs.
"""

import atexit
import shutil
import string
import tempfile
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.text import Text

FONT = "DejaVu Sans"

_SLIM = "foxabm slim"
_PLAIN = frozenset(string.printable + "\N{MINUS SIGN}") - {"$"}  # a dollar may start mathtext


def font_to_embed(figure: Figure) -> str:
    """The lightest font that can set all the text of a figure that has been drawn."""
    if all(map(_is_plain, figure.findobj(Text))) and _slim_copy().is_file():
        return _SLIM
    return FONT


def _is_plain(text: Text) -> bool:
    regular = text.get_fontweight() == text.get_fontstyle() == "normal"
    return regular and _PLAIN.issuperset(text.get_text())


@cache
def _slim_copy() -> Path:
    """Cut the plain characters out of the font, and make them known to matplotlib."""
    from fontTools import subset

    folder = tempfile.mkdtemp(prefix="foxabm-font-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    whole, slim = Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), Path(folder, "slim.ttf")
    options = subset.Options(drop_tables=["FFTM", "GDEF", "GPOS", "GSUB", "MATH"], legacy_kern=True)
    with subset.load_font(str(whole), options, dontLoadGlyphNames=True) as font:
        cutter = subset.Subsetter(options)
        cutter.populate(unicodes=[ord(character) for character in _PLAIN])
        cutter.subset(font)
        subset.save_font(font, str(slim), options)
    fontManager.ttflist.append(FontEntry(fname=str(slim), name=_SLIM, size="scalable"))
    return slim
