"""Time how quickly the app responds in a browser, in this foxabm and in another version.

    git worktree add ../release dc53426
    python -m analysis.benchmarks.app ../release

The argument is a checkout of the other version; dc53426 is version 0.2.0. The script needs Chromium
and `pip install ".[dev]"`, and version 0.2.0 also needs `pip install "mesa[rec]"`. The results
are in docs/performance.md.

Each time runs from a key press until the new pictures are on the page, on `cues` with 2,000 foxes.
The sliders are moved at step 10, so their times include replaying those steps.
"""

import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import pandas as pd
from playwright.sync_api import Locator, Page, sync_playwright

from analysis.common import ROOT, show
from analysis.sizes import size

STEPS, MOVES = size((10, 5), (1, 1))
SLIDERS = {"cost": "must solve again", "vicious_circle.strength": "keeps the policy"}

# Sets window.stopwatch to a promise of the seconds from the next click or key press until the
# picture of beliefs has been redrawn.
_STOPWATCH = """() => {
    const picture = () => document.querySelector("img.beliefs");
    const before = picture().src;
    let start;
    for (const event of ["click", "keydown"])
        addEventListener(event, () => start ??= performance.now(), {capture: true, once: true});
    window.stopwatch = new Promise(resolve => {
        const watcher = new MutationObserver(async () => {
            if (!picture() || picture().src == before) return;
            watcher.disconnect();
            await picture().decode();
            requestAnimationFrame(() => resolve((performance.now() - start) / 1000));
        });
        watcher.observe(document.body, {subtree: true, childList: true, attributeFilter: ["src"]});
    });
}"""


@contextmanager
def served(checkout: Path) -> Iterator[tuple[str, int]]:
    """Serve a checkout's app on a free local port, and yield its address and its process id."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = subprocess.Popen(
        [sys.executable, "-m", "foxabm", "app", "cues", "--port", str(port), "--no-open"],
        cwd=checkout,  # `python -m` looks there first
        stdout=subprocess.DEVNULL,
    )
    try:
        while server.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}", server.pid
    finally:
        server.kill()
        server.wait()


def slider_for(page: Page, key: str) -> Locator:
    """Return the slider of a key. Version 0.2.0 names it by the key alone."""
    return page.get_by_role("slider", name=re.compile(rf"^{key}$|\({key}\)$"))


def seconds(page: Page, control: Locator, key: str) -> float:
    """Press a key on a control, and return the seconds until the page shows the result."""
    time.sleep(0.5)  # let the page become idle, as it would between a user's clicks
    page.evaluate(_STOPWATCH)
    control.press(key)
    return page.evaluate("window.stopwatch")


def measure(page: Page, address: str) -> dict[str, float]:
    """Return the median seconds that the app takes for a step, and for a move of each slider."""
    page.goto(address)
    page.wait_for_function("document.querySelector('img.beliefs')?.naturalWidth")
    step = page.get_by_role("button", name="Step")
    medians = {"a step": median(seconds(page, step, "Enter") for _ in range(STEPS))}
    for key, kind in SLIDERS.items():
        slider = slider_for(page, key)
        times = [seconds(page, slider, "ArrowRight") for _ in range(MOVES)]
        medians[f"the slider {key} ({kind})"] = median(times)
    return medians


def main(release: Path) -> None:
    """Measure the app of both versions, and print a table of the results."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    times = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for name, checkout in {"release": release, "now": ROOT}.items():
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(90_000)
            with served(checkout) as (address, _):
                times[name] = measure(page, address)
                page.close()
    table = pd.DataFrame(times).rename_axis("median seconds")
    show(table.assign(ratio=table.now / table.release).round(2).reset_index())


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "foxabm").is_dir():
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
