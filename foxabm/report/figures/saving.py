"""Save a figure as a PNG and a PDF file."""

import io
import os
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from foxabm.common.text import user_path
from foxabm.common.write_errors import write_whole
from foxabm.report.figures.font import font_to_embed, one_font_warning
from foxabm.report.figures.style import as_png, styled


@styled()
@one_font_warning()
def save(figure: Figure, stem: str | os.PathLike[str]) -> Path:
    """Write a figure both as a PNG at 200 dpi and as a PDF whose text can be edited.

    Like `as_png`, this freezes the figure's layout. An existing file is replaced, but only once
    the new one has been written in full.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure to save.
    stem : str or path
        The path of the files, in a folder that exists. ".png" and ".pdf" are added to it. If it
        already ends in one of them, it is the name of that file, and the other is written too.

    Returns
    -------
    pathlib.Path
        The path of the PNG.

    Examples
    --------
    >>> import foxabm
    >>> import tempfile
    >>> from pathlib import Path
    >>> from foxabm.report import figures
    >>> figure, axes = figures.new_figure(height=1, width=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     png = figures.save(figure, Path(folder, "cost-0.5"))
    ...     sorted(file.name for file in png.parent.iterdir())
    ['cost-0.5.pdf', 'cost-0.5.png']
    """
    png, pdf = (_with_ending(user_path(stem), ending) for ending in (".png", ".pdf"))
    image, document = as_png(figure, dpi=200), io.BytesIO()
    with mpl.rc_context({"font.sans-serif": [font_to_embed(figure)]}):
        figure.savefig(document, format="pdf", dpi=300, metadata={"CreationDate": None})
    write_whole(png, image)
    write_whole(pdf, document.getvalue())
    return png


def _with_ending(path: Path, ending: str) -> Path:
    """Return the path of the file with this ending, which is ".png" or ".pdf"."""
    if path.suffix.lower() == ending:
        return path
    stem = path.stem if path.suffix.lower() in (".png", ".pdf") else path.name
    return path.with_name(stem + ending)
