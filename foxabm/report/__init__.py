"""Turn the result of a job into sentences, figures and an HTML page.

A report is made only from a *summary* (a dictionary, stored as `run.json`) and tidy tables. It
needs no policy or population, so the report of a stored folder can be redrawn at any time, even if
an older release wrote the folder.

Start with `findings.py`, and then read `layouts/run.py`.

- `findings.py` has `Findings`, the result object that holds the summary and the tables.
- `layouts/` decides what each command's report says, and which figures it shows.
- `figures/` has the functions that draw those figures.
- `page.py` writes `report.html` and the figure files.
- `markup.py` renders the HTML templates in `templates/`.
- `labels.py` has the name under which each measure is shown.
"""

from foxabm.report.findings import Findings

__all__ = ["Findings"]
