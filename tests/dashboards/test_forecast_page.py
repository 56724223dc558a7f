import numpy as np
import producing
import pytest
from geodask.dashboards import Run, figures
from numpy.testing import assert_allclose
from playwright.sync_api import expect
from support import geodask

import geodask as gd
from geodask.model.units import in_million_barrels

pytestmark = pytest.mark.filterwarnings("ignore::geodask.errors.GeodaskWarning")


@pytest.fixture(scope="module")
def flowed(flow, runs, tmp_path_factory):
    gd.run(producing.flow_study(tmp_path_factory.mktemp("flowed")), runs / "flowed.zarr")
    return runs / "flowed.zarr"


def layers_of(figure):
    return {layer.label: layer for layer in figure}


@pytest.mark.slow
def test_the_fans_hold_the_history_and_the_runs_before_conditioning(flowed, tmp_path):
    run, monthly = Run(flowed), producing.write_history(tmp_path, months=18, decline=0.0)
    days = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    for well, volumes in ((None, monthly.sum(axis=0)), (producing.WELLS[1], monthly[1])):
        layers = layers_of(figures.rate_forecast(run, "oil", well))
        assert_allclose(layers["history"]["y"], 6.28981 * volumes[:12] / days, rtol=1e-5)
        assert_allclose(layers["held back"]["y"], 6.28981 * volumes[12:].sum() / 181, rtol=1e-5)
        assert layers["before conditioning"]["x"][0] < layers["history"]["x"][-1] < 2021 < layers["P50"]["x"][0]
    layers = layers_of(figures.cumulative_forecast(run, "oil", "m³"))
    assert_allclose(layers["held back"].array(), [[2021 + 181 / 365, monthly.sum()]])
    assert_allclose(layers["P50"]["y"][-1], run["totals"]["recoverable"].median())


def test_the_page_leads_with_what_remains(flowed, visit):
    tab, totals = visit("flowed", unit="MMSTB"), gd.open(flowed)["totals"]
    tab.drawn()
    assert tab.cards()["P50"] == pytest.approx(in_million_barrels(float(totals["remaining"].median())))
    for text in ("Remaining oil at 2020-12-31", "<b>injector", f"{producing.WELLS[0]}: water", "Against what was held"):
        tab.shows(text)
    for key, value in (("fluid", "water"), ("well", producing.WELLS[1])):
        tab.choose(key, value)
    tab = visit("flowed", "Reserves", total="Recoverable oil")
    tab.drawn()
    expect(tab.page.locator("tr", has_text="1 / B")).to_contain_text("0.833")  # of the oil by volumes alone


@pytest.mark.parametrize(("has_grid", "fluid"), [(False, "gas"), (True, "oil")])
def test_the_report_s_first_page_has_what_remains_on_one_sheet(has_grid, fluid, tab, tmp_path):
    producing.write_history(tmp_path, fluid=fluid)
    regions = {"reserves": {"regions": {"west": [[0, 0], [400, 0], [400, 600], [0, 600]]}}}
    gd.run(producing.study(tmp_path, has_grid=has_grid, **(regions if has_grid else {})), tmp_path / "run.zarr")
    geodask("report", tmp_path / "run.zarr", "-o", tmp_path / "report.html")
    tab.page.goto((tmp_path / "report.html").as_uri())
    tab.read_through()
    for text in (f"Remaining {fluid} at 2023-12-31", f"Produced {fluid}", "departures from the curve"):
        assert text in tab.page.locator(".summary").inner_text()
    assert tab.sheets("Letter", ".summary") == 1
