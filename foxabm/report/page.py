"""Write a report as one HTML page, with each figure and its numbers also as separate files."""

import base64
import re
from itertools import takewhile
from pathlib import Path

from foxabm.common.disk import write_csv
from foxabm.report.findings import Findings
from foxabm.report.layouts.elements import Summary
from foxabm.report.layouts.methods import CITATION
from foxabm.report.markup import render


def write_report(findings: Findings, folder: Path) -> None:
    """Write `report.html` and `figures/` into a folder.

    Each figure is saved as PNG and PDF, and what it draws as CSV. The page embeds the PNGs, so it
    can be read without any other file. Its links are relative, so the folder can be moved.
    """
    from foxabm.report.figures.font import one_font_warning
    from foxabm.report.figures.saving import save
    from foxabm.report.figures.style import numbers_of

    layout, summary, images = findings.layout, findings.summary, {}
    (folder / "figures").mkdir(exist_ok=True)
    with one_font_warning():
        for name, spec in layout.figures.items():
            figure = spec.draw()
            write_csv(numbers_of(figure), folder / "figures" / f"{name}.csv")
            png = save(figure, folder / "figures" / name)
            images[name] = base64.b64encode(png.read_bytes()).decode()
    page = render(
        "report.html",
        layout=layout,
        images=images,
        summary=summary,
        citation=CITATION,
        needs=_needs_of_repeating(summary),
        scenarios=findings.scenario_files,
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def _needs_of_repeating(summary: Summary) -> list[str]:
    """Return a sentence on each file outside the results folder that the repeat command reads."""
    # These are the command's words as they are written, with any quotation marks.
    words = re.findall(r"""(?:'[^']*'|"[^"]*"|\S)+""", summary["repeat"])
    moved = "which is not in this folder. If either has moved, give its new path in the command."
    needs = []
    if summary["command"] in ("check", "fit"):
        files = takewhile(lambda word: not word.startswith("--"), words[3:])
        needs.append(
            "The table came from Python, and is not in this folder. Save it as a file, and give "
            f"that file's path in place of {words[3]}."
            if words[3] in ("TABLE", "TRIALS")
            else f"It needs the table {' and '.join(files)}, {moved}"
        )
    if "--from" in words:
        needs.append(f"It needs the fit in {words[words.index('--from') + 1]}, {moved}")
    if "YOUR_DISTRIBUTION" in summary["repeat"]:
        needs.append("A distribution came from Python, so this job can be repeated only there.")
    if "--learner" in words:
        needs.append("In place of YOUR_FILE, give the Python file that defines the learner.")
    return needs
