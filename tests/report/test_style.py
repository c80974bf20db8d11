"""Test that figures look the same whatever the user's matplotlib settings are."""

import os
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import pytest
import seaborn as sns
from matplotlib.font_manager import findfont, get_font

import foxabm
from foxabm.report.figures import as_png, new_figure, save, styled
from foxabm.report.figures.font import FONT, font_to_embed
from foxabm.report.figures.theme import SEABORN

STORED = Path(__file__).parent.parent / "fixtures" / "format-1" / "trace"
SETTINGS = {
    "text.usetex": True,
    "font.family": "No Such Font",
    "savefig.bbox": "tight",
    "savefig.transparent": True,
    "axes.facecolor": "black",
    "patch.linewidth": 9,
    "pdf.use14corefonts": True,
    "path.sketch": (3, 20, 2),
}
DRAW = """
import os, pathlib, sys, foxabm
from foxabm.report.figures import save
save(foxabm.open_results(sys.argv[1]).figure("life"), pathlib.Path("theirs"))
import matplotlib
print(os.environ["MPLBACKEND"], matplotlib.rcParams["backend"], matplotlib.rcParams["text.usetex"])
"""


@pytest.mark.parametrize(("backend", "left"), [("unheard_of", "svg"), ("module://gone",) * 2])
def test_a_matplotlibrc_and_a_backend_change_no_byte_and_stay_in_force(tmp_path, backend, left):
    lines = [f"{key}: {value}" for key, value in (SETTINGS | {"backend": "svg"}).items()]
    (tmp_path / "matplotlibrc").write_text("\n".join(lines))
    done = subprocess.run(
        [sys.executable, "-c", DRAW, STORED],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": backend},
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == [backend, left, "True"], done.stderr
    save(foxabm.open_results(STORED).figure("life"), tmp_path / "ours")
    for kind in ("png", "pdf"):
        assert (tmp_path / f"theirs.{kind}").read_bytes() == (
            tmp_path / f"ours.{kind}"
        ).read_bytes()


def test_the_theme_is_seaborns():
    theirs = sns.axes_style("ticks") | sns.plotting_context("paper", font_scale=1.1)
    assert {key: theirs[key] for key in SEABORN} == pytest.approx(SEABORN)


def test_the_report_of_a_run_does_not_import_seaborn():
    draw_all = (
        "import sys, foxabm; run = foxabm.open_results(sys.argv[1]);"
        "[run.figure(name) for name in run.figure_names]; sys.exit('seaborn' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", draw_all, STORED.with_name("run")], check=True)


def test_the_users_rcparams_do_not_change_a_figure():
    stored = foxabm.open_results(STORED)
    plain = as_png(stored.figure("life"))
    with mpl.rc_context(SETTINGS):
        assert as_png(stored.figure("life")) == plain
        assert mpl.rcParams["text.usetex"]


@pytest.mark.parametrize(
    ("title", "options", "slim"),
    [
        ("Plain, \N{MINUS SIGN}5%", {}, True),
        ("Zo\u00eb", {}, False),
        ("$x^2$", {}, False),
        ("A", {"weight": "bold"}, False),
    ],
)
def test_a_pdf_embeds_a_font_that_has_all_its_characters(tmp_path, title, options, slim):
    with styled():
        figure, axes = new_figure(width=2, height=2)
        axes[0, 0].set_title(title, **options)
    save(figure, tmp_path / "figure")
    font = font_to_embed(figure)
    assert (font != FONT) == slim
    assert set(map(ord, title)) <= set(get_font(findfont(font)).get_charmap())
    pdf = (tmp_path / "figure.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"DejaVuSans" in pdf
