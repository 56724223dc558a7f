"""One folder of runs, one server and one browser. A new page is tested in a few lines:

    def test_my_page(make_run, visit):
        make_run("mine", realizations=8)  # the small study, with changes
        tab = visit("mine", "My page")
        tab.drawn()
        tab.choose("variable", "porosity")  # fails unless the plots change

A console error, or a request to another machine, fails the test that caused it.
"""

import shutil
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pytest
from assessing import assessor
from geodask.configs import write_files
from playwright.sync_api import sync_playwright
from support import small_study

import geodask as gd
from geodask.store.history import History
from tests.conftest import skip_outside_ci
from tests.dashboards.driving import Tab, serving

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
# A stray request is recorded, and goes nowhere.
_NO_NETWORK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1, EXCLUDE 127.0.0.2"


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    return tmp_path_factory.mktemp("runs")


@pytest.fixture(scope="session")
def make_run(runs, tmp_path_factory):
    def make(store, folder=None, **changes):
        gd.run(small_study(folder or tmp_path_factory.mktemp("study"), **changes), runs / f"{store}.zarr")
        return runs / f"{store}.zarr"

    return make


@pytest.fixture(scope="session")
def field(make_run):
    """A run with something for every page."""
    regions = {"west": [[0, 0], [120, 0], [120, 200], [0, 200]]}
    variables = {"thickness": {"mean_uncertainty": {"draws": 100}}, "porosity": {"method": None, "neighbours": None}}
    return make_run("field", variables=variables, reserves={"regions": regions})


@pytest.fixture(scope="session")
def demo(runs, tmp_path_factory):
    """Two nights of the synthetic field, on a coarse grid. It produces, is booked, and has every kind of log."""
    study = write_files("producing", tmp_path_factory.mktemp("demo"), overwrite=False)
    text = study.read_text().replace("= 160", "= 16\nkeep = 3").replace("[100, 100]", "[250, 250]")
    study.write_text(
        text.replace("layers = 10", "layers = 3") + '[booking]\nclass = "reserves"\nworking_interest = 0.5\n'
    )
    nights = replace(assessor(runs), history=History(runs / "demo"))
    nights.assess(study)
    outline = np.loadtxt(licence := study.with_name("licence.pol"))
    outline[:-1, 0] = outline[:-1, 0].clip(max=522_400)
    np.savetxt(licence, outline, "%.3f")
    return Path(nights.assess(study)["store"])


@pytest.fixture(scope="session")
def server(runs):
    with serving("dashboard", runs, "--port", 0, "--no-browser") as url:
        yield url


@pytest.fixture(scope="package")
def browser():
    if not (program := next(filter(None, map(shutil.which, _BROWSERS)), None)):
        skip_outside_ci("neither Chromium nor Chrome is on PATH")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=program,
            args=["--disable-background-networking", "--enable-unsafe-swiftshader", _NO_NETWORK],
        )
        yield chromium.new_context(viewport={"width": 1440, "height": 900})
        chromium.close()


@pytest.fixture
def tab(browser):
    opened = Tab(browser.new_page())
    yield opened
    opened.page.close()
    assert opened.problems == []


@pytest.fixture
def colleague(browser):
    """Give what another browser shows at an address."""
    context = browser.browser.new_context(viewport={"width": 1440, "height": 900})
    other = Tab(context.new_page())

    def opens(url):
        other.page.goto(url)
        return other.view()

    yield opens
    context.close()
    assert other.problems == []


@pytest.fixture
def visit(tab, server):
    def go(store, page="", **choices):
        tab.page.goto(f"{server}?{urlencode({'run': f'{store}.zarr', 'page': page, **choices})}")
        return tab

    return go
