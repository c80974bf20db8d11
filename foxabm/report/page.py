"""Write a report as one self-contained HTML page, with its figures also as separate files."""

import base64
from pathlib import Path

from foxabm.report.findings import Findings
from foxabm.report.markup import render


def write_report(findings: Findings, folder: Path) -> None:
    """Write `report.html` and `figures/` into a folder.

    Each figure is saved as PNG and PDF. The page embeds the PNGs, so it needs no other file.
    """
    from foxabm.report.figures import save

    layout, summary, images = findings.layout, findings.summary, {}
    (folder / "figures").mkdir(exist_ok=True)
    for name, figure in layout.figures.items():
        png = save(figure.draw(), folder / "figures" / name)
        images[name] = base64.b64encode(png.read_bytes()).decode()
    page = render(
        "report.html",
        layout=layout,
        images=images,
        summary=summary,
        scenarios=findings.scenario_files,
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
