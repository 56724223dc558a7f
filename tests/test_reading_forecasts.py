"""What the exports, portfolios, comparisons and alerts make of a store with a forecast."""

import json

import numpy as np
import pandas as pd
import producing
import pytest
from numpy.testing import assert_allclose
from support import geodask, write_csv

import geodask as gd
from geodask.nightly.moves import alerts_of
from geodask.statement.sheets import Units

pytestmark = pytest.mark.filterwarnings("ignore::geodask.errors.GeodaskWarning")
FACTOR = {"recovery_factor": {"distribution": "uniform", "min": 0.2, "max": 0.4}}


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    scenarios = {"=thin": {"weight": 0.5, "reserves": {"thickness": 12}}, "thick": {"weight": 0.5}}
    changes = {
        "box": {"production": {"until": "2022-08-31"}},
        "bare": {"has_grid": False},
        "mixed": {"scenarios": scenarios, "reserves": FACTOR},
        "idle": {"production": None, "forecast": None, "reserves": FACTOR},
    }
    found = {}
    for name, own in changes.items():
        producing.write_history(folder := tmp_path_factory.mktemp(name, numbered=False))
        found[name] = folder / "run.zarr"
        gd.run(producing.study(folder, **own), found[name])
    return found


def exported(store, path, *options):
    geodask("export", store, "-o", path, *options)
    return pd.read_csv(path)


def test_profiles_have_the_table_s_history_and_means_that_add_up(stores, tmp_path):
    years = exported(stores["box"], tmp_path / "years.csv", "--format", "profiles")
    history, forecast = (years[years.period == period] for period in ("history", "forecast"))
    assert history[["year", "days"]].to_numpy().tolist() == [[2020, 366], [2021, 365], [2022, 243]]
    assert forecast[["year", "days"]].to_numpy()[[0, -1]].tolist() == [[2022, 122], [2035, 181]]
    monthly = producing.write_history(tmp_path).sum(axis=0)
    for label in ("P90", "P10", "mean"):
        assert_allclose(history[f"oil {label} (m3)"], np.add.reduceat(monthly[:32], [0, 12, 24]))
    totals = gd.open(stores["box"])["totals"]
    assert_allclose(forecast["oil mean (m3)"].sum(), totals["remaining"].mean(), rtol=1e-6)
    assert_allclose(forecast["gas mean (m3)"].sum(), totals["remaining_gas"].mean(), rtol=1e-6)
    assert (forecast["water P90 (m3)"] < forecast["water P10 (m3)"]).all()


@pytest.mark.parametrize("name", ["bare", "mixed"])
def test_a_realization_s_profile_adds_up_to_what_remains_in_it(stores, name, tmp_path):
    remaining, options = gd.open(stores[name])["totals/remaining"].values, ("--format", "profiles", "--realization")
    every = exported(stores[name], tmp_path / "all.csv", *options, "all").query("period == 'forecast'")
    assert_allclose(every.groupby("realization")["oil (m3)"].sum(), remaining, rtol=1e-6)
    assert ("gas (m3)" in every, set(every.get("scenario", ()))) == (
        (True, {"'=thin", "thick"}) if name == "mixed" else (False, set())
    )
    low = exported(stores[name], tmp_path / "low.csv", *options, "P90").query("period == 'forecast'")
    assert_allclose(low["oil (m3)"].sum(), np.quantile(remaining, 0.1, method="nearest"), rtol=1e-6)


def test_an_effective_date_within_a_month_divides_it(tmp_path):
    days = np.arange("2020-01-10", "2022-03-11", dtype="datetime64[D]")
    oil = (200 * np.exp(-np.arange(len(days)) / 900)).round(2)
    write_csv(tmp_path / "production.csv", date=days, **{"oil (m3)": oil, "water (m3)": np.full(len(days), 50)})
    gd.run(producing.study(tmp_path, has_grid=False, forecast={"until": "2024-02-10"}), tmp_path / "run.zarr")
    years = exported(tmp_path / "run.zarr", tmp_path / "years.csv", "--format", "profiles")
    assert years["days"].tolist() == [357, 365, 69, 296, 365, 41]
    assert_allclose(years.loc[2, ["oil P90 (m3)", "oil P10 (m3)"]].astype(float), oil[-69:].sum())
    assert_allclose(years.loc[2, "water P50 (m3)"], 69 * 50)


def test_an_export_that_the_store_cannot_give_is_refused(stores, tmp_path):
    done = geodask("export", stores["idle"], "-o", tmp_path / "a.csv", "--format", "profiles", expect=2)
    assert "has no forecast" in done.stderr
    for options in (["csv"], ["fmu"], ["geojson"], ["eclipse", "--realization", 0], ["grdecl", "--realization", 0]):
        geodask("export", stores["bare"], "-o", tmp_path / "a", "--format", *options, expect=2)


def test_the_fmu_table_keeps_its_chain_and_the_totals_have_the_wells(stores, tmp_path):
    table = exported(stores["box"], tmp_path / "fmu.csv", "--format", "fmu")
    assert_allclose(table["HCPV"] / table["STOIIP"], 1.2, rtol=1e-5)
    assert_allclose(table["ASSOCIATEDGAS"] / table["STOIIP"], 80, rtol=1e-5)
    totals = exported(stores["box"], tmp_path / "totals.csv", "--totals")
    assert not np.allclose(totals["in_place (m3)"], table["STOIIP"])
    wells = [f"remaining_well_{well} (m3)" for well in producing.WELLS]
    assert_allclose(totals[wells].sum(axis=1), totals["remaining (m3)"])


def test_a_portfolio_adds_what_is_produced_and_what_remains(stores):
    done = geodask("portfolio", stores["box"], stores["bare"], stores["idle"], "--json")
    found, (box, bare, idle) = json.loads(done.stdout), (gd.open(stores[x])["totals"] for x in ("box", "bare", "idle"))
    for kind in ("arithmetic", "probabilistic"):
        sums = found[kind]
        assert_allclose(sums["produced"]["P90"], box["produced"][0] + bare["produced"][0])
        assert_allclose(sums["remaining"]["mean"], (box["remaining"] + bare["remaining"] + idle["recoverable"]).mean())
        assert not {"in_place", "solution_gas"} & set(sums)
    assert "oil in place is left out, since there is none for bare" in done.stderr


def test_only_a_move_beyond_what_was_produced_raises_an_alert():
    def totals(produced, remaining):
        volumes = {"produced": produced, "remaining": remaining}
        return {name: dict.fromkeys(("P90", "P50", "P10"), own) | {"unit": "m3"} for name, own in volumes.items()}

    assert alerts_of(totals(900, 100), totals(920, 80), 5, Units(False)) == []
    assert "beyond the 20.00 that was produced" in alerts_of(totals(900, 100), totals(920, 100), 5, Units(False))[0]


def test_a_new_ratio_of_gas_that_is_not_metered_is_no_production():
    def totals(ratio, produced):
        volumes = {"produced": produced, "produced_gas": ratio * produced, "remaining_gas": ratio * (1000 - produced)}
        return {name: dict.fromkeys(("P90", "P50", "P10"), own) | {"unit": "m3"} for name, own in volumes.items()}

    assert alerts_of(totals(100, 900), totals(102, 920), 5, Units(False), "gas") == []
    assert "beyond the 2,200 that" in alerts_of(totals(100, 900), totals(110, 920), 5, Units(False), "gas")[0]


def test_a_comparison_names_the_new_effective_date(stores):
    said = geodask("compare", stores["box"], stores["bare"]).stdout
    assert "effective date: 2022-08-31 → 2023-12-31" in said
    assert "Remaining oil" in said
