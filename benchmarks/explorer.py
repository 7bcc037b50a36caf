"""How long the explorer takes to answer a click: `python benchmarks/explorer.py [AGENT...]`.

Chromium clicks through random lines. The time runs from a click until the new page is drawn.
"""

import random
import shutil
import subprocess
import sys

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

CLICKS, WARM_UP = 40, 10
CLICK = """async (link) => {
    const [old, started] = [document.querySelector("#page"), performance.now()];
    link.click();
    while (old.isConnected) await new Promise((done) => setTimeout(done, 4));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - started;
}"""


def core_ms():
    """Of the server, the browser and its driver together."""
    return 1000 * sum(sum(each.cpu_times()[:2]) for each in psutil.Process().children(True))


command = [sys.executable, "-m", "hunl", "explore", *(sys.argv[1:] or ["self-taught"])]
server = subprocess.Popen([*command, "--port=0", "--no-browser"], stdout=subprocess.PIPE, text=True)
try:
    address, rng, rows = server.stdout.readline().split()[4], random.Random(0), []
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(address)
        for _ in range(WARM_UP + CLICKS):
            onward = page.query_selector_all("a.action:not([style*=fold], [style*=all-in])")
            onward = onward or page.query_selector_all("a[data-focus], #line a:first-child")[-1:]
            link, before = rng.choice(onward), core_ms()
            rows.append((page.evaluate(CLICK, link), core_ms() - before))
finally:
    server.terminate()
for name, times in zip(("On the clock", "CPU time"), np.array(rows[WARM_UP:]).T, strict=True):
    print(f"{name}: {np.median(times):.0f} ms in the median, and at most {times.max():.0f} ms")
