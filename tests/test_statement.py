"""What is booked, and the auditor's workbook."""

import hashlib
import json
from pathlib import Path

import numpy as np
import openpyxl
import producing
import pytest
from assessing import ONE_VARIABLE, assessor
from support import geodask, merged, small_study

import geodask as gd

OLD_STORES = sorted(Path(__file__).with_name("store").glob("format_1/*.zarr"))
BARREL, CUBIC_FOOT = 0.158987294928, 0.028316846592


def booking_of(store):
    return json.loads(geodask("show", store, "--json").stdout)["booking"]


@pytest.mark.parametrize(("kind", "letter"), [("reserves", "P"), ("contingent", "C"), ("prospective", "U")])
def test_each_class_has_its_own_words(tmp_path, kind, letter):
    booking = {"class": kind, "working_interest": 0.25, "effective_date": "2026-01-01"}
    scenarios = {"low": {"weight": 1}, "high": {"weight": 1, "reserves": {"porosity": 0.3}}}
    result = gd.run(small_study(tmp_path, booking=booking, scenarios=scenarios, **ONE_VARIABLE), tmp_path / "a.zarr")
    found, expected = booking_of(tmp_path / "a.zarr"), np.quantile(result["totals/recoverable"], [0.1, 0.5, 0.9])
    assert (found["effective_date"], list(found["volumes"])) == ("2026-01-01", ["oil"])
    assert [found["volumes"]["oil"]["gross"][f"{n}{letter}"] for n in "123"] == pytest.approx(expected)
    assert [found["volumes"]["oil"]["by_interest"][f"{n}{letter}"] for n in "123"] == pytest.approx(expected / 4)
    assert f"2{letter}" in geodask("show", tmp_path / "a.zarr").stdout


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"booking": {"class": "proved"}}, "booking.class"),
        ({"booking": {"class": None}}, "booking.class"),
        ({"booking": {"working_interest": 40}}, "booking.working_interest"),
        ({"chance": {"trap": 0.5}}, "no reserves"),
        ({"reserves": {"recovery_factor": None}}, "Add reserves.recovery_factor"),
        ({"booking": {"class": "prospective"}, "production": {"path": "a.csv"}}, "is discovered"),
        ({"booking": {"effective_date": "2026-01-01"}, "production": {"path": "a.csv"}}, "production.until"),
    ],
)
def test_what_cannot_be_booked_is_refused(tmp_path, changes, message):
    with pytest.raises(gd.InputError, match=message):
        gd.run(small_study(tmp_path, **merged({"booking": {"class": "reserves"}}, changes)), tmp_path / "a.zarr")


@pytest.fixture(scope="module")
def audited(tmp_path_factory):
    folder = tmp_path_factory.mktemp("audited")
    keys = {"name": "=1+1\a", "booking": {"class": "reserves", "working_interest": 0.4}}
    for months, bo in ((47, 1.2), (48, 1.3)):
        produced = producing.write_history(folder, months).sum()
        regions = {"#N/A": [[0, 0], [400, 0], [400, 600], [0, 600]]}
        study = producing.study(folder, reserves={"formation_volume_factor": bo, "regions": regions}, **keys)
        outcome = assessor(folder).assess(study)
    return folder, gd.open(outcome["store"]), produced


@pytest.mark.slow
@pytest.mark.parametrize(("units", "oil", "gas"), [("metric", 1, 1), ("field", 1e6 * BARREL, 1e9 * CUBIC_FOOT)])
def test_the_workbook_has_the_store_s_figures_and_no_formula(audited, tmp_path, units, oil, gas):
    folder, result, produced = audited
    geodask("export", folder / "history/latest", "-o", tmp_path / "a.xlsx", "--units", units)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    tabs = {tab.title: [list(row) for row in tab.values] for tab in book}

    def row(tab, first):
        return next(own for own in tabs[tab] if own[0] == first)

    remaining = result["totals/remaining"].values
    assert tabs["Summary"][0][0] == "Reserves at 2023-12-31" and tabs["Summary"][1][2:5] == ["1P", "2P", "3P"]
    assert row("Summary", "Oil, gross")[2:5] == pytest.approx(np.quantile(remaining, [0.1, 0.5, 0.9]) / oil)
    owned = row("Summary", "Gas, working interest of 40\u00a0%")
    assert owned[5] == pytest.approx(0.4 * float(result["totals/remaining_gas"].mean()) / gas)
    years = {period: sum(own[6] for own in tabs["Profiles"] if own[1] == period) for period in ("history", "forecast")}
    assert years == pytest.approx({"history": produced / oil, "forecast": remaining.mean() / oil}, rel=1e-5)
    walk = [own[5] for own in tabs["Reconciliation"][2:12]]
    assert sum(walk[:-1]) == pytest.approx(walk[-1]) == pytest.approx(remaining.mean() / oil)
    assert row("Distributions", "reserves.porosity")[2:6] == ["uniform", 0.15, None, 0.3]
    assert row("Inputs", "production.csv")[1] == hashlib.sha256((folder / "production.csv").read_bytes()).hexdigest()
    assert {"#N/A", producing.WELLS[0]} <= {own[1] for own in tabs["Parts"]} and row("Summary", "Study")[1][
        :4
    ] == "=1+1"
    assert {cell.data_type for tab in book for cells in tab.iter_rows() for cell in cells} == {"s", "n"}


@pytest.mark.slow
def test_a_store_of_the_first_release_has_a_workbook_and_units_are_for_that_alone(tmp_path):
    gd.run(small_study(tmp_path, **ONE_VARIABLE), tmp_path / "a.zarr")
    for number, store in enumerate([tmp_path / "a.zarr", *OLD_STORES]):
        geodask("export", store, "--format", "xlsx", "-o", tmp_path / f"{number}.xlsx")
        assert "Not stated. Add [booking]." in [
            row[1] for row in openpyxl.load_workbook(tmp_path / f"{number}.xlsx")["Summary"].values
        ]
    assert (
        "--units"
        in geodask("export", tmp_path / "a.zarr", "-o", tmp_path / "a.csv", "--units", "field", expect=2).stderr
    )
