"""Render the HTML templates in `templates/`.

Every value is escaped, so text from a user's files cannot become markup.
"""

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("foxabm.report", "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template: str, **values: object) -> str:
    """Return the HTML of the named template, filled in with `values`."""
    return _TEMPLATES.get_template(template).render(**values)
