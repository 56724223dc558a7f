"""One choice of units, in every page, download and report."""

import csv
import re

import pytest
from support import geodask

import geodask as gd
from geodask.model.units import in_million_barrels
from tests.dashboards.driving import MODELS

OF_THE_OTHER = {"m³": r"MMSTB|Bscf|acre-ft|MMrb|STB/d", "MMSTB": r"m³|\bm3\b"}
LABELS = f"{MODELS}.flatMap(x => [x.axis_label, x.title]).filter(x => typeof x == 'string')"


@pytest.mark.parametrize("unit", OF_THE_OTHER)
def test_every_table_downloads_as_numbers_in_the_unit_that_is_shown(demo, tab, server, unit):
    tab.page.goto(f"{server}?run=demo")
    tab.settled()
    tab.control("unit").select_option(unit)
    for title in tab.titles() if unit == "m³" else ("Forecast", "Reserves", "Statement", "History"):
        tab.turn_to(title)
        assert not re.search(OF_THE_OTHER[unit], " ".join(tab.view()["texts"] + tab.page.evaluate(LABELS))), title
        count = tab.page.get_by_text("Download CSV").count()
        assert count == tab.page.locator("table").count(), title
        for number in range(count):
            file = tab.file("Download CSV", number)
            assert file.suggested_filename.endswith("-metric.csv" if unit == "m³" else "-field.csv")
            cells = [cell for row in csv.reader(file.path().read_text("utf-8-sig").splitlines()) for cell in row]
            assert not [x for x in cells if re.fullmatch(r"'?[-+\d][\d ]*[,%±][\d,. %±]*", x)], file.suggested_filename


def test_in_field_units_the_chain_says_that_its_factors_have_none(demo, tab, server):
    tab.page.goto(f"{server}?run=demo&page=Reserves&unit=MMSTB")
    tab.shows("the ratio of two means, both in one unit")


def test_the_report_has_the_study_s_units_or_those_that_are_chosen(field, visit, tmp_path):
    median = float(gd.open(field)["totals/in_place"].median())
    tab = visit("field", "Reserves", unit="MMSTB")
    header, *rows = tab.download("Every realization")
    assert float(rows[0][header.index("in_place (MMSTB)")]) == pytest.approx(
        in_million_barrels(float(gd.open(field)["totals/in_place"][0]))
    )
    tab.file("Report").save_as(tmp_path / "MMSTB.html")
    geodask("report", field, "-o", tmp_path / "m³.html")
    for unit, middle in (("MMSTB", in_million_barrels(median)), ("m³", median)):
        tab.page.goto((tmp_path / f"{unit}.html").as_uri())
        assert float(tab.page.locator(".card.P50").first.get_attribute("data-value")) == pytest.approx(middle)
        assert not re.search(f"{OF_THE_OTHER[unit]}|`|in_place", tab.page.locator("body").inner_text())
