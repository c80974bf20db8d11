"""Fixtures that all tests share, and the settings for Hypothesis."""

import os
import shlex
import shutil
import sys
from importlib.util import find_spec

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from threadpoolctl import threadpool_limits

import foxabm
from foxabm.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Or Hypothesis would draw on the constants of whichever of our modules earlier tests had imported.
providers.is_local_module_file = lambda _: False


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    """Tests already run on every core."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def simple():
    return foxabm.propagate("simple")


@pytest.fixture(scope="session")
def cues():
    return foxabm.propagate("cues")


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run a command line in a scratch folder: its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["foxabm", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of everything but the drawing, which is most of a small run's time."""
    monkeypatch.setattr(
        "foxabm.report.page.write_report", lambda _, folder: (folder / "report.html").touch()
    )


@pytest.fixture(scope="session")
def browser():
    absent = pytest.fail if os.environ.get("FOXABM_REQUIRE_BROWSER") else pytest.skip
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if chromium is None or not all(map(find_spec, ["playwright", "solara"])):
        absent('browser tests need Chromium on the PATH and: pip install -e ".[dev]"')
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def page(browser):
    """A page that fails its test on any console error or request beyond this machine."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
    local = ("http://127.0.0.1:", "data:", "blob:", "file:")
    page.set_default_timeout(90_000)
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda sent: sent.url.startswith(local) or faults.append(sent.url))
    yield page
    page.close()
    assert not faults
