"""Decline analysis, alone and beside a static model."""

import json

import numpy as np
import pandas as pd
import pytest
from support import geodask, write_toml

from geodask.errors import InputError
from geodask.forecast.decline import Decline, start_of_decline
from geodask.forecast.futures import Futures
from geodask.forecast.inversion import invert
from geodask.forecast.outlook import Question
from geodask.forecast.recovery import Recovery, reconcile
from geodask.store.location import Location
from geodask.store.summary import summarize
from tests.forecast.forecasting import assert_consistent, box, hyperbola, run, totals, uniform, write_history

ALONE = {"realizations": 400, "production": {"path": "history.csv"}}


def test_the_forecast_of_a_hyperbola_is_centred_on_it(tmp_path):
    produced = write_history(tmp_path / "history.csv", 96, plateau=12)
    tree = run(tmp_path, ALONE | {"forecast": {"until": "2022-12-31"}})
    assert_consistent(tree)
    assert totals(tree, "produced") == pytest.approx(produced)
    cumulative = hyperbola(156, plateau=12)[1]
    low, middle, high = np.quantile(totals(tree, "remaining") / (cumulative[156] - cumulative[96]), [0.1, 0.5, 0.9])
    assert 0.65 < low < 0.95 < middle < 1.05 < high < 1.45
    assert np.median(np.divide(*totals(tree, "remaining_gas", "remaining"))) == pytest.approx(100, rel=0.03)
    assert tree["forecast"]["time"].values[[0, -1]].tolist() == ["2010-01-31", "2022-12-31"]


def test_it_ends_at_the_economic_limit(tmp_path):
    write_history(tmp_path / "history.csv")
    forecast = run(tmp_path, ALONE | {"forecast": {"economic_limit": 60}})["forecast"]
    rates = np.diff(forecast["oil"]) / forecast["days"].values[1:]
    assert rates[rates > 0].min() >= 60 * (1 - 1e-9)
    assert np.all(np.diff(1 * (rates > 0)) <= 0)
    years_to_go = ((400 / 60) ** 0.4 - 1) / (0.4 * 0.3) - 5
    assert np.median((rates[:, 59:] > 0).sum(axis=1)) / 12 == pytest.approx(years_to_go, rel=0.25)


def test_rows_after_the_effective_date_change_nothing_and_show_how_it_fared(tmp_path):
    whole = write_history(tmp_path / "history.csv", 72)
    cut = run(tmp_path, ALONE | {"production": {"path": "history.csv", "until": "2014-12-31"}})
    produced = write_history(tmp_path / "history.csv", 60)
    np.testing.assert_allclose(totals(cut, "remaining"), totals(run(tmp_path, ALONE, "b"), "remaining"))
    assert cut.attrs["findings"]["forecast"]["held_back"]["field"]["produced"] == pytest.approx(whole - produced)


def test_wells_share_the_fields_forecast_by_their_own_declines(tmp_path):
    shapes = {"steep": {"decline": 0.9, "b": 0.1, "rate": 3000}, "gentle": {"decline": 0.08, "rate": 100}}
    rows = [
        pd.DataFrame({"well": name, "date": hyperbola(48)[0], "oil_m3": np.diff(hyperbola(48, **own)[1])})
        for name, own in shapes.items()
    ]
    pd.concat([*rows, rows[0][:10].assign(well="spent")]).to_csv(tmp_path / "history.csv")
    tree = run(tmp_path, ALONE | {"forecast": {"until": "2023-12-31"}})
    assert_consistent(tree)
    left = tree["forecast"]["remaining_by_well"].median("realization")
    assert left.sel(well="spent") == 0
    for name, shape in shapes.items():
        assert left.sel(well=name).item() == pytest.approx(np.ptp(hyperbola(168, **shape)[1][48:]), rel=0.25)


def test_a_gas_field_declines_in_gas(tmp_path):
    dates, cumulative = hyperbola(60)
    pd.DataFrame({"date": dates, "gas (MMscf)": np.diff(cumulative) / 100}).to_csv(tmp_path / "history.csv")
    tree = run(tmp_path, ALONE | {"forecast": {"until": "2016-12-31"}})
    expected = (hyperbola(84)[1][-1] - cumulative[-1]) * 283.168
    assert np.median(totals(tree, "remaining_gas")) == pytest.approx(expected, rel=0.05)


def test_a_rise_that_has_lasted_is_where_the_forecast_starts(tmp_path):
    dates, cumulative = hyperbola(60)
    oil = np.diff(cumulative) * np.repeat([1, 2], [57, 3])
    pd.DataFrame({"date": dates, "oil_m3": oil}).to_csv(tmp_path / "history.csv")
    tree = run(tmp_path, ALONE | {"forecast": {"until": "2015-01-31"}})
    assert np.median(totals(tree, "remaining")) == pytest.approx(oil[-1], rel=0.1)


def test_a_plateau_below_the_economic_limit_has_nothing_left(tmp_path):
    write_history(tmp_path / "history.csv", 6, plateau=99, rate=20)
    assert not totals(run(tmp_path, box(**ALONE, forecast={"economic_limit": 40})), "remaining").any()


def test_a_field_that_has_stopped_has_nothing_left(tmp_path):
    write_history(tmp_path / "history.csv")
    with (tmp_path / "history.csv").open("a") as file:
        file.write("2016-06-01,0,0,0\n")
    assert not totals(run(tmp_path, ALONE), "remaining").any()


@pytest.mark.parametrize(
    ("rates", "is_declining"),
    [
        ([100] * 40, False),
        ([100] * 30 + [0] * 3 + [100] * 5, False),
        (np.linspace(10, 100, 30), False),
        (100 * 0.97 ** np.arange(20), True),
    ],
)
def test_a_stop_or_a_build_up_is_no_decline(rates, is_declining):
    noise = np.random.default_rng(0).lognormal(0, 0.04, len(rates))
    assert (start_of_decline(rates * noise) is not None) == is_declining


def test_on_plateau_it_rests_on_the_volumetric_range_or_says_that_it_needs_one(tmp_path):
    write_history(tmp_path / "history.csv", 6, plateau=99, rate=50)
    assert "still on plateau" in geodask("run", write_toml(tmp_path / "s.toml", ALONE), cwd=tmp_path, expect=2).stderr
    static = box(realizations=200, reserves={"porosity": uniform(0.15, 0.25), "recovery_factor": uniform(0.2, 0.4)})
    before, tree = run(tmp_path, static, "b"), run(tmp_path, ALONE | static)
    assert_consistent(tree)
    np.testing.assert_allclose(totals(tree, "recoverable"), totals(before, "recoverable"), rtol=0.01)
    assert "still on plateau" in geodask("show", tmp_path / "a.zarr").stdout


@pytest.mark.parametrize("plateau", [0, 99])
def test_no_realization_recovers_more_than_it_holds_or_less_than_is_produced(tmp_path, plateau):
    produced = write_history(tmp_path / "history.csv", rate=800 if not plateau else 450, plateau=plateau)
    reserves = {
        "porosity": uniform(0.08, 0.32),
        "solution_gas_ratio": 100,
        "regions": {"west": [[0, 0], [300, 0], [300, 600], [0, 600]]},
    }
    tree = run(tmp_path, ALONE | box(realizations=200, reserves=reserves))
    assert_consistent(tree)
    held, before = totals(tree, "in_place", "in_place_volumetric")
    assert before.min() < produced < held.min()
    assert np.all(totals(tree, "recoverable_gas") <= totals(tree, "solution_gas") * (1 + 1e-9))
    np.testing.assert_allclose(tree["reserves"]["in_place_by_region"][:, 0], held / 2)
    summary = json.loads(geodask("show", tmp_path / "a.zarr", "--json").stdout)
    assert before[summary["cases"]["in_place"]["P50"]] == pytest.approx(np.median(held), rel=0.02)


def test_more_production_than_the_model_holds_is_refused(tmp_path):
    write_history(tmp_path / "history.csv", rate=4000)
    with pytest.raises(InputError, match="no realization holds"):
        run(tmp_path, ALONE | box())


def test_a_decline_and_a_static_model_combine_as_two_lognormals_do():
    random, count = np.random.default_rng(0), 4000
    held, factors = random.lognormal(np.log(100), 0.3, count), random.lognormal(np.log(0.1), 0.2, count)
    question = Question(None, np.arange(2.0), "oil", None, True, count, 0, held, factors)
    ultimates = random.lognormal(np.log(13), 0.25, 20_000)
    chosen, origins, _ = reconcile(ultimates, ultimates, question, random)
    updated = held[origins]
    of_the_factor = np.log(Recovery.of(question).draw(np.arange(count), random))
    spread = np.diff(np.quantile(of_the_factor, [0.16, 0.84]))[0] / 2
    variances = np.array([0.3, spread, 0.25]) ** 2
    miss = np.log(13 / 10) / variances.sum()
    assert np.log(updated).mean() == pytest.approx(np.log(100) + variances[0] * miss, abs=0.02)
    assert np.log(ultimates[chosen]).mean() == pytest.approx(np.log(13) - variances[2] * miss, abs=0.02)
    assert np.log(updated).std() == pytest.approx(
        np.sqrt(variances[0] * (1 - variances[0] / variances.sum())), rel=0.05
    )


def test_inversion_gives_the_exact_posterior_of_a_linear_model():
    random = np.random.default_rng(1)
    response, target = 2 * random.standard_normal((6, 4)), random.standard_normal(6)
    runs, observed = random.standard_normal((1500, 6)), random.standard_normal(6) @ response
    found = invert(runs @ response, observed, runs @ target, random).weights @ (runs @ target)
    gain = np.linalg.solve(response.T @ response + np.eye(4), response.T @ target)
    deviation = np.sqrt(target @ target - gain @ response.T @ target)
    assert found.mean() == pytest.approx(observed @ gain, abs=0.1 * deviation)
    assert found.std() == pytest.approx(deviation, rel=0.06)


def test_inversion_does_not_collapse_with_more_figures_than_runs():
    random, is_held = np.random.default_rng(2), []
    response, target = random.standard_normal((40, 120)) / np.arange(1, 41)[:, None] ** 0.5, random.standard_normal(40)
    for _ in range(200):
        truth, *runs = random.standard_normal((49, 40))
        observed = truth @ response + random.standard_normal(120)
        low, high = np.quantile(
            invert(runs @ response, observed, runs @ target, random).weights @ (runs @ target), [0.1, 0.9]
        )
        is_held.append(low < truth @ target < high)
    assert np.mean(is_held) == pytest.approx(0.78, abs=3 * np.sqrt(0.16 / 200))


def test_statfjords_forecast_holds_what_it_then_gave(tmp_path, reference):
    production = {"path": str(reference / "production/norway_monthly.csv"), "field": "STATFJORD", "until": "2005-12-31"}
    tree = run(tmp_path, {"realizations": 200, "production": production, "forecast": {"until": "2010-12-31"}})
    rows = pd.read_csv(production["path"], encoding="utf-8-sig").query("prfInformationCarrier == 'STATFJORD'")
    oil = 1e6 * rows.groupby("prfYear")["prfPrdOilNetMillSm3"].sum()
    assert totals(tree, "produced") == pytest.approx(oil.loc[:2005].sum())
    low, high = np.quantile(totals(tree, "remaining"), [0.1, 0.9])
    assert low < oil.loc[2006:2010].sum() < high < 2.5 * low


def test_a_field_that_starts_again_goes_on_where_it_stopped(tmp_path):
    rates, found = 400 * np.exp(-np.arange(62) / 60), []
    for stop in (0, 70):
        own = np.insert(rates, 60, np.zeros(stop))
        dates = pd.date_range("2010-01-01", periods=len(own), freq="MS")
        pd.DataFrame({"date": dates, "oil (m3/d)": own}).to_csv(tmp_path / f"{stop}.csv", index=False)
        study = {"realizations": 100, "production": {"path": f"{stop}.csv"}, "forecast": {"economic_limit": 20}}
        found.append(np.median(totals(run(tmp_path, study, f"s{stop}"), "remaining")))
    assert found[1] == pytest.approx(found[0], rel=0.05)


@pytest.mark.parametrize("static", [{}, box(reserves={"porosity": uniform(0.1, 0.3)})], ids=["alone", "with volumes"])
def test_the_error_of_what_remains_is_its_scatter_over_seeds(tmp_path, static):
    write_history(tmp_path / "history.csv", 60, rate=80.0)
    found, labels = [], ("P90", "P50", "P10")
    for seed in range(12):
        run(tmp_path, static | ALONE | {"realizations": 128, "seed": seed}, f"seed{seed}")
        own = summarize(Location.of(tmp_path / f"seed{seed}.zarr"))["totals"]["remaining"]
        found.append([[own[label], own["monte_carlo_error"][label]] for label in labels])
    figures, errors = np.array(found).T
    # Twelve seeds give a deviation to a fifth. Independent realizations would have five times the error.
    assert 0.7 < np.mean(errors.mean(axis=1) / figures.std(axis=1, ddof=1)) < 2.5


def test_a_precision_of_what_remains_is_reached_with_more_futures(tmp_path):
    write_history(tmp_path / "history.csv", 60, rate=80.0)
    tree = run(tmp_path, {"production": ALONE["production"], "precision": 0.01})
    assert_consistent(tree)
    assert 256 <= tree.attrs["realizations"] <= 1024
    assert all(check["passed"] for check in tree.attrs["findings"]["checks"])
    other = run(tmp_path, ALONE | {"realizations": tree.attrs["realizations"], "seed": 5}, "other")
    middles = [np.quantile(totals(each, "remaining"), [0.3, 0.5, 0.7]) for each in (tree, other)]
    np.testing.assert_allclose(*middles, rtol=0.03)


def test_each_realization_has_the_months_of_the_future_that_it_was_dealt():
    random, rates = np.random.default_rng(0), 100 * np.exp(-np.arange(60) / 50)
    question = Question(None, 30.0 * np.arange(25), "oil", 1.0, True, 384, 0)
    futures = Futures.of(Decline.fitted(rates, 0, random, 64), question, rates, random)
    chosen = random.choice(len(futures.remaining), 50)
    assert len(np.unique(futures.remaining)) > 20_000  # the three blocks differ
    np.testing.assert_allclose(futures.volumes(chosen).sum(axis=1), futures.remaining[chosen], rtol=1e-12)
