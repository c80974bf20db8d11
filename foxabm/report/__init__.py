"""Words, figures and the HTML page. All are made from a summary and tidy tables alone."""

from foxabm.report.findings import Findings

__all__ = ["Findings"]
