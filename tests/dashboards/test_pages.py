import json

import numpy as np
import pytest
from playwright.sync_api import expect
from support import geodask

import geodask as gd
from geodask.model.units import in_million_barrels
from tests.dashboards.driving import MAP, MAPS

UNCONDITIONAL = {"data": None, "reserves": None, "realizations": 4}


def test_the_reserves_are_those_of_show(field, visit):
    tab = visit("field", unit="MMSTB")
    assert tab.drawn() == 5
    totals = json.loads(geodask("show", field, "--json").stdout)["totals"]
    labels = ("P90", "P50", "P10", "mean")
    assert tab.cards() == pytest.approx({label: in_million_barrels(totals["in_place"][label]) for label in labels})
    tab.choose("unit", "m³")
    assert tab.cards() == {label: totals["in_place"][label] for label in labels}
    assert float(tab.download("Download CSV", 1)[1][2]) == totals["in_place"]["P90"]
    header, *rows = tab.download("Every realization")
    column = next(at for at, name in enumerate(header) if name.startswith("in_place ("))
    assert np.mean([float(row[column]) for row in rows]) == pytest.approx(totals["in_place"]["mean"])


def test_a_scenario_s_downloads_have_its_name(make_run, visit):
    scenarios = {"usual": {"weight": 1}, "tight": {"weight": 1, "reserves": {"porosity": 0.1}}}
    make_run("either", variables={"porosity": None}, reserves={"porosity": 0.2}, scenarios=scenarios)
    tab = visit("either", "Reserves")
    for scenario, name in (("scenario tight", "either-scenario-tight"), ("all scenarios", "either")):
        tab.drawn()
        tab.choose("scenario", scenario)
        assert tab.file("Every realization").suggested_filename == f"{name}-realizations-metric.csv"


def test_the_other_pages_draw_and_follow_their_controls(field, visit):
    tab = visit("field", "Uncertainty in the mean")
    assert tab.drawn() == 7
    assert [row[0] for row in tab.download("Download CSV", 1)] == [
        "method",
        "Bootstrap",
        "Spatial bootstrap",
        "CFD",
        "Posterior",
    ]
    tab.press("Data and checks")
    tab.shows("thickness: 25 samples")
    tab.choose("variable", "porosity")
    tab.shows("porosity: 25 samples")
    assert tab.drawn() == 7


def test_the_map_shows_what_was_chosen_and_the_url_keeps_it(field, visit):
    tab, result = visit("field", "Maps"), gd.open(field)
    tab.drawn()
    np.testing.assert_allclose(tab.image()[0], result["maps/thickness"]["mean"])
    (west, south), (east, north) = tab.on_screen(50, 50), tab.on_screen(150, 150)
    assert east - west == pytest.approx(south - north, rel=0.01)
    assert north < south

    with tab.replotting():
        tab.page.mouse.click(*tab.on_screen(35, 175))
    tab.shows("x = 35, y = 175")

    tab.choose("statistic", "realization")
    volumes = result["totals"]["in_place"].values
    case = int(np.abs(volumes - np.quantile(volumes, 0.1)).argmin())
    tab.press("P90 case")
    expect(tab.control("realization")).to_have_value(str(case))
    tab.page.wait_for_url(f"**realization={case}*")
    tab.page.reload()
    tab.drawn()
    np.testing.assert_allclose(tab.image()[0], result["realizations"]["thickness"][case])


def test_layers_sections_and_zoom_of_an_unconditional_solid(make_run, visit):
    grid = {"shape": [1300, 30, 3], "origin": [0.5, 10, 1], "spacing": [1, 20, 2]}
    store = make_run("solid", grid=grid, variables={"porosity": None}, **UNCONDITIONAL)
    tab, mean = visit("solid", "Maps"), gd.open(store)["maps/thickness"]["mean"].values
    tab.drawn()
    coarse, width = tab.image()
    np.testing.assert_array_equal(gd.open(store)["overviews/thickness/mean"], mean[:, ::3, ::3])
    np.testing.assert_allclose(coarse, mean[1, ::3, ::3])
    assert len(coarse[0]) <= tab.page.evaluate(f"{MAP}.frame_width") < width == 1300

    with tab.replotting():
        tab.page.evaluate(f"{MAP}.x_range.setv({{start: 100, end: 300}})")
        tab.page.evaluate(f"Bokeh.index.find_one({MAP}).trigger_ranges_update_event()")
    np.testing.assert_allclose(tab.image()[0], mean[1, :, 100:300])

    with tab.replotting():
        tab.page.locator(".choose-z .noUi-handle").press("ArrowRight")
    np.testing.assert_allclose(tab.image()[0], mean[2, :, 100:300])

    tab.choose("cut", "Section south–north")
    np.testing.assert_allclose(tab.image()[0], mean[:, :, 650])


def test_two_maps_of_a_turned_grid_share_their_zoom_and_their_scale(make_run, visit):
    grid = {"rotation": 90, "origin": [235, 5], "shape": [20, 24]}
    maps = gd.open(make_run("turned", grid=grid, reserves=None, variables={"porosity": None}))["maps/thickness"]
    tab = visit("turned", "Maps", statistic="quantile q10", beside="quantile q90")
    assert tab.drawn() == 3
    pixels = np.array(tab.image()[0], dtype=float)
    assert pixels[3, 3] == pytest.approx(float(maps["quantile"][0, -1, 0]))  # the south-western corner
    scales = tab.page.evaluate(f"{MAPS}.map(map => map.renderers[0].glyph.color_mapper).map(m => [m.low, m.high])")
    ends = np.quantile(maps["quantile"].values.astype(float), [0, 1])
    assert scales[0] == scales[1] == pytest.approx(ends, abs=0.08 * np.ptp(ends))
    with tab.replotting():
        tab.page.evaluate(f"{MAP}.x_range.setv({{start: 100, end: 160}})")
        tab.page.evaluate(f"Bokeh.index.find_one({MAP}).trigger_ranges_update_event()")
    tab.page.wait_for_function(f"{MAPS}.every(map => map.renderers[0].data_source.data.dw[0] < 61)")
    assert tab.page.evaluate(f"{MAPS}.map(map => map.x_range.end)") == [160, 160]


def test_a_run_that_kept_no_realization(make_run, visit):
    make_run("none-kept", keep=0, reserves=None, variables={"porosity": None})
    tab = visit("none-kept", "Maps", statistic="realization")
    assert tab.drawn() == 2
    expect(tab.control("statistic")).to_have_value("mean")
    tab.shows("The link has Map 'realization', which is not here")


def test_a_run_without_a_grid(make_run, visit):
    make_run("no-grid", grid=None, reserves=None, variables={"porosity": None})
    tab = visit("no-grid")
    assert tab.drawn() == 3
    assert tab.titles() == ["Variograms", "Data and checks"]


def test_the_posterior_stands_beside_the_resampling_with_its_draws_and_variograms(make_run, visit):
    keys = {"histogram_uncertainty": "posterior", "variogram": "auto", "mean_uncertainty": {"draws": 100}}
    make_run("drawn", variables={"thickness": keys, "porosity": None}, reserves=None)
    tab = visit("drawn", "Uncertainty in the mean")
    assert tab.drawn() == 7
    tab.shows("What each realization drew")
    tab.shows("of the sill")
    tab.press("Variograms")
    tab.shows("The middle one of the drawn models")
