"""Panning the workbench's map in Chromium: a million simulated readings against a thousand.

The two take turns, so that a busy machine slows both alike.
"""

import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import Page, sync_playwright
from run import READINGS, write_log
from timing import report

import pipelines

FEW = 1000
TURNS, FRAMES = 2, 40
ZOOMS_IN = (0, 2, 5)  # from the whole drive
# It moves the map by 40 pixels in each frame, round a circle two tiles wide.
PAN = """async ([levels, frames]) => {
  const { map } = await import("./static/map.js");
  document.getElementById("whole").click();
  map.setZoom(map.getZoom() + levels, { animate: false });
  const frame = () => new Promise(requestAnimationFrame);
  const times = [await frame()];
  for (let step = 0; step < frames; step++) {
    const angle = (2 * Math.PI * step) / frames;
    map.panBy([40 * Math.cos(angle), 40 * Math.sin(angle)], { animate: false });
    times.push(await frame());
  }
  return times;
}"""
DRAWN = """() => document.querySelector(".explore-legend li")
  && document.querySelector(".leaflet-tile-loaded")
  && !document.querySelector(".leaflet-tile:not(.leaflet-tile-loaded)")"""
REVIEWING = 'async () => (await (await fetch("api/tasks/review")).json()).state === "running"'


@contextmanager
def workbench(folder: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "pipelines.cli", "app", str(folder), "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*command, "--port", "0"], text=True, **pipes) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.send_signal(signal.SIGINT)


def drawn(page: Page) -> None:
    while not page.evaluate(f"Boolean(({DRAWN})())"):
        page.wait_for_timeout(20)


def make_results(many: Path, few: Path) -> None:
    """The few are spread over the same ground, so that both maps have as many tiles."""
    write_log(many)
    pd.read_csv(many / "log.csv")[:: READINGS // FEW].to_csv(few / "log.csv", index=False)
    (few / "campaign.toml").write_text((many / "campaign.toml").read_text())
    for folder in (many, few):
        pipelines.run(folder, folder / "results")


def main() -> None:
    with ExitStack() as stack:
        folders = [Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in range(2)]
        make_results(*folders)
        driver = stack.enter_context(sync_playwright())
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        pages, opening_s, choosing_s = [], [], []
        for folder in folders:
            address = stack.enter_context(workbench(folder))
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            start = time.perf_counter()
            page.goto(f"{address}#result")
            drawn(page)
            opening_s.append(time.perf_counter() - start)
            # The workbench looks for doubts in the background, which would slow only this page.
            while page.evaluate(REVIEWING):
                page.wait_for_timeout(500)
            start = time.perf_counter()
            page.click("#weakest")
            page.wait_for_selector(".ledger")
            choosing_s.append(time.perf_counter() - start)
            pages.append(page)
        frames_ms: list[list[float]] = [[], []]
        for turn in range(TURNS):
            for page, own_ms in zip(pages, frames_ms, strict=True):
                # Another layer each time, so that no tile comes from the browser's cache.
                page.select_option("#explore-layer", index=turn + 1)
                for levels in ZOOMS_IN:
                    own_ms += list(np.diff(page.evaluate(PAN, [levels, FRAMES])))
                    drawn(page)
    for what, figure in (
        ("Mean", np.mean),
        ("95th percentile of the", lambda ms: np.quantile(ms, 0.95)),
    ):
        many_ms, few_ms = map(figure, frames_ms)
        told = f"{many_ms:.1f} ms against {few_ms:.1f} ms, {many_ms / few_ms:.2f} times"
        report(f"{what} frame time", told, "1.5 times", many_ms <= 1.5 * few_ms)
    print("Opening the result: {:.1f} s against {:.1f} s".format(*opening_s))
    print(
        "Finding the weakest reading, with its ledger: {:.2f} s against {:.2f} s".format(
            *choosing_s
        )
    )


if __name__ == "__main__":
    main()
