"""A user can save a figure under any name, and draw one on axes of their own."""

from pathlib import Path

import pytest

from foxabm.report import figures


@pytest.mark.parametrize("kind", [str, Path])
@pytest.mark.parametrize(
    ("name", "png", "pdf"),
    [
        ("cost-0.25", "cost-0.25.png", "cost-0.25.pdf"),
        ("fig.2.png", "fig.2.png", "fig.2.pdf"),
        ("fig.PDF", "fig.png", "fig.PDF"),
    ],
)
def test_a_figure_is_saved_under_the_name_given(tmp_path, kind, name, png, pdf):
    figure, _ = figures.new_figure(height=1, width=1)
    assert figures.save(figure, kind(tmp_path / name)) == tmp_path / png
    starts = {path.name: path.read_bytes()[1:4] for path in tmp_path.iterdir()}
    assert starts == {png: b"PNG", pdf: b"PDF"}
