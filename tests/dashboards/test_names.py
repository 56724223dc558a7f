"""Names from a study are text: in the dashboard, in the report and in a spreadsheet."""

import pytest
from playwright.sync_api import expect
from support import SPHERICAL, geodask

MARKUP = "=<img src=x onerror=alert(1)>"  # a formula too


@pytest.fixture(scope="module")
def named(make_run):
    variables = {"thickness": None, "porosity": None}
    variables[MARKUP] = {"column": "thickness", "unit": MARKUP, "variogram": SPHERICAL}
    regions = {MARKUP: [[0, 0], [120, 0], [120, 200], [0, 200]]}
    reserves = {"thickness": 10, "porosity": 0.2, "regions": regions}
    return make_run("named", name=f"</script>{MARKUP}", variables=variables, reserves=reserves)


def test_in_the_dashboard(named, visit):
    tab = visit("named", "Data and checks")
    tab.drawn()
    tab.shows(f"{MARKUP}: 25 samples")
    assert {row[0][0] for row in tab.download("Download CSV") if MARKUP in row[0]} == {"'"}
    expect(tab.page.locator("img")).to_have_count(0)


def test_in_the_report_which_needs_no_server(named, tab, tmp_path):
    geodask("report", named, "-o", tmp_path / "report.html")
    tab.page.goto((tmp_path / "report.html").as_uri())
    assert tab.read_through() > 12
    assert tab.page.locator("h2").all_inner_texts()[:3] == ["Oil in place", "Reserves", "Maps"]
    for text in (f"</script>{MARKUP}", f"region {MARKUP}", f"{MARKUP}: mean", f"{MARKUP}: 25 samples"):
        tab.shows(text)
    expect(tab.page.locator("img")).to_have_count(0)
