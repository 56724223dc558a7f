"""Which fluid leads a forecast, and what becomes of the other."""

import numpy as np
import pandas as pd
import pytest
from support import geodask

from geodask.errors import InputError
from geodask.store.location import Location
from geodask.store.profiles import Profiles
from geodask.store.run import StoredRun
from tests.forecast.forecasting import EAST, WEST, assert_consistent, producing, run, totals, uniform

LEVELS = [0.1, 0.5, 0.9]
CAP = {"contact": 2100, "gas_formation_volume_factor": 0.005, "gas_oil_contact": 2005, "recovery_factor": 0.3}


def rewrite(folder, **ratios):
    """Give the history these columns, each in proportion to the oil that it had."""
    rows = pd.read_csv(folder / "history.csv")
    columns = {f"{name}_m3": ratio * rows["oil_m3"] for name, ratio in ratios.items()}
    pd.DataFrame({"date": rows["date"], **columns}).to_csv(folder / "history.csv", index=False)


def stop(folder):
    rows = pd.read_csv(folder / "history.csv")
    rows.iloc[-15:, 1:] = 0
    rows.to_csv(folder / "history.csv", index=False)


def lead(tree):
    return tree.attrs["findings"]["forecast"]["fluid"]


def test_a_scenario_that_holds_less_gas_than_is_produced_loses_its_chance_and_the_cases(tmp_path):
    scenarios = {
        name: {"weight": 1, "reserves": {"solution_gas_ratio": rs}} for name, rs in (("lean", 15), ("rich", 100))
    }
    tree = run(tmp_path, producing(tmp_path, scenarios=scenarios, reserves={"recovery_factor": 0.3}))
    assert totals(tree, "produced_gas")[0] > 15 * 960_000
    assert tree.attrs["findings"]["scenarios"]["lean"]["given_history"] < 0.03
    assert np.quantile(totals(tree, "remaining_gas") / totals(tree, "remaining"), 0.1) > 40
    cases = list(tree.attrs["findings"]["cases"]["in_place"].values())
    assert set(tree["scenarios/scenario"].values[cases]) == {"rich"}


def test_the_gas_that_comes_with_the_oil_is_not_booked_to_a_gas_cap(tmp_path):
    east = {"polygon": EAST, "gas_oil_contact": 2002, "gas_formation_volume_factor": 0.005, "gas_recovery_factor": 0.7}
    reserves = {"contact": 2100, "solution_gas_ratio": 100, "compartments": {"west": {"polygon": WEST}, "east": east}}
    tree = run(tmp_path, producing(tmp_path, reserves=reserves))
    assert "recoverable_gas_by_compartment" not in tree["reserves"] and "recoverable_gas" not in tree["volumes"]
    geodask("export", tmp_path / "a.zarr", "-o", tmp_path / "a.xlsx")
    geodask("report", tmp_path / "a.zarr", "-o", tmp_path / "a.html")
    assert "compartment west" in geodask("show", tmp_path / "a.zarr", "--all").stdout


def condensing(folder, liquid, **reserves):
    """Its history is of gas, with so much liquid to each m³."""
    reserves |= {"porosity": uniform(0.15, 0.25), "gas_formation_volume_factor": 0.005, "gas_recovery_factor": 0.7}
    study = producing(folder, reserves=reserves | {"condensate_ratio": 3e-4}) | {"forecast": {"until": "2040-12-31"}}
    rewrite(folder, gas=500, oil=500 * liquid)
    return study


def test_a_thin_rim_of_oil_does_not_make_a_gas_field_one_of_oil(tmp_path):
    rim = {"gas_oil_contact": uniform(2019.6, 2020), "contact": 2100, "recovery_factor": 0.2}
    found = [
        np.quantile(totals(run(tmp_path, condensing(tmp_path, 3e-4, **keys), name), "remaining_gas"), LEVELS)
        for name, keys in (("rim", rim), ("gas", {"fluid": "gas", "formation_volume_factor": None}))
    ]
    np.testing.assert_allclose(*found, rtol=0.06)


@pytest.mark.parametrize(("liquid", "is_cut"), [(2e-4, False), (5e-4, True)])
def test_no_more_condensate_is_recovered_than_is_in_place(tmp_path, liquid, is_cut):
    tree = run(tmp_path, condensing(tmp_path, liquid, fluid="gas", formation_volume_factor=None))
    produced, remaining, held = totals(tree, "produced", "remaining", "condensate")
    assert np.all(remaining <= (held - produced).clip(0) * (1 + 1e-9))
    assert any("condensate_ratio" in caveat for caveat in tree.attrs["findings"]["caveats"]) == is_cut


@pytest.mark.parametrize("weight", [9, 0.2])
@pytest.mark.parametrize("order", [1, -1])
def test_the_history_and_not_the_order_of_scenarios_tells_a_gas_field(tmp_path, order, weight):
    gassy = {"weight": weight, "reserves": {"gas_oil_contact": uniform(2017, 2020)}}
    scenarios = dict([("gassy", gassy), ("oily", {"weight": 1})][::order])
    tree = run(tmp_path, condensing(tmp_path, 3e-4, contact=2100) | {"scenarios": scenarios})
    assert lead(tree) == "gas"
    assert set(tree["scenarios/given_history"].values) == {"gassy"}


def test_a_history_of_oil_rules_out_a_first_scenario_of_gas(tmp_path):
    gas = {"fluid": "gas", "gas_formation_volume_factor": 0.005}
    scenarios = {"gassy": {"weight": 9, "reserves": gas}, "oily": {"weight": 1}}
    tree = run(tmp_path, producing(tmp_path, scenarios=scenarios))
    assert lead(tree) == "oil"
    assert set(tree["scenarios/given_history"].values) == {"oily"}


@pytest.mark.parametrize(("share", "fluid"), [(0.45, "oil"), (0.55, "gas")])
def test_gas_leads_where_over_half_of_the_liquid_is_condensate(tmp_path, share, fluid):
    rs, rv = 350, 8e-4
    reserves = CAP | {"gas_oil_contact": 2010, "solution_gas_ratio": rs, "condensate_ratio": rv}
    reserves["formation_volume_factor"] = 2.0
    study = producing(tmp_path, reserves=reserves) | {"forecast": {}}
    rewrite(tmp_path, oil=0.3, gas=0.3 * (share / rv + (1 - share) * rs))
    assert lead(run(tmp_path, study)) == fluid


def test_gas_that_rules_out_what_the_oil_does_counts_once(tmp_path):
    either = {"distribution": "discrete", "values": [2, 20], "weights": [0.7, 0.3]}
    scenarios = {"unsure": {"weight": 1, "reserves": {"thickness": either}}, "sure": {"weight": 1}}
    reserves = {"recovery_factor": 0.3, "solution_gas_ratio": 100}
    tree = run(tmp_path, producing(tmp_path, scenarios=scenarios, reserves=reserves))
    chance = tree.attrs["findings"]["scenarios"]["unsure"]["given_history"]
    assert chance == pytest.approx(0.3 / 1.3, abs=3 * np.sqrt(0.23 * 0.77 / 256))


@pytest.mark.parametrize("has_stopped", [False, True])
def test_a_gas_cap_too_small_for_the_gas_produced_is_ruled_out(tmp_path, has_stopped):
    study = producing(tmp_path, reserves=CAP | {"gas_oil_contact": uniform(2000, 2006), "solution_gas_ratio": 50})
    rewrite(tmp_path, oil=1, gas=400)
    if has_stopped:
        stop(tmp_path)
    produced, free, dissolved = totals(run(tmp_path, study), "produced_gas", "free_gas", "solution_gas")
    assert produced[0] > 1.4 * 50 * 960_000
    assert np.mean(free + dissolved < produced) < 0.04


@pytest.mark.parametrize("history", ["metered", "oil alone", "stopped"])
def test_the_gas_of_a_cap_is_not_booked_by_its_factor(tmp_path, history):
    study = producing(tmp_path, reserves=CAP | {"gas_recovery_factor": 0.7, "solution_gas_ratio": 100})
    if history != "metered":
        rewrite(tmp_path, oil=1)
    if history == "stopped":
        stop(tmp_path)
    assert_consistent(tree := run(tmp_path, study))
    assert np.median(totals(tree, "remaining_gas")) == pytest.approx(
        100 * np.median(totals(tree, "remaining")), rel=0.1
    )
    assert any("gives a mean of 40,320,000 m3" in caveat for caveat in tree.attrs["findings"]["caveats"])


def test_condensate_that_is_not_metered_comes_at_each_realizations_own_ratio(tmp_path):
    study = condensing(tmp_path, 1 / 500, fluid="gas", formation_volume_factor=None)
    study["reserves"]["condensate_ratio"], study["production"]["until"] = uniform(2e-5, 3e-4), "2017-10-15"
    rewrite(tmp_path, gas=500)
    tree = run(tmp_path, study)
    ratios = np.divide(*totals(tree, "condensate", "free_gas"))
    for name in ("produced", "remaining", "recoverable"):
        np.testing.assert_allclose(totals(tree, name), ratios * totals(tree, f"{name}_gas"))
    assert "no oil, so what is produced of it is an estimate" in geodask("show", tmp_path / "a.zarr").stdout
    profiles = Profiles(StoredRun(Location.of(tmp_path / "a.zarr")))
    np.testing.assert_allclose(profiles.yearly("oil"), ratios[:, None] * profiles.yearly("gas"), atol=1e-6)


@pytest.mark.parametrize("months", [2, 5])
def test_figures_of_gas_that_are_late_cost_no_gas(tmp_path, months):
    study = producing(tmp_path)
    whole, rows = run(tmp_path, study, "whole"), pd.read_csv(tmp_path / "history.csv")
    rows.loc[rows.index[-months:], "gas_m3"] = np.nan
    rows.to_csv(tmp_path / "history.csv", index=False)
    np.testing.assert_allclose(totals(run(tmp_path, study), "remaining_gas"), totals(whole, "remaining_gas"), rtol=1e-6)


def test_a_scenario_without_a_gas_ratio_leaves_the_others_their_gas(tmp_path):
    scenarios = {
        "a": {"weight": 1, "reserves": {"solution_gas_ratio": 100}},
        "b": {"weight": 1, "reserves": {"thickness": 2}},
    }
    study = producing(tmp_path, scenarios=scenarios, reserves={"porosity": uniform(0.15, 0.25), "recovery_factor": 0.3})
    rewrite(tmp_path, oil=1)
    tree = run(tmp_path, study)
    np.testing.assert_allclose(totals(tree, "remaining_gas"), 100 * totals(tree, "remaining"))
    np.testing.assert_allclose(tree["reserves/solution_gas_by_scenario"][:, 0], 100 * totals(tree, "in_place"))


def test_a_gas_field_is_forecast_net_of_the_gas_that_it_injects(tmp_path):
    found = []
    for name, ratios in {"net": {"gas": 300}, "cycled": {"gas": 900, "gas_injection": 600}}.items():
        study = condensing(tmp_path, 1 / 500, fluid="gas", formation_volume_factor=None)
        rewrite(tmp_path, **ratios)
        found.append(totals(run(tmp_path, study, name), "free_gas", "produced_gas", "remaining_gas"))
    np.testing.assert_allclose(*found, rtol=1e-6)
    study = condensing(tmp_path, 1 / 500, fluid="gas", formation_volume_factor=None)
    rewrite(tmp_path, gas=900, gas_injection=880)
    with pytest.raises(InputError, match="injected again"):
        run(tmp_path, study)


@pytest.mark.parametrize("months", [6, 12])
def test_injection_that_has_just_begun_is_no_decline(tmp_path, months):
    study = condensing(tmp_path, 1e-4) | {"reserves": None, "grid": None}
    plain, rows = run(tmp_path, study, "plain"), pd.read_csv(tmp_path / "history.csv")
    rows["gas_injection_m3"] = 0.6 * rows["gas_m3"] * (rows.index >= len(rows) - months)
    rows.to_csv(tmp_path / "history.csv", index=False)
    tree, share = run(tmp_path, study), rows["gas_injection_m3"].sum() / rows["gas_m3"][-36:].sum()
    np.testing.assert_allclose(totals(tree, "remaining"), totals(plain, "remaining"), rtol=1e-4)
    np.testing.assert_allclose(totals(tree, "remaining_gas"), (1 - share) * totals(plain, "remaining_gas"), rtol=1e-4)
    assert totals(tree, "produced_gas") == pytest.approx(rows["gas_m3"].sum() - rows["gas_injection_m3"].sum())
