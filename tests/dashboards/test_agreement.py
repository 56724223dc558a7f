"""Every view of a run names the same cases, and has the same caveats beside its volume."""

import json
import re
import shutil

import numpy as np
import pytest
from assessing import assessor
from geodask.dashboards import Run
from geodask.dashboards.report import comparison_report, report
from hypothesis import given
from hypothesis import strategies as st
from support import geodask, small_study

from geodask.export.selection import select_realizations
from geodask.export.source import Source
from geodask.nightly.launching import Launcher
from geodask.store.location import Location
from geodask.store.metadata import read_attributes, write_attributes
from geodask.store.summary import nearest_realizations

CAVEAT = "All the <b>rock</b> counts as oil."
ONE_VARIABLE = {"variables": {"porosity": None}, "reserves": {"porosity": 0.2}}


def with_findings(store, **findings):
    attributes = read_attributes(Location.of(store))
    write_attributes(Location.of(store), attributes | {"findings": attributes["findings"] | findings})
    return store


@pytest.fixture(scope="module")
def store(make_run):
    return with_findings(make_run("cautious", realizations=48, keep=4, **ONE_VARIABLE), caveats=[CAVEAT])


@given(st.integers(1, 60), st.floats(1e-9, 1e3))
def test_the_cases_do_not_depend_on_the_unit(count, scale):
    totals = np.random.default_rng(count).lognormal(15, 1, count)
    assert nearest_realizations(totals) == nearest_realizations(totals * scale)


def test_show_the_report_and_the_exports_name_the_same_cases(store):
    cases = json.loads(geodask("show", store, "--json").stdout)["cases"]["in_place"]
    assert max(cases.values()) >= 4 and Run(store).cases("thickness") == cases
    assert select_realizations(Source(str(store)), [], list(cases)).realizations == list(cases.values())
    assert set(re.findall(r"realization (\d+), the P50 case", report(Run(store)))) == {str(cases["P50"])}


def test_a_report_does_without_a_case_that_is_not_stored(store, tmp_path):
    absent = min(set(range(48)) - set(Run(store).ensemble("thickness").numbers))
    page = report(Run(with_findings(shutil.copytree(store, tmp_path / "a.zarr"), cases={"in_place": {"P50": absent}})))
    assert "thickness: realization 0<" in page and "the P50 case" not in page


@pytest.mark.slow
def test_the_commands_print_the_caveats_under_the_volumes(store, tmp_path):
    other = with_findings(shutil.copytree(store, tmp_path / "other.zarr"), caveats=[])
    for options in ([], ["--all"]):
        assert geodask("show", store, *options).stdout.split("\n\n")[2] == CAVEAT
    assert json.loads(geodask("show", store, "--json").stdout)["caveats"] == [CAVEAT]
    assert f"\nAfter: {CAVEAT}\n" in geodask("compare", other, store).stdout
    assert f"\nsmall: {CAVEAT}\n" in geodask("portfolio", other, store).stdout
    assert "Before: All the &lt;b&gt;rock" in comparison_report(str(store), str(other))


@pytest.mark.slow
def test_an_alert_has_the_caveats(tmp_path, monkeypatch):
    class Cautious(Launcher):
        def run(self, source, store, **options):
            super().run(source, store, **options)
            with_findings(store.address, caveats=[CAVEAT])

    monkeypatch.setattr("geodask.nightly.assessing.deliver", lambda *_: None)
    settings = {"alert_percent": 5, "webhook": "http://127.0.0.1/unused"}
    for porosity in (0.2, 0.3):
        study = small_study(tmp_path, assessment=settings, **ONE_VARIABLE | {"reserves": {"porosity": porosity}})
        assessor(tmp_path, Cautious()).assess(study)
    [alert] = (json.loads(file.read_text()) for file in (tmp_path / "history/undelivered").iterdir())
    assert alert["caveats"] == [CAVEAT] and alert["text"].endswith(CAVEAT)


def test_the_pages_have_the_caveats_as_text(store, field, visit, tab, server, tmp_path):
    visit("cautious", "Reserves").page.locator(".cards + .caveat", has_text=CAVEAT).wait_for()
    tab.page.goto(server)
    tab.page.locator("tbody", has_text="cautious.zarr").locator(".caveat", has_text=CAVEAT).wait_for()
    (tmp_path / "report.html").write_text(report(Run(store)), encoding="utf-8")
    tab.page.goto((tmp_path / "report.html").as_uri())
    assert tab.page.locator(".summary .cards + .caveat").inner_text() == CAVEAT


def test_the_statement_has_the_caveats(make_run, visit):
    with_findings(make_run("booked", booking={"class": "contingent"}, **ONE_VARIABLE), caveats=[CAVEAT])
    visit("booked", "Statement").shows(CAVEAT)
