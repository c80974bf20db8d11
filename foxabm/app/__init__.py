"""The interactive page. It holds no model logic."""

import os
import socket
import warnings
from importlib.util import find_spec

from foxabm.errors import InputError
from foxabm.scenario import Scenario

SCENARIO_VARIABLE = "FOXABM_APP_SCENARIO"  # how the first scenario reaches the page


def serve(scenario: Scenario, *, host: str, port: int, open_browser: bool) -> None:
    """Serve the page until interrupted."""
    try:
        if not all(map(find_spec, ("altair", "ipyvuetify", "solara"))):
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
    os.environ["MPLBACKEND"] = "agg"  # Mesa imports matplotlib, which refuses an unknown name
    # Solara warns of Mesa's own hooks, and of embedding the page over plain HTTP.
    warnings.filterwarnings("ignore", r"(?s).*(rules of hooks|samesite)")
    from solara.__main__ import cli

    place = ["--host", host, "--port", str(port), "--open" if open_browser else "--no-open"]
    cli.main(["run", "foxabm.app.page", *place, "--production", "--no-check-version"])
