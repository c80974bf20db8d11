"""The self-contained HTML page, and the figure files beside it."""

import base64
from pathlib import Path

import jinja2

from foxabm.report.findings import Findings
from foxabm.report.layouts import Layout

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("foxabm.report", "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render_summary(layout: Layout) -> str:
    return _TEMPLATES.get_template("summary.html").render(layout=layout)


def write_report(findings: Findings, folder: Path) -> None:
    """Write `report.html` and `figures/` into a folder."""
    from foxabm.report.figures import save

    layout, summary, images = findings.layout, findings.summary, {}
    (folder / "figures").mkdir(exist_ok=True)
    for name, picture in layout.figures.items():
        png = save(picture.draw(), folder / "figures" / name)
        images[name] = base64.b64encode(png.read_bytes()).decode()
    page = _TEMPLATES.get_template("report.html").render(
        layout=layout,
        images=images,
        summary=summary,
        scenarios=findings.scenario_files,
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
