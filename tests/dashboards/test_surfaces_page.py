import json

import numpy as np
import pytest
from support import geodask

import geodask as gd
from geodask.contouring.stored import contour_features

MARKUP = "<img src=x onerror=alert(1)> $$a$$"


@pytest.fixture(scope="module")
def store(make_run):
    surfaces = {
        "thickness": {"unit": MARKUP, "sections": {MARKUP: [[20, 20], [200, 150]]}},
        "porosity": {"two_stage": True, "correlation_distance": [14, 9], "azimuth": 30, "levels": []},
    }
    return make_run("surfaces", surfaces=surfaces, variables=None, reserves=None, grid=None)


def test_the_page_shows_the_stored_surfaces(store, visit):
    tab, group = visit("surfaces"), gd.open(store)["surfaces/thickness"].to_dataset()
    assert tab.drawn() == 3
    assert tab.titles() == ["Surfaces"]
    np.testing.assert_allclose(np.array(tab.image()[0], dtype=float), group["value"])
    tab.shows(f"Section {MARKUP}")
    with tab.page.expect_download() as download:
        tab.page.get_by_text("Download GeoJSON").click()
    assert json.loads(download.value.path().read_text())["features"] == contour_features(group, "thickness")
    tab.choose("surface", "porosity")
    assert tab.drawn() == 5
    tab.shows("It crosses no level")


def test_the_report_has_every_surface(store, tab, tmp_path):
    geodask("report", store, "-o", tmp_path / "report.html")
    tab.page.goto((tmp_path / "report.html").as_uri())
    assert tab.read_through() == 9
    tab.shows("ρ along the azimuth")
