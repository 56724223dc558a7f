"""The dashboard on 16 realizations of 50 million cells, and the report of the demo's field, timed in a browser.

The store takes minutes to make. It is kept, and used again, in the folder that GEODASK_BENCHMARK_STORE names.
"""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

import geodask as gd
from benchmarks.harness import judged, table, timed, w2
from benchmarks.processes import GEODASK, with_every_core
from benchmarks.studies import peak_memory, write_study

# A sum that changes with the map's pixels, or null while there is no map.
_PIXELS = """(() => {
  const models = window.Bokeh?.documents?.[0]?.all_models ?? [];
  return [...models].find(model => model.data?.image)?.data.image[0].reduce((a, b) => a + b, 0) ?? null;
})()"""
_PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def make_store(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    if not (store := folder / "large.zarr").exists():
        gd.run(write_study(folder, w2((1000, 1000, 50)), 16, method="spectral"), folder / "unfinished.zarr")
        (folder / "unfinished.zarr").rename(store)
    return store


def _until_drawn(page: Page, act: Callable[[], object]) -> float:
    before, start = page.evaluate(_PIXELS), time.perf_counter()
    act()
    page.wait_for_function(f"before => ![null, before].includes({_PIXELS})", arg=before, polling=20)
    page.locator("canvas").first.wait_for()
    page.evaluate(_PAINTED)
    return time.perf_counter() - start


def _change_layer(page: Page, share: float) -> float:
    # The slider takes no click while its handle glides, which can outlast the drawing of the map.
    page.locator(".choose-z .noUi-state-tap").wait_for(state="detached")
    track = page.locator(".choose-z .noUi-base")
    place = {"x": share * track.evaluate("track => track.clientWidth"), "y": 3}
    return _until_drawn(page, lambda: track.click(position=place, force=True))


def _visit(page: Page, url: str) -> tuple[float, float]:
    """Seconds to the first map, and the median of nine changes of layer, each to chunks not yet read."""
    first = _until_drawn(page, lambda: page.goto(url, wait_until="commit"))
    page.wait_for_timeout(1000)
    shares = (0.05, 0.95, 0.15, 0.85, 0.25, 0.75, 0.35, 0.65, 0.45)
    return first, median(_change_layer(page, share) for share in shares)


def _row(what: str, value: float, target: float, unit: str) -> list[str]:
    return [what, f"{value:.2f} {unit}", judged(f"{target:g} {unit}", value < target)]


def _report_rows(folder: Path, page: Page) -> list[list[str]]:
    def run(*arguments: object) -> None:
        subprocess.run([*GEODASK, *map(str, arguments)], env=with_every_core(), capture_output=True, check=True)

    def open_report() -> None:
        page.goto(report.as_uri(), wait_until="commit")
        page.locator("canvas").first.wait_for()
        page.evaluate(_PAINTED)

    store, report = folder / "field.zarr", folder / "field.html"
    run("demo", "field", "--out", store)
    writing = timed(lambda: run("report", store, "-o", report), 1)[0]
    return [_row("writing the report", writing, 10, "s"), _row("opening it", timed(open_report, 1)[0], 5, "s")]


def measure() -> str:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        store = make_store(Path(os.environ.get("GEODASK_BENCHMARK_STORE") or scratch))
        program = shutil.which("chromium") or shutil.which("google-chrome")
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        command = [*GEODASK, "dashboard", str(store), "--port", "0", "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                url, rows = server.stdout.readline().split()[-1], []
                with peak_memory([server.pid]) as peak:
                    for statistic in ("mean", "realization"):
                        page = browser.new_page(viewport={"width": 1440, "height": 900})  # with an empty cache
                        first, change = _visit(page, f"{url}?page=Maps&statistic={statistic}")
                        rows.append(_row(f"first view, {statistic}", first, 1.5, "s"))
                        rows.append(_row(f"change of layer, {statistic}", change, 0.5, "s"))
                        page.close()
            finally:
                server.terminate()
        rows.append(_row("the server's peak memory", peak[0] / 1e9, 1, "GB"))
        rows += _report_rows(Path(scratch), browser.new_page(viewport={"width": 1440, "height": 900}))
    return table(["what", "measured", "target"], rows)
