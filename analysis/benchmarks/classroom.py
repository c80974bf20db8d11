"""Measure how the app serves a class: many browser tabs, each stepping once a second.

    python -m analysis.benchmarks.classroom

The script needs Linux, Chromium and `pip install ".[dev]"`. The results are in docs/performance.md.

Each tab shows `cues` with 2,000 foxes, and presses Step once a second whether or not the last step
has been drawn. A *wait* runs from a press until its step is on the page. The server keeps up if 95%
of the waits are under a second. In one case all tabs have the same settings, and in the other each
has its own seed. The browser runs on the same machine, and takes some of its time.
"""

import os
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, sync_playwright

from analysis.benchmarks.app import served, slider_for
from analysis.common import ROOT, show
from analysis.sizes import size

TABS, STEPS = size(((5, 10, 20, 30), 15), ((2,), 1))

# Presses Step once a second, and adds each step's wait to window.waits when that step appears.
_STEP_EACH_SECOND = """([steps, start]) => {
    const buttons = [...document.querySelectorAll("button")];
    const button = buttons.find(each => /^step/i.test(each.textContent.trim()));
    const shown = () => Number(document.body.textContent.match(/Beliefs after step (\\d+)/)[1]);
    window.waits = [];
    for (let k = 0; k < steps; k++) setTimeout(() => button.click(), start + 1000 * k - Date.now());
    new MutationObserver(() => {
        while (waits.length < shown()) waits.push((Date.now() - start) / 1000 - waits.length);
    }).observe(document.body, {subtree: true, childList: true, characterData: true});
}"""


def server_use(process: int) -> tuple[float, float]:
    """Return a process's processor seconds so far, and its peak memory in megabytes."""
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    peak = Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0]
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(peak) / 1000


def measure(browser: Browser, tabs: int, own_seeds: bool) -> dict[str, float]:
    """Start a server, let this many tabs step together, and return the waits and the memory."""
    with served(ROOT) as (address, process), browser.new_context() as context:
        context.set_default_timeout(300_000)
        pages = [context.new_page() for _ in range(tabs)]
        for number, page in enumerate(pages):
            page.goto(address)
            page.wait_for_function("document.querySelector('img.beliefs')?.naturalWidth")
            if own_seeds:
                slider_for(page, "seed").fill(str(number + 1))
        busy = 0.0
        while busy < (busy := server_use(process)[0]) - 0.1:  # wait until the server is idle
            time.sleep(1)
        start = 1000 * (time.time() + 1 + 0.1 * tabs)
        for number, page in enumerate(pages):  # the tabs' presses are spread over each second
            page.evaluate(_STEP_EACH_SECOND, [STEPS, start + 1000 * number / tabs])
        for page in pages:
            page.wait_for_function(f"window.waits.length == {STEPS}", polling=500)
        waits = np.array([page.evaluate("window.waits") for page in pages])
        seconds, memory = server_use(process)
    return {
        "median wait (s)": np.median(waits),
        "95% of waits under (s)": np.quantile(waits, 0.95),
        "server's seconds for a step": (seconds - busy) / waits.size,
        "server's memory (MB)": memory,
    }


def main() -> None:
    """Measure each size of class, and print a table of the results."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        rows = [
            {"settings": "own seeds" if own_seeds else "the same", "tabs": tabs}
            | measure(browser, tabs, own_seeds)
            for own_seeds in (False, True)
            for tabs in TABS
        ]
    show(pd.DataFrame(rows).round(3))


if __name__ == "__main__":
    main()
