"""The matplotlib settings of every figure: seaborn's "ticks" style in its "paper" context.

The settings are copied here because importing seaborn takes as long as drawing three figures. Only
the figures that use seaborn's plots or palettes import it.
"""

from typing import Any

import matplotlib as mpl

from foxabm.report.figures.font import FONT

_TEXT_COLOUR = ".15"
_LARGE, _SMALL = 10.56, 9.68  # seaborn's font sizes at font_scale=1.1, in points

SEABORN: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": _TEXT_COLOUR,
    "axes.labelcolor": _TEXT_COLOUR,
    "axes.labelsize": _LARGE,
    "axes.linewidth": 1.0,
    "axes.titlesize": _LARGE,
    "font.size": _LARGE,
    "grid.color": ".8",
    "legend.fontsize": _SMALL,
    "legend.title_fontsize": _LARGE,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.8,
    "lines.solid_capstyle": "round",
    "patch.edgecolor": "w",
    "patch.force_edgecolor": True,
    "patch.linewidth": 0.8,
    "text.color": _TEXT_COLOUR,
}
for _ticks in ("xtick", "ytick"):
    SEABORN |= {
        f"{_ticks}.color": _TEXT_COLOUR,
        f"{_ticks}.labelsize": _SMALL,
        f"{_ticks}.major.size": 4.8,
        f"{_ticks}.major.width": 1.0,
        f"{_ticks}.minor.size": 3.2,
        f"{_ticks}.minor.width": 0.8,
    }

_ADDITIONS = {
    "font.sans-serif": [FONT],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,  # otherwise each drawing measures every label to place the title
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType, because journals ask for text that can be edited
}

# Every other setting is given too, so that none comes from the user's matplotlibrc or session.
_DEFAULTS = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if "backend" not in key}
THEME: dict[Any, Any] = _DEFAULTS | SEABORN | _ADDITIONS
