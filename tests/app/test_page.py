"""Test the interactive page in headless Chromium, against a server that the tests start."""

import re
import socket
import subprocess
import sys
import time

import pytest

from foxabm import load, propagate, solve, trace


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
    page.get_by_text("Beliefs after step 0 of 20").wait_for()
    page.wait_for_function("document.querySelector('img.beliefs')?.naturalWidth > 500")
    return page


def press(app, name):
    app.get_by_role("button", name=name).click()


def redraws(app, name, action):
    """Do the action, and wait until the image with this name has changed."""
    before = app.get_attribute(f"img.{name}", "src")
    action()
    app.wait_for_function(f"old => document.querySelector('img.{name}').src != old", arg=before)


def slider(app, key):
    return app.get_by_role("slider", name=f"({key})")


def reaches(app, step, steps=20):
    app.get_by_text(f"Beliefs after step {step} of {steps}").wait_for()


def shows_final_share(app, changes):
    share = propagate(load("simple", changes)).shares.believe_bad["good"]
    app.get_by_text(re.compile(rf"by step 20: {share:.2%}|{share:.2%} wrongly")).first.wait_for()


def followed(app):
    return int(app.get_by_role("heading", name=re.compile(r"^Fox \d+$")).inner_text().split()[1])


def upload(app, path, text, encoding="utf-8"):
    path.write_text(text, encoding=encoding)
    app.set_input_files("input[type=file]", path)


def is_in_view(app, element):
    box, window = element.bounding_box(), app.viewport_size
    return (
        0 <= box["x"] <= window["width"] - box["width"]
        and 0 <= box["y"] <= window["height"] - box["height"]
    )


def test_step_play_and_reset(app):
    app.get_by_text("2,000 of 2,000 foxes are alive").wait_for()
    redraws(app, "beliefs", lambda: press(app, "Step"))
    # Every fox digs in step 1, and a quarter of those in the good world meet a badger.
    app.get_by_text("good world, 25.00% wrongly believe that it is bad").wait_for()
    press(app, "Reset")
    reaches(app, 0)
    press(app, "Play")
    reaches(app, 20)
    # The first fox shown is an anxious survivor. Two more badgers than rabbits give odds of 9 to 1.
    app.get_by_text(
        "wrongly fears the good world (its belief that the world is bad is 0.900)"
    ).wait_for()
    redraws(app, "life", app.get_by_text("Make every fox dig").click)
    shows_final_share(app, {"exposure": {"first_step": 11, "last_step": 20}})
    slider(app, "steps").press("ArrowRight")
    reaches(app, 20, steps=21)
    press(app, "Step")
    reaches(app, 21, steps=21)


def test_changes_during_play_lose_no_step(app):
    app.evaluate("""() => {
        window.seen = new Set();
        const step = () => document.body.textContent.match(/after step (\\d+)/)[1];
        new MutationObserver(() => seen.add(step()))
            .observe(document.body, {subtree: true, childList: true, characterData: true});
    }""")
    press(app, "Play")
    for step, change in {
        2: lambda: slider(app, "cost").press("ArrowRight"),
        4: app.get_by_text("Make every fox dig").click,
        6: lambda: press(app, "Find an anxious fox"),
        8: lambda: slider(app, "death_rate").press("Home"),  # which is refused
    }.items():
        app.wait_for_function(f"seen.has('{step}')")
        change()
    reaches(app, 20)
    shows_final_share(app, {"cost": 1.1, "exposure": {"first_step": 11, "last_step": 20}})
    assert [step for step in map(int, app.evaluate("[...seen]")) if step] == list(range(1, 21))


def test_the_step_is_kept_when_every_simulated_fox_has_died(app):
    slider(app, "death_rate").fill(slider(app, "death_rate").get_attribute("max"))
    slider(app, "foxes").press("Home")
    press(app, "Play")
    app.get_by_text("After step 20 of 20, 0 of 100 foxes are alive").wait_for()
    slider(app, "death_rate").fill("0.05")
    app.get_by_text(re.compile(r"After step 20 of 20, [1-9]\d of 100 foxes")).wait_for()


def test_quick_presses_on_a_slider_are_not_lost(app):
    for pause in (0, 0, 0, 100, 100, 400, 400, 400, 0, 0):
        slider(app, "cost").press("ArrowRight")
        app.wait_for_timeout(pause)
    app.get_by_text("the cost of a badger is 2 (paper: 1)").wait_for()
    assert slider(app, "cost").input_value() == "2"


def test_the_followed_fox_outlives_a_refusal(app):
    box, alert = app.get_by_label("Fox to follow"), app.get_by_role("alert")
    box.fill("17")
    box.press("Enter")
    app.get_by_role("heading", name="Fox 17").wait_for()
    for clear in ("Close", "Reset", "cues"):
        slider(app, "death_rate").press("Home")
        alert.get_by_text("never dies").wait_for()
        app.get_by_text("Death rate: 0.05").wait_for()
        press(app, clear)
        alert.get_by_text("never dies").wait_for(state="detached")
        assert followed(app) == 17
    box.fill("99999")
    box.press("Enter")
    alert.get_by_text("from 0 to 1999").wait_for()
    assert (followed(app), box.input_value()) == (17, "17")


def test_with_switching_labels_go_by_the_present_world(app, tmp_path):
    scenario = load("simple", {"switching.to_bad": 0.1})
    upload(app, tmp_path / "turns bad.toml", scenario.to_toml())
    share = propagate(scenario).shares.wrong_in_good_now["good"]
    line = rf"now in a good world and fear it \([^)]*by step 20: {share:.2%}"
    app.get_by_text(re.compile(line)).wait_for()
    assert app.get_by_text("96.04%").count() == 0  # the share that believes bad, mostly rightly
    redraws(app, "life", lambda: (press(app, "Find an anxious fox"), press(app, "Step")))
    last = trace(solve(scenario), seed=1, fox=followed(app)).iloc[-1]
    assert (last.alive, last.world, last.belief > 0.5) == (True, "good", True)


def test_the_page_says_when_no_fox_ever_digs(app):
    press(app, "myopic")
    app.get_by_text("No fox ever digs").wait_for()
    app.get_by_text("100.00% are undecided").first.wait_for()


def test_a_download_keeps_the_scenario_the_foxes_and_the_seed(app, tmp_path):
    redraws(app, "policy", lambda: slider(app, "good.p_badger").press("ArrowRight"))
    slider(app, "seed").press("ArrowRight")
    slider(app, "foxes").press("ArrowLeft")
    app.get_by_text("--foxes 1900 --seed 2").wait_for()
    with app.expect_download() as download:
        press(app, "Download scenario")
    download.value.save_as(path := tmp_path / "saved.toml")
    assert load(path) == load("simple", {"good.p_badger": 0.26})
    app.reload()
    app.get_by_text("Scenario: simple.").wait_for()
    app.set_input_files("input[type=file]", path)
    app.get_by_text("Scenario: saved.toml.").wait_for()
    app.get_by_text("--foxes 1900 --seed 2").wait_for()


def test_each_learner_has_its_own_sliders_and_what_is_dropped_is_said(app):
    redraws(app, "policy", app.get_by_role("switch", name="Known end").click)
    shows_final_share(app, {"learner.knows_end": True})
    slider(app, "learner.optimism").press("ArrowRight")
    press(app, "delta")
    shows_final_share(app, {"learner": {"rule": "delta", "rate": 0.3, "first_value": 0.5}})
    app.get_by_role("alert").get_by_text("the optimism from 0.1 to 0").wait_for()
    assert slider(app, "learner.badger_rate").count() == 1
    assert slider(app, "learner.optimism").count() == 0
    redraws(app, "policy", lambda: slider(app, "learner.noise").press("PageUp"))
    press(app, "myopic")
    slider(app, "learner.optimism").wait_for()
    assert slider(app, "learner.badger_rate").count() == 0


def test_a_refused_switch_returns_to_its_old_position(app):
    switch = app.get_by_role("switch", name="Known end")
    switch.click()
    slider(app, "death_rate").press("Home")
    app.get_by_text("the death rate is 0 (paper").wait_for()
    switch.click()
    app.get_by_text("never dies").wait_for()
    app.get_by_role("switch", name="Known end", checked=True).wait_for()


def test_a_bad_file_gets_a_message_and_the_page_keeps_working(app, tmp_path):
    upload(app, tmp_path / "mine.py", f"open({str(tmp_path / 'ran')!r}, 'w')")
    app.get_by_text("mine.py: line 1").wait_for()
    assert not (tmp_path / "ran").exists()
    upload(app, tmp_path / "mine.toml", "<b>not toml</b>")
    app.get_by_text("<b>not toml</b>").wait_for()
    upload(app, tmp_path / "mine.toml", "")
    app.get_by_text("mine.toml is empty").wait_for()
    text = load("cues", {"steps": 7, "learner.full_feedback": True}).to_toml()
    upload(app, tmp_path / "&amp;.toml", text, encoding="utf-16")
    reaches(app, 0, steps=7)
    app.get_by_text("Scenario: &amp;.toml.").wait_for()
    assert app.get_by_role("switch", name="Full feedback").is_checked()
    redraws(app, "beliefs", lambda: press(app, "Step"))


def test_a_laptop_a_projector_and_a_phone_each_show_what_they_need(app):
    press(app, "cues")
    app.get_by_text("Make every fox dig").click()
    slider(app, "exposure.last_step").wait_for()
    app.get_by_label("Show help").uncheck()
    controls = [*app.get_by_role("slider").all(), app.get_by_role("button", name="Step")]
    assert len(controls) > 25 and all(is_in_view(app, control) for control in controls)

    app.set_viewport_size({"width": 1024, "height": 768})
    shown = [*app.locator("img").all(), app.get_by_role("button", name="Find")]
    assert len(shown) == 4 and all(is_in_view(app, element) for element in shown)

    app.set_viewport_size({"width": 390, "height": 800})
    slider(app, "death_rate").press("Home")
    app.get_by_text("never dies").wait_for()
    assert is_in_view(app, app.get_by_role("alert"))
    assert is_in_view(app, app.get_by_role("button", name="Step"))
    assert app.locator(".columns").evaluate("columns => columns.scrollWidth") <= 390
