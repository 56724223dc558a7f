"""An ensemble of flow runs: its history, its options, and what is never run twice."""

import json
import os
import shutil
import subprocess
import sys
import time

import dask
import numpy as np
import pandas as pd
import psutil
import pytest
from support import geodask, merged, write_toml

import geodask as gd
from geodask.errors import InputError, RunError
from geodask.forecast.conditioning import _rate_at_the_start
from tests.forecast.forecasting import assert_consistent, flooded, run, totals, uniform, well

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("simulator")]
UNSURE = {"reserves": {"porosity": uniform(0.12, 0.28)}, "flow": {"permeability": uniform(200, 400)}}


def write_history(tree, path, months, realization=0, cut=0.0):
    """`cut` is a share of the oil that is reported as water."""
    flow, rows = tree["flow"].dataset.isel(realization=realization, plan=0), []
    dates = pd.to_datetime(flow["day"].values[:months], unit="D")
    for name in flow["well"].values:
        own = flow.sel(well=name)
        oil, water, injected = (np.diff(own[key])[:months] for key in ("oil", "water", "water_injection"))
        columns = {"oil m3": (1 - cut) * oil, "water m3": water + cut * oil, "water injected m3": injected}
        rows.append(
            pd.DataFrame({"well": name, "date": dates, "bhp": own["pressure"].values[1 : months + 1]} | columns)
        )
    pd.concat(rows).to_csv(path, index=False)


def made(tree):
    return tree.attrs["findings"]["flow"]["made"]


def wrapper(folder, monkeypatch, flow, script):
    """The real simulator, behind a script."""
    (path := folder / "wrapped").write_text(f'#!/bin/sh\n{script}\nexec {flow} "$@"\n')
    path.chmod(0o755)
    monkeypatch.setenv("GEODASK_FLOW", str(path))


@pytest.fixture(scope="module")
def field(tmp_path_factory, simulator):
    """Give a folder with the runs of a field that is yet to start, its study, its store, and a truth."""
    folder = tmp_path_factory.mktemp("field")
    truth = run(folder, flooded(reserves={"porosity": 0.15}), "truth")
    study = flooded(realizations=16, **UNSURE)
    return folder, study, run(folder, study), truth


def again(field, tmp_path, **changes):
    folder, study, *_ = field
    shutil.copytree(folder / "a.zarr", tmp_path / "a.zarr")
    return run(tmp_path, merged(study, changes), overwrite=True)


def test_before_production_each_realization_is_its_own_run(field):
    tree = field[2]
    assert_consistent(tree)
    np.testing.assert_allclose(totals(tree, "recoverable"), tree["flow"]["oil"].sum("well")[:, 0, -1], rtol=1e-5)
    np.testing.assert_allclose(tree["flow"]["in_place"][:, 0], totals(tree, "in_place"), rtol=1e-3)
    assert not totals(tree, "produced").any()
    assert next(iter(tree.attrs["findings"]["forecast"]["drivers"])) == "in place"


def test_production_narrows_the_range_around_the_truth_with_no_new_run(field, tmp_path):
    _, _, before, truth = field
    write_history(truth, tmp_path / "history.csv", 48)
    tree = again(field, tmp_path, production={"path": "history.csv"})
    assert_consistent(tree)
    assert made(tree) == 0
    assert totals(tree, "produced") == pytest.approx(truth["forecast"]["oil"][0, 47].item())
    for name in ("recoverable", "in_place"):
        own = totals(tree, name)
        assert own.std() < 0.5 * totals(before, name).std()
        assert abs(own.mean() - totals(truth, name)[0]) < 2 * own.std()
    np.testing.assert_array_equal(totals(tree, "in_place_volumetric"), totals(before, "in_place"))
    assert not any("outside" in caveat for caveat in tree.attrs["findings"]["caveats"])
    # An export holds the oil of its own cells, with the study's Bo.
    geodask("export", tmp_path / "a.zarr", "--format", "eclipse", "--realization", "0", "-o", tmp_path / "deck")
    assert " 1.20012 " in (tmp_path / "deck/PROPS.inc").read_text()


def test_a_history_that_no_run_can_give_is_named(field, tmp_path):
    write_history(field[3], tmp_path / "history.csv", 12, cut=0.4)
    tree = again(field, tmp_path, production={"path": "history.csv"})
    assert_consistent(tree)
    assert any("water cut of P" in caveat and "is 40%" in caveat for caveat in tree.attrs["findings"]["caveats"])


def test_a_stop_after_the_runs_costs_no_oil(field, tmp_path):
    write_history(field[3], tmp_path / "history.csv", 36)
    steady, rows = again(field, tmp_path, production={"path": "history.csv"}), pd.read_csv(tmp_path / "history.csv")
    dates = pd.to_datetime(rows["date"])
    rows.assign(date=dates.where(dates < "2021-01-01", dates + pd.DateOffset(months=5))).to_csv(
        tmp_path / "history.csv"
    )
    expected = steady["forecast"]["oil"].sel(time="2025-07-31").mean().item()
    stopped = run(tmp_path, merged(field[1], {"production": {"path": "history.csv"}}), overwrite=True)
    assert made(stopped) == 0
    assert totals(stopped, "recoverable").mean() == pytest.approx(expected, rel=0.01)


def steady_rows(months, first="2020-01-01", **changes):
    dates = pd.date_range(first, periods=months, freq="MS")
    volumes = {"P": {"oil m3": 300.0, "water injected m3": 0.0}, "I": {"oil m3": 0.0, "water injected m3": 330.0}}
    rows = [
        {"well": name, "date": date}
        | {key: rate * date.days_in_month * changes.get(name, 1) for key, rate in own.items()}
        for name, own in volumes.items()
        for date in dates
    ]
    return pd.DataFrame(rows).assign(**{"water m3": 0.0})


def beside(rows, share):
    """Add a second producer."""
    second = rows[rows["well"] == "P"].assign(well="Q")
    return pd.concat([rows, second.assign(**{"oil m3": share * second["oil m3"]})], ignore_index=True)


TWO = {"forecast": {"wells": {"P": {"rate": 150}, "Q": well("producer", 550, 50, 150, 100)}}}
STALE = {
    "a history from before the plan": ({}, None, steady_rows(18, "2018-07-01", P=0.3, I=0.3)),
    "a longer history with no water": ({}, *(steady_rows(months).drop(columns="water m3") for months in (6, 7))),
    "a field far behind its plan": (
        {},
        steady_rows(6),
        pd.concat([steady_rows(6), steady_rows(14, "2020-07-01", P=0.3)]),
    ),
    "the same, in scenarios": (
        {"scenarios": {"a": {"weight": 0.5}, "b": {"weight": 0.5, "reserves": {"porosity": 0.25}}}, "realizations": 2},
        steady_rows(6),
        pd.concat([steady_rows(6), steady_rows(14, "2020-07-01", P=0.3)]),
    ),
    "more injection than was planned": (
        {},
        steady_rows(6),
        pd.concat([steady_rows(6), steady_rows(4, "2020-07-01", I=2)]),
    ),
    "a well that gives another's share": (
        TWO,
        beside(steady_rows(6, P=0.5), 1),
        pd.concat([beside(steady_rows(6, P=0.5), 1), steady_rows(3, "2020-07-01")]),
    ),
    "a well at its pressure limit that is choked": (
        {"realizations": 4, "flow": {"permeability": uniform(4, 30)}, "forecast": {"wells": {"P": {"rate": 3000}}}},
        steady_rows(6, P=0.3, I=0.3),
        pd.concat([steady_rows(6, P=0.3, I=0.3), steady_rows(2, "2020-07-01", P=0.15, I=0.15)]),
    ),
    "a well that starts early": (
        {"forecast": {"wells": {"Q": well("producer", 550, 50, 60, 100, "2023-01-01")}}},
        steady_rows(6),
        pd.concat([steady_rows(6), beside(steady_rows(6, "2020-07-01"), 0.05)]),
    ),
}


@pytest.mark.parametrize(("changes", "before", "after"), STALE.values(), ids=STALE)
def test_runs_that_no_longer_stand_are_made_anew(tmp_path, changes, before, after):
    producing = flooded(production={"path": "history.csv"}, **changes)
    if before is not None:
        before.to_csv(tmp_path / "history.csv", index=False)
    run(tmp_path, flooded(**changes) if before is None else producing)
    after.to_csv(tmp_path / "history.csv", index=False)
    (fresh := tmp_path / "fresh").mkdir()
    shutil.copy(tmp_path / "history.csv", fresh)
    rerun = totals(run(tmp_path, producing, overwrite=True), "remaining")
    np.testing.assert_allclose(rerun, totals(run(fresh, producing), "remaining"), rtol=1e-6)


@pytest.mark.parametrize(("first", "second"), [(1, 0), (0.2, 2.5), (0.5, 0.2)])
def test_a_month_off_the_plan_does_not_last_into_the_forecast_of_runs_that_are_reused(tmp_path, first, second):
    study, before = flooded(production={"path": "history.csv"}, realizations=2, **TWO), beside(steady_rows(6, P=0.5), 1)
    after = pd.concat([before, beside(steady_rows(1, "2020-07-01", P=first), second)])
    before.to_csv(tmp_path / "history.csv", index=False)
    run(tmp_path, study)
    after.to_csv(tmp_path / "history.csv", index=False)
    (fresh := tmp_path / "fresh").mkdir()
    shutil.copy(tmp_path / "history.csv", fresh)
    reused, anew = run(tmp_path, study, overwrite=True), run(fresh, study)
    assert made(reused) == 0
    np.testing.assert_allclose(*(each["forecast"]["remaining_by_well"] for each in (reused, anew)), rtol=0.03)


def test_gas_that_is_not_metered_is_what_the_runs_gave(tmp_path):
    reserves = {"gas_oil_contact": 2006, "gas_formation_volume_factor": 0.005, "solution_gas_ratio": 100}
    live = {"oil_gravity": 35, "gas_gravity": 0.7, "temperature": 80, "oil_viscosity": None}
    study = flooded(reserves=reserves | {"formation_volume_factor": 1.3}, flow=live)
    truth = run(tmp_path, study, "truth")
    write_history(truth, tmp_path / "history.csv", 24)
    assert_consistent(tree := run(tmp_path, study | {"production": {"path": "history.csv"}}))
    assert truth["forecast/gas"][0, 23] > 2 * 100 * truth["forecast/oil"][0, 23]
    assert totals(tree, "produced_gas") == pytest.approx(truth["forecast/gas"][0, 23].item(), rel=0.05)


def test_a_dip_as_the_plan_takes_over_is_no_lasting_miss():
    days, steady = np.full(12, 30.0), 100 * 0.97 ** np.arange(0.5, 12)
    runs = np.array([steady, steady * np.r_[0.3, 0.5, [1] * 10], 100 * 1.02 ** np.arange(0.5, 12)]) * days
    np.testing.assert_allclose(_rate_at_the_start(runs, days, 1e-9), [100 / 0.97, 100 / 0.97, 100 / 1.02], rtol=0.01)


def test_a_night_with_more_production_runs_nothing_and_one_with_another_plan_does(field, tmp_path):
    study = flooded(realizations=3, production={"path": "history.csv"}, **UNSURE)
    counts = []
    for months, rate in ((20, 300), (21, 300), (21, 250)):
        write_history(field[3], tmp_path / "history.csv", months)
        path = write_toml(tmp_path / "s.toml", merged(study, {"forecast": {"wells": {"P": {"rate": rate}}}}))
        summary = json.loads(geodask("assess", path, "--history", tmp_path / "h", "--json").stdout)
        counts.append((summary["flow"]["made"], summary["forecast"]["driven_until"]))
    assert counts == [(3, "2021-08-31"), (0, "2021-08-31"), (3, "2021-09-30")]


def test_runs_are_not_taken_over_from_a_history_that_was_wrong_or_went_further(field, tmp_path):
    write_history(field[3], tmp_path / "history.csv", 12)
    changes, counts = [{"unit": "stb"}, {}, {"unit": "m3"}, {"until": "2020-06-30"}], []
    for own in changes:
        counts.append(made(run(tmp_path, flooded(production={"path": "history.csv"} | own), overwrite=True)))
    assert counts == [1, 1, 0, 1]


def test_observed_rates_drive_the_runs_even_for_the_field_as_a_whole(field, tmp_path):
    rows = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=12, freq="MS"), "oil m3/d": [100] * 6 + [200] * 6})
    rows.to_csv(tmp_path / "history.csv", index=False)
    tree = run(tmp_path, flooded(production={"path": "history.csv"}))
    np.testing.assert_allclose(tree["forecast"]["prior_oil"][0, :12], tree["forecast"]["oil"][0, :12], rtol=0.05)
    assert tree["forecast"]["prior_oil"][0, 11].item() == pytest.approx(100 * 182 + 200 * 184, rel=1e-4)


def test_an_option_adds_what_a_study_with_its_well_gives_more(tmp_path):
    extra, study = {"N": well("producer", 550, 50, 200, 100, "2023-01-01")}, flooded(realizations=2, **UNSURE)
    study["forecast"]["wells"]["I"]["rate"] = 600
    base = totals(run(tmp_path, study), "remaining")
    tree = run(tmp_path, study | {"options": {"infill": {"wells": extra}}}, overwrite=True)
    assert made(tree) == 2
    whole = totals(run(tmp_path, merged(study, {"forecast": {"wells": extra}}), "b"), "remaining")
    np.testing.assert_allclose(tree["options"]["added_oil"][:, 0], whole - base, rtol=1e-3)
    assert np.all(whole > 1.02 * base)


def test_scenarios_have_their_own_runs_and_one_forecast(field, tmp_path):
    write_history(field[3], tmp_path / "history.csv", 12)
    scenarios = {"light": {"weight": 1}, "heavy": {"weight": 1, "flow": {"oil_viscosity": 20}}}
    study = flooded(realizations=4, scenarios=scenarios, production={"path": "history.csv"}, **UNSURE)
    tree = run(tmp_path, study)
    assert_consistent(tree)
    prior, names = tree["forecast"]["prior_oil"].values[:, -1], tree["scenarios"]["scenario"].values
    shares = prior / totals(tree, "in_place_volumetric")
    assert shares[names == "heavy"].max() < shares[names == "light"].min()
    np.testing.assert_allclose(np.nansum(tree["reserves"]["in_place_by_scenario"], axis=1), totals(tree, "in_place"))


def test_the_history_chooses_among_scenarios_that_are_simulated(field, tmp_path):
    write_history(field[3], tmp_path / "history.csv", 48)
    scenarios = {"thin": {"weight": 1, "reserves": {"thickness": 11}}, "thick": {"weight": 1}}
    tree = run(tmp_path, flooded(realizations=16, scenarios=scenarios, production={"path": "history.csv"}, **UNSURE))
    assert_consistent(tree)
    assert tree.attrs["findings"]["scenarios"]["thick"]["given_history"] > 0.8
    thin, held = tree["scenarios/scenario"].values == "thin", tree["reserves/in_place_by_scenario"].sel(scenario="thin")
    assert not np.any(held > 1.15 * totals(tree, "in_place_volumetric")[thin].max())


def test_a_larger_ensemble_runs_only_the_new_realizations_on_workers_too(field, tmp_path):
    run(tmp_path, flooded(realizations=2, **UNSURE))
    study = write_toml(tmp_path / "a.toml", flooded(realizations=4, **UNSURE))
    geodask("run", study, "--out", tmp_path / "a.zarr", "--workers", 2)
    tree = gd.open(tmp_path / "a.zarr")
    assert made(tree) == 2
    np.testing.assert_array_equal(totals(tree, "recoverable"), totals(field[2], "recoverable")[:4])


def test_a_run_that_fails_is_tried_again_and_then_reported(tmp_path, monkeypatch, flow):
    # The second run fails once, and the fourth every time.
    wrapper(
        tmp_path,
        monkeypatch,
        flow,
        f"echo >> {tmp_path}/count\ncase $(wc -l < {tmp_path}/count) in 2|5|6|7) exit 1;; esac",
    )
    with dask.config.set(num_workers=1):
        tree = run(tmp_path, flooded(realizations=5, **UNSURE))
    assert sorted(tree["flow"]["attempts"].values.ravel()) == [0, 1, 1, 1, 2]
    assert_consistent(tree)
    assert totals(tree, "recoverable").min() > 0
    assert any("did not converge in 1 realization" in caveat for caveat in tree.attrs["findings"]["caveats"])


def test_runs_that_all_fail_stop_it_and_are_tried_when_it_resumes(tmp_path, monkeypatch, flow):
    wrapper(tmp_path, monkeypatch, flow, "echo Error: no licence; exit 1")
    with pytest.raises(RunError, match="Error: no licence"):
        run(tmp_path, flooded(realizations=2, **UNSURE))
    monkeypatch.delenv("GEODASK_FLOW")
    assert made(run(tmp_path, flooded(realizations=2, **UNSURE))) == 2


@pytest.mark.parametrize("signal", [2, 9])
def test_a_run_that_is_stopped_takes_the_simulator_with_it_and_resumes(tmp_path, monkeypatch, flow, signal):
    wrapper(tmp_path, monkeypatch, flow, f"mkdir {tmp_path}/first || {{ echo $$ > {tmp_path}/pid; exec sleep 100; }}")
    study, pid = write_toml(tmp_path / "a.toml", flooded(realizations=2, **UNSURE)), tmp_path / "pid"
    command = [sys.executable, "-m", "geodask", "run", study, "--out", tmp_path / "a.zarr"]
    with subprocess.Popen(command, env=os.environ | {"DASK_NUM_WORKERS": "1"}, stderr=subprocess.DEVNULL) as process:
        while not (pid.exists() and pid.read_text()):
            assert process.poll() is None
            time.sleep(0.1)
        simulator = psutil.Process(int(pid.read_text()))
        process.send_signal(signal)
    psutil.wait_procs([simulator], timeout=10 * (signal == 2) + 1)
    assert not simulator.is_running() or simulator.status() == psutil.STATUS_ZOMBIE
    monkeypatch.delenv("GEODASK_FLOW")
    assert made(run(tmp_path, flooded(realizations=2, **UNSURE))) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flow": {"oil_viscosity": None}}, "just one of pvt"),
        ({"flow": {"gas_gravity": 0.7, "oil_viscosity": None}}, "temperature"),
        (
            {
                "flow": {"gas_gravity": 0.7, "temperature": 90, "oil_viscosity": None},
                "reserves": {"formation_volume_factor": 2.5},
            },
            "formation_volume_factor is 2.5",
        ),
        ({"reserves": {"gas_oil_contact": 2005, "gas_formation_volume_factor": 0.005}}, "gas cap"),
        ({"forecast": {"wells": {"P": {"x": 5000}}}}, "outside the grid"),
        ({"forecast": {"wells": {"P": {"x": None, "y": None}}}}, "no path for it"),
        ({"forecast": {"wells": {"P": {"zones": ["Brent"]}}}}, "no zone 'Brent'"),
        ({"forecast": {"wells": {"P": {"bhp": 1500}}}}, "in bar"),
        ({"forecast": {"wells": {"P": {"start": None}, "I": {"start": None}}}}, "give the first day"),
        ({"forecast": {"until": "2019-01-01"}}, "forecast.until"),
        ({"keep": 0}, "keep"),
        ({"flow": None}, "only a flow run"),
    ],
)
def test_a_study_that_cannot_be_run_is_refused_before_it_starts(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, flooded(**changes))
    assert not (tmp_path / "a.zarr").exists()


def test_a_flowing_well_goes_on_until_the_plan_takes_it_over(tmp_path):
    (tmp_path / "p.csv").write_text("date,well,oil (m3/d)\n" + "".join(f"2020-{x:02}-01,P,100\n" for x in range(1, 13)))
    wells = {"P": {"start": "2022-01-01", "rate": 150}}
    tree = run(tmp_path, flooded(production={"path": "p.csv"}, forecast={"until": "2022-12-31", "wells": wells}))
    np.testing.assert_allclose(np.diff(tree["forecast"]["prior_oil"][0, 11::12]) / 365, [100, 150], rtol=0.01)


@pytest.mark.parametrize("depth", [-2010, 6600])
def test_a_pressure_at_an_elevation_or_in_the_wrong_unit_is_refused(tmp_path, depth):
    with pytest.raises(InputError, match="far from the rock"):
        run(tmp_path, flooded(flow={"pressure": {"depth": depth}}))


def test_scenarios_keep_their_runs_while_the_field_follows_its_plan(tmp_path):
    study = flooded(production={"path": "history.csv"}, **STALE["the same, in scenarios"][0])
    for months in (6, 14):
        steady_rows(months).to_csv(tmp_path / "history.csv", index=False)
        tree = run(tmp_path, study, overwrite=True)
    assert tree.attrs["findings"]["forecast"]["driven_until"] == "2020-06-30"
