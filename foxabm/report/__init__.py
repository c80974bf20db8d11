"""Turn the result of a job into sentences, figures and an HTML page.

A *job* is one use of a command such as `run`, `sweep` or `fit`. Its report is made only from a
*summary* (a dictionary, stored as `run.json`) and pandas tables. It needs no `Policy` or
`Population`, so it can be redrawn from a stored results folder at any time, even if an older
release wrote the folder.

Start with `findings.py`, and then read `layouts/run.py`.

- `findings.py` has `Findings`, the result object that holds the summary and the tables.
- `layouts/` decides what each command's report says, and which figures it shows.
- `figures/` has the functions that draw those figures.
- `page.py` writes `report.html`, and each figure's PNG, PDF and CSV files.
- `markup.py` renders the HTML templates in `templates/`.
- `labels.py` has the plain name and the definition of each measure, setting and learner.
- `bands.py` and `sweep_shares.py` derive the numbers that both sentences and figures show.
"""

from foxabm.report.findings import Findings

__all__ = ["Findings"]
