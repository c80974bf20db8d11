"""Test the interactive page in headless Chromium, against a server that the tests start."""

import socket
import subprocess
import sys
import time

import pytest

from foxabm import load, propagate


@pytest.fixture(scope="module")
def address(browser):
    """Start `foxabm app` on a free local port, and yield its address."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = subprocess.Popen(
        [sys.executable, "-m", "foxabm", "app", "--port", str(port), "--no-open"]
    )
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if server.poll() is not None or probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


@pytest.fixture
def app(page, address):
    """Open the page, and wait until its first figure has been drawn."""
    page.goto(address)
    page.get_by_text("after step 0 of 20").wait_for()
    page.wait_for_function("document.querySelector('img.beliefs')?.naturalWidth > 500")
    return page


def press(app, name):
    app.get_by_role("button", name=name).click()


def redraws(app, name, action):
    """Do the action, and wait until the image with this name has changed."""
    before = app.get_attribute(f"img.{name}", "src")
    action()
    app.wait_for_function(f"old => document.querySelector('img.{name}').src != old", arg=before)


def test_step_play_and_reset(app):
    redraws(app, "beliefs", lambda: press(app, "Step"))
    # Every fox digs in step 1, and a quarter of those in the good world meet a badger.
    app.get_by_text("25.00% exact").first.wait_for()
    press(app, "Reset")
    app.get_by_text("after step 0 of 20").wait_for()
    press(app, "Find an anxious fox")
    press(app, "\u25b6")
    app.get_by_text("after step 20 of 20").wait_for()
    # The anxious share that the exact route gives for `simple`.
    app.get_by_text("11.05% exact").wait_for()
    # Two more badgers than rabbits give odds of 3^2 to 1 that the world is bad.
    app.get_by_text("in the good world, has belief 0.900").wait_for()
    redraws(app, "life", app.get_by_text("Make every fox dig").click)
    treated = propagate(load("simple", {"exposure": {"first_step": 11, "last_step": 20}}))
    app.get_by_text(f"{treated.shares.believe_bad['good']:.2%} exact").wait_for()
    app.get_by_role("slider", name="steps").press("ArrowRight")
    app.get_by_text("after step 20 of 21").wait_for()
    press(app, "Step")
    app.get_by_text("after step 21 of 21").wait_for()


def test_a_slider_changes_the_exact_value_and_the_download(app, tmp_path):
    slider = app.get_by_role("slider", name="good.p_badger")
    redraws(app, "policy", lambda: slider.press("ArrowRight"))
    changed = load("simple", {"good.p_badger": 0.26})
    app.get_by_text(f"by step 20: {propagate(changed).shares.believe_bad['good']:.2%}").wait_for()
    with app.expect_download() as download:
        press(app, "Download scenario")
    assert load(download.value.path()) == changed


def test_every_slider_shows_without_scrolling_and_mesas_own_do_not(app):
    press(app, "cues")
    app.get_by_role("slider", name="bad.badger_cue.mean").wait_for(state="attached")
    app.get_by_text("Make every fox dig").click()
    app.get_by_role("slider", name="exposure.last_step").wait_for(state="attached")
    sliders = app.get_by_role("slider").all()
    assert len(sliders) > 25
    for control in [*sliders, app.get_by_role("button", name="Step")]:
        box = control.locator("..").bounding_box()
        assert 0 < box["x"] < 1366 - box["width"]
        assert 0 < box["y"] < 768 - box["height"]
    for unwanted in ("Render Interval", "Use Threads", "Model Parameters"):
        assert app.get_by_text(unwanted).count() == 0


def test_each_learner_has_its_own_sliders_and_results(app):
    def shows(changes):
        share = propagate(load("simple", changes)).shares.believe_bad["good"]
        app.get_by_text(f"by step 20: {share:.2%}").first.wait_for()

    redraws(app, "policy", app.get_by_text("knows_end").click)
    shows({"learner.knows_end": True})
    press(app, "delta")
    shows({"learner": {"rule": "delta", "rate": 0.3, "first_value": 0.5}})
    assert app.get_by_role("slider", name="learner.badger_rate").count() == 1
    assert app.get_by_role("slider", name="learner.optimism").count() == 0
    redraws(app, "policy", lambda: app.get_by_role("slider", name="noise").press("PageUp"))
    redraws(app, "beliefs", lambda: press(app, "Step"))
    press(app, "myopic")
    app.get_by_role("slider", name="learner.optimism").wait_for(state="attached")
    assert app.get_by_role("slider", name="learner.badger_rate").count() == 0


def test_a_refused_switch_returns_to_its_old_position(app):
    app.get_by_text("knows_end").click()
    redraws(app, "policy", lambda: app.get_by_role("slider", name="death_rate").press("Home"))
    app.get_by_text("death_rate: 0", exact=True).wait_for()
    app.get_by_text("knows_end", exact=True).click()
    app.get_by_text("never dies").wait_for()
    app.get_by_role("switch", name="knows_end", checked=True).wait_for(state="attached")


def test_invalid_settings_show_a_message_and_the_page_keeps_working(app, tmp_path):
    app.get_by_role("slider", name="death_rate").press("Home")
    app.get_by_text("never dies").wait_for()
    app.get_by_text("death_rate: 0.05").wait_for()
    (path := tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    app.set_input_files("input[type=file]", path)
    app.get_by_text("mine.py: line 1").wait_for()
    assert not (tmp_path / "ran").exists()
    (path := tmp_path / "mine.toml").write_text("<b>not toml</b>")
    app.set_input_files("input[type=file]", path)
    app.get_by_text("<b>not toml</b>").wait_for()
    path.write_text(load("cues", {"steps": 7}).to_toml(), encoding="utf-16")
    app.set_input_files("input[type=file]", path)
    app.get_by_text("after step 0 of 7").wait_for()
    redraws(app, "beliefs", lambda: press(app, "Step"))
