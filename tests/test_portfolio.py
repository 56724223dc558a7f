import json
import shutil

import numpy as np
import pytest
from scipy import stats
from support import geodask, small_study, write_toml

import geodask as gd
from geodask.decisions.portfolio import add_fields
from geodask.decisions.sums import probabilistic_sums
from geodask.store.history import History


def field(folder, name, mean, std, **reserves):
    """It holds 2,000 m³ for each metre of its thickness."""
    keys = {"name": name, "seed": 1, "realizations": 400, "keep": 0}
    keys["grid"] = {"shape": [1, 1], "origin": [0, 0], "spacing": [100, 100]}
    keys["reserves"] = {"porosity": 0.2, "thickness": {"distribution": "normal", "mean": mean, "std": std}} | reserves
    gd.run(write_toml(folder / "study.toml", keys), folder / f"{name}.zarr")
    return str(folder / f"{name}.zarr")


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fields")
    gas = {"fluid": "gas", "gas_formation_volume_factor": 0.005}
    return [
        field(folder, "north", 30, 3, recovery_factor=0.3),
        field(folder, "south", 50, 4),
        field(folder, "gas", 20, 2, **gas),
    ]


@pytest.mark.filterwarnings("ignore:recoverable oil")
@pytest.mark.parametrize("correlation", [0, 0.5, -0.5, 1])
def test_the_sum_of_normal_fields_with_one_seed_has_the_spread_of_theory(stores, correlation):
    first, second = (gd.open(store)["totals/in_place"].values for store in stores[:2])
    assert np.corrcoef(first, second)[0, 1] > 0.999  # which must not reach the sum
    found = add_fields(stores[:2], correlation)
    total = found["probabilistic"]["in_place"]
    std = np.sqrt(first.var() + second.var() + 2 * correlation * first.std() * second.std())
    # The fields' own quantiles are off by about 4 % of their ranges.
    assert total["P10"] - total["P90"] == pytest.approx(2 * 1.2816 * std, rel=0.06)
    assert total["mean"] == pytest.approx(first.mean() + second.mean())
    assert found["arithmetic"]["in_place"]["P90"] == pytest.approx(np.quantile(first, 0.1) + np.quantile(second, 0.1))
    assert (total == pytest.approx(found["arithmetic"]["in_place"], rel=1e-3)) == (correlation == 1)


def test_gas_and_a_history_are_added_and_a_gap_is_told_of(stores, tmp_path):
    (tmp_path / (name := "2026-03-01T020000Z.zarr")).symlink_to(stores[1])
    History(tmp_path).append({"status": "changed", "store": name})
    done = geodask("portfolio", stores[0], tmp_path, stores[2], "--json")
    found = json.loads(done.stdout)
    assert [each["name"] for each in found["fields"]] == ["north", "south", "gas"]
    assert list(found["arithmetic"]) == ["in_place", "free_gas"]
    assert found["probabilistic"]["free_gas"]["P50"] == pytest.approx(20 * 2000 / 0.005, rel=0.02)
    assert "recoverable oil is left out, since there is none for south" in done.stderr
    assert "Recoverable oil, MMSTB" in geodask("portfolio", stores[0], stores[2]).stdout


@pytest.mark.parametrize(
    ("numbers", "correlation", "message"),
    [((0, 0), 0, "given twice"), ((0, 1, 2), -0.6, "between -0.5 and 1"), ((0, 1), np.nan, "between -1 and 1")],
)
def test_bad_input_is_refused(stores, numbers, correlation, message):
    with pytest.raises(gd.InputError, match=message):
        add_fields([stores[number] for number in numbers], correlation)


def test_a_copy_of_a_store_is_told_of(stores, tmp_path):
    copy = shutil.copytree(stores[0], tmp_path / "copy.zarr")
    assert "counted twice" in geodask("portfolio", stores[0], copy).stderr


@pytest.mark.slow
def test_skewed_prospects_on_the_default_seed_add_up_to_the_truth(tmp_path):
    medians, spread, stores = np.linspace(10, 30, 10), 0.8, []
    for number, median in enumerate(medians):
        low, high = stats.lognorm(spread, scale=median).ppf([0.1, 0.9]).tolist()
        reserves = {"porosity": 0.2, "thickness": {"distribution": "lognormal", "p90": low, "p10": high}}
        keys = {"grid": {"shape": [1, 1], "origin": [0, 0], "spacing": [100, 100]}, "reserves": reserves}
        stores.append(str(tmp_path / f"{number}.zarr"))
        gd.run(write_toml(tmp_path / "study.toml", keys), stores[-1])
    truth = 2000 * np.random.default_rng(1).lognormal(np.log(medians), spread, (200_000, 10)).sum(axis=1)
    found = add_fields(stores)["probabilistic"]["in_place"]
    # Over seeds, the error of each figure has a standard deviation of up to 2 %.
    assert list(found.values()) == pytest.approx([*np.quantile(truth, [0.1, 0.5, 0.9]), truth.mean()], rel=0.03)


def test_a_rare_prize_stays_in_the_sum():
    values = stats.lognorm(0.3).ppf((np.arange(100) + 0.5) / 100)
    values[-2:] *= 20
    found = probabilistic_sums([{"oil": values}] * 12, range(12), ["oil"], 0)[0]["oil"]
    assert found["mean"] == pytest.approx(12 * values.mean())
    assert found["P10"] > values[-2]  # one portfolio in five has a prize


@pytest.mark.slow
def test_the_error_that_simulated_fields_share_widens_their_sum(tmp_path):
    count, fields = 32, []
    for number in range(2):
        keys = {"variables": {"porosity": None}, "reserves": {"porosity": 0.1 + 0.1 * number, "recovery_factor": None}}
        study = small_study(tmp_path, realizations=count, **keys)
        fields.append({"oil": gd.run(study, tmp_path / f"{number}.zarr")["totals/in_place"].values})
    fields *= 8
    (shared, errors), (apart, none) = (probabilistic_sums(fields, seeds, ["oil"], 0) for seeds in ([7] * 16, range(16)))
    stds = np.array([field["oil"].std() for field in fields])
    excess = (stds.sum() ** 2 - stds @ stds) / count  # of errors that are all alike, over independent ones
    assert (errors["oil"] ** 2, none["oil"]) == (pytest.approx(excess), 0)
    widths = [found["oil"]["P10"] - found["oil"]["P90"] for found in (shared, apart)]
    assert widths[0] / widths[1] == pytest.approx(np.sqrt(1 + excess / (stds @ stds)), rel=0.03)
