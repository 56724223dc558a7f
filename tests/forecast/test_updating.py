"""What a history makes of scenarios, of parts, and of a recovery factor that goes with the volume."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit
from support import geodask

from geodask.forecast.outlook import Question
from geodask.forecast.recovery import on_plateau, reconcile
from geodask.store.location import Location
from geodask.store.summary import summarize
from tests.forecast.forecasting import EAST, WEST, assert_consistent, producing, run, totals, uniform, write_history

LEVELS, LEADS = [0.1, 0.5, 0.9], ("in_place", "recoverable")
ZONES = {"upper": {"base": 2008}, "lower": {"top": 2008}, "whole": {"top": 1900}}


def weighted(values, weights):
    order = np.argsort(values)
    return np.interp(LEVELS, np.cumsum(weights[order]) / weights.sum(), values[order])


@pytest.mark.parametrize("correlation", [-0.9, 0.9])
def test_volume_and_factor_are_weighed_together_as_a_million_plain_draws_have_them(correlation):
    def static(count):
        first, second = random.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], count).T
        return 100 * np.exp(0.3 * first), expit(logit(0.3) + 0.4 * second)

    random, count, decline = np.random.default_rng(0), 4000, stats.lognorm(0.3, scale=36)
    question = Question(None, np.arange(2.0), "oil", None, True, count, 0, *static(count))
    ultimates = decline.rvs(40_000, random_state=random)
    chosen, origins, _ = reconcile(ultimates, ultimates, question, random)

    held, typed = static(10**6)
    usual = random.normal(logit([0.15, 0.55]).mean(), np.ptp(logit([0.15, 0.55])) / 2.563, len(held))
    recovered = held * expit(np.where(random.random(len(held)) < 0.03, usual, random.normal(logit(typed), 0.15)))
    weights = decline.pdf(recovered) * recovered  # the density of the logarithm
    np.testing.assert_allclose(np.quantile(ultimates[chosen], LEVELS), weighted(recovered, weights), rtol=0.025)
    np.testing.assert_allclose(np.quantile(question.held[origins], LEVELS), weighted(held, weights), rtol=0.025)


def test_a_scenario_that_holds_what_another_does_keeps_a_small_chance():
    random, count = np.random.default_rng(0), 4000
    held, factors = np.repeat(np.linspace(99.9, 100.1, count // 2), 2), np.tile([0.05, np.nan], count // 2)
    question = Question(None, np.arange(2.0), "oil", None, True, count, 0, held, factors)
    ultimates = random.lognormal(np.log(30), 0.05, 8000)
    share = np.mean(reconcile(ultimates, ultimates, question, random)[1] % 2 == 0)
    assert share == pytest.approx(0.03 / 1.03, abs=3 * np.sqrt(0.03 / count))  # the chance that its factor is far out


def test_on_plateau_no_volume_gets_the_factor_of_another():
    class Produced:
        def produced(self, _):
            return 15.0

    held, factors = np.tile([60.0, 150.0], 500), np.tile([0.5, 0.2], 500)
    question = Question(Produced(), np.arange(2.0), "oil", None, True, 1000, 0, held, factors)
    found = on_plateau(question, np.random.default_rng(0))
    assert np.quantile(found.ultimates, 0.9) < 40
    assert np.mean(held[found.origins] == 60) == pytest.approx(0.5, abs=3 * 0.5 / np.sqrt(1000) + 0.03)


def test_a_mixture_of_scenarios_that_recover_alike_lies_between_them(tmp_path):
    own = {
        "thin": {"thickness": uniform(12, 13), "recovery_factor": 0.5},
        "thick": {"thickness": uniform(30, 32.5), "recovery_factor": 0.2},
    }
    apart = [run(tmp_path, producing(tmp_path, reserves=keys), name) for name, keys in own.items()]
    scenarios = {name: {"weight": 1, "reserves": keys} for name, keys in own.items()}
    both = run(tmp_path, producing(tmp_path, scenarios=scenarios))
    assert_consistent(both)
    ends, mixed = (
        [np.quantile(totals(each, "remaining"), LEVELS) for each in apart],
        np.quantile(totals(both, "remaining"), LEVELS),
    )
    assert np.all((0.97 * np.min(ends, axis=0) < mixed) & (mixed < 1.03 * np.max(ends, axis=0)))
    factors, is_thin = np.divide(*totals(both, "recoverable", "in_place")), both["scenarios/given_history"] == "thin"
    assert (np.median(factors[is_thin]), np.median(factors[~is_thin])) == pytest.approx((0.5, 0.2), rel=0.08)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """The history favours the scenario without a gas cap, which has another Bo and another Rs."""
    gassy = {"gas_oil_contact": 2012, "gas_formation_volume_factor": 0.005, "formation_volume_factor": 1.5}
    scenarios = {"gassy": {"weight": 1, "reserves": gassy | {"solution_gas_ratio": 200}}, "oily": {"weight": 1}}
    reserves = {"porosity": uniform(0.18, 0.22), "recovery_factor": 0.3, "solution_gas_ratio": 100, "contact": 2100}
    reserves["compartments"] = {"west": {"polygon": WEST}, "east": {"polygon": EAST}}
    folder = tmp_path_factory.mktemp("mixed")
    return folder / "a.zarr", run(folder, producing(folder, scenarios=scenarios, reserves=reserves))


def test_the_history_moves_the_chances_of_scenarios_and_not_their_volumes(mixed):
    store, tree = mixed
    assert_consistent(tree)
    dealt, later = (tree["scenarios"][name].values for name in ("scenario", "given_history"))
    (held, before), summary = totals(tree, "in_place", "in_place_volumetric"), summarize(Location.of(store))
    assert summary["scenarios"]["oily"]["given_history"] == np.mean(later == "oily") > 0.9
    for name in set(later):
        assert set(held[later == name]) <= set(before[dealt == name])
        assert summary["scenarios"][name]["in_place"]["P50"] == pytest.approx(np.median(held[later == name]))
    np.testing.assert_array_equal(totals(tree, "free_gas") > 0, later == "gassy")
    np.testing.assert_array_equal(totals(tree, "free_gas_volumetric") > 0, dealt == "gassy")
    np.testing.assert_allclose(totals(tree, "solution_gas") / held, np.where(later == "gassy", 200, 100))
    assert f"scenario oily (50%; {np.mean(later == 'oily'):.0%} given the history)" in geodask("show", store).stdout


def test_exports_keep_to_the_cells_own_scenario(mixed, tmp_path):
    store, tree = mixed
    geodask("export", store, "--format", "fmu", "-o", tmp_path / "fmu.csv")
    oil = pd.read_csv(tmp_path / "fmu.csv").query("FLUID == 'oil'").groupby("REAL").sum(numeric_only=True)
    np.testing.assert_allclose(oil["STOIIP"], totals(tree, "in_place_volumetric"), rtol=1e-5)
    is_gassy = tree["scenarios/scenario"].values == "gassy"
    np.testing.assert_allclose(oil["HCPV"] / oil["STOIIP"], np.where(is_gassy, 1.5, 1.2), rtol=1e-5)
    np.testing.assert_allclose(oil["ASSOCIATEDGAS"] / oil["STOIIP"], np.where(is_gassy, 200, 100), rtol=1e-5)
    geodask("export", store, "--totals", "-o", tmp_path / "totals.csv")
    assert list(pd.read_csv(tmp_path / "totals.csv")["scenario_given_history"]) == list(
        tree["scenarios/given_history"].values
    )


def test_a_compartment_is_not_filled_to_make_up_for_one_that_may_be_dry(tmp_path):
    east = {"polygon": EAST, "contact": uniform(1960, 2060), "formation_volume_factor": 1.4}
    reserves = {"recovery_factor": 0.33, "compartments": {"west": {"polygon": WEST, "contact": 2100}, "east": east}}
    tree = run(tmp_path, producing(tmp_path, reserves=reserves))
    assert_consistent(tree)
    parts = tree["reserves/in_place_by_compartment"]
    np.testing.assert_allclose(parts.sel(compartment="west"), 480_000, rtol=1e-6)
    assert np.mean(parts.sel(compartment="east") > 0) > 0.85
    was_dry = np.flatnonzero(
        (totals(tree, "in_place_volumetric") < 480_001) & (parts.sel(compartment="east").values > 0)
    )
    geodask("export", tmp_path / "a.zarr", "--format", "eclipse", "--realization", was_dry[0], "-o", tmp_path / "deck")
    assert (
        " 1.4" not in (tmp_path / "deck/PROPS.inc").read_text()
        and " 1.20012 " in (tmp_path / "deck/PROPS.inc").read_text()
    )


def test_with_a_factor_of_nothing_the_parts_share_the_recovery_by_their_oil(tmp_path):
    reserves = {"recovery_factor": 0, "contact": 2100, "regions": {"west": WEST}, "zones": ZONES}
    tree = run(tmp_path, producing(tmp_path, reserves=reserves))
    assert_consistent(tree)
    whole = totals(tree, "recoverable")
    np.testing.assert_allclose(tree["reserves/recoverable_by_region"][:, 0], whole / 2)
    np.testing.assert_allclose(tree["reserves/recoverable_by_zone"], whole[:, None] * [0.4, 0.6, 1])


def test_zones_that_overlap_still_add_up_when_one_is_full(tmp_path):
    shallow = {"polygon": WEST, "recovery_factor": 0.7, "contact": 2008}
    compartments = {"shallow": shallow, "deep": {"polygon": EAST, "recovery_factor": 0.0, "contact": 2100}}
    tree = run(tmp_path, producing(tmp_path, reserves={"compartments": compartments, "zones": ZONES, "thickness": 40}))
    found, held = (tree[f"reserves/{name}_by_zone"].values for name in LEADS[::-1])
    np.testing.assert_allclose([found[:, :2].sum(axis=1), found[:, 2]], [totals(tree, "recoverable")] * 2)
    assert np.all(found <= 0.9801 * held)


@pytest.mark.parametrize("poor", [0.05, 0.0])
def test_what_a_part_cannot_give_is_recovered_from_the_others(tmp_path, poor):
    """The history asks for several times the typed recovery, which is more than the good compartment holds."""
    narrow, wide = ([[x, 0], [x + width, 0], [x + width, 600], [x, 600]] for x, width in ((0, 100), (100, 500)))
    parts = {"good": {"polygon": narrow, "recovery_factor": 0.6}, "poor": {"polygon": wide, "recovery_factor": poor}}
    regions = {"west": WEST, "all": [[0, 0], [600, 0], [600, 600], [0, 600]]}
    reserves = {"porosity": uniform(0.19, 0.21), "contact": 2100, "compartments": parts, "regions": regions}
    tree = run(tmp_path, producing(tmp_path, reserves=reserves))
    assert_consistent(tree)
    whole, (held, found) = totals(tree, "recoverable"), (tree[f"reserves/{x}_by_compartment"] for x in LEADS)
    assert np.median(whole) > 1.5 * held.sel(compartment="good").max()
    good, other = held.values.T
    by_factors = whole * 0.6 * good / (0.6 * good + poor * other)
    np.testing.assert_allclose(found.sel(compartment="good"), np.minimum(by_factors, 0.98 * good))
    np.testing.assert_allclose(found.sum("compartment"), whole)
    by_region = tree["reserves/recoverable_by_region"]
    np.testing.assert_allclose(by_region.sel(region="all"), whole)
    np.testing.assert_allclose(by_region.sel(region="west"), whole - 0.6 * found.sel(compartment="poor"))


def test_a_history_that_favours_a_rare_scenario_fails_a_check_and_leaves_an_error(tmp_path):
    scenarios = {"small": {"weight": 99, "reserves": {"thickness": uniform(4, 5)}}, "rare": {"weight": 1}}
    study = producing(tmp_path, scenarios=scenarios, reserves={"porosity": uniform(0.15, 0.25), "recovery_factor": 0.3})
    run(tmp_path, study)
    summary = json.loads(geodask("show", tmp_path / "a.zarr", "--json").stdout)
    assert any("realizations that fit" in warning for warning in summary["warnings"])
    held = summary["totals"]["in_place"]
    assert held["monte_carlo_error"]["P10"] > 0.02 * held["P10"]


@pytest.mark.slow
def test_the_errors_of_a_mixture_are_its_scatter_over_seeds(tmp_path):
    scenarios = {"thin": {"weight": 9, "reserves": {"thickness": uniform(10, 14)}}, "thick": {"weight": 1}}
    study = producing(
        tmp_path,
        scenarios=scenarios,
        reserves={"porosity": uniform(0.15, 0.25), "recovery_factor": uniform(0.28, 0.36)},
    )
    found = []
    for seed in range(12):
        run(tmp_path, study | {"seed": seed, "keep": 0}, f"seed{seed}")
        own = summarize(Location.of(tmp_path / f"seed{seed}.zarr"))["totals"]
        found.append(
            [
                [[own[x][p], own[x]["monte_carlo_error"][p]] for p in ("P90", "P50", "P10")]
                for x in ("remaining", "in_place")
            ]
        )
    figures, errors = np.array(found).T
    ratios = (np.sqrt((errors**2).mean(axis=2)) / figures.std(axis=2, ddof=1)).mean(axis=0)
    assert np.all((ratios > 0.55) & (ratios < 2.5))  # twelve seeds give a deviation to a fifth


def test_a_scenario_keeps_its_factor_beside_one_that_has_none(tmp_path):
    scenarios = {"poor": {"weight": 1, "reserves": {"recovery_factor": 0.08}}, "open": {"weight": 1}}
    tree = run(tmp_path, producing(tmp_path, scenarios=scenarios, reserves={"porosity": uniform(0.18, 0.22)}))
    found, is_poor = tree.attrs["findings"]["scenarios"], tree["scenarios/given_history"].values == "poor"
    assert 0 < found["poor"]["given_history"] < 0.08  # its factor may be far out, by a chance of 3 %
    assert found["poor"]["recoverable"]["mean"] == pytest.approx(totals(tree, "recoverable")[is_poor].mean())
    assert not any("only by scenario" in warning for warning in tree.attrs["warnings"])


def test_a_long_plateau_goes_on_at_its_own_rate(tmp_path):
    study = producing(tmp_path, reserves={"recovery_factor": 0.4}) | {"forecast": {}}
    write_history(tmp_path / "history.csv", 96, rate=20.0, plateau=96)
    oil = run(tmp_path, study)["forecast/oil"]
    assert np.median(oil[:, 107] - oil[:, 95]) == pytest.approx(20 * 365, rel=0.05)
