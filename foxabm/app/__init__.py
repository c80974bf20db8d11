"""Serve the interactive page of `foxabm app`.

The page runs a Mesa model of foxes one step at a time, and shows it beside the exact result, with a
slider for each parameter. It is built with Solara, a Python web framework. It holds no model logic:
it calls the same functions and draws the same figures as the rest of foxabm.

Start reading at `page.Page`.

    page            the layout, and the components that show results
    controls        the panel of sliders, buttons and switches
    captions        the sentences beside the figures
    session         one visitor's state, and the actions that change it
    demonstration   the Mesa model and its exact result
    sliders         which sliders a scenario has, and their ranges
    frames          the pictures that visitors with the same settings share
    panels          quick redrawing of the figures
    *.vue, *.css    the parts that run in the browser
"""

import os
import socket
import warnings
from importlib.util import find_spec

from foxabm.errors import InputError
from foxabm.scenario import Scenario

# Solara imports the page by name, so the starting scenario reaches it as TOML in this environment
# variable.
SCENARIO_VARIABLE = "FOXABM_APP_SCENARIO"


def serve(scenario: Scenario, *, host: str, port: int, open_browser: bool) -> None:
    """Serve the page until interrupted, starting every visitor from `scenario`.

    Raises InputError if the app's dependencies are not installed, or the address cannot be used.
    """
    try:
        if not all(map(find_spec, ("ipyvuetify", "solara"))):
            raise ImportError
    except (ImportError, ValueError):
        raise InputError(
            'The page needs the app extra. In the foxabm folder: pip install ".[app]"'
        ) from None
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}:{port} ({error.strerror}). Choose another --port or --host."
        ) from None
    os.environ[SCENARIO_VARIABLE] = scenario.to_toml()
    os.environ["SOLARA_TELEMETRY_MIXPANEL_ENABLE"] = "false"
    os.environ["SOLARA_THEME_SHOW_BANNER"] = "false"
    # Mesa imports matplotlib, and that import fails if MPLBACKEND names an unknown backend.
    os.environ["MPLBACKEND"] = "agg"
    # Solara warns about embedding the page over plain HTTP.
    warnings.filterwarnings("ignore", r"(?s).*samesite")
    from solara.__main__ import cli

    server_options = [
        "--host",
        host,
        "--port",
        str(port),
        "--open" if open_browser else "--no-open",
    ]
    cli.main(["run", "foxabm.app.page", *server_options, "--production", "--no-check-version"])
