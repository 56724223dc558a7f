"""The posterior as a user meets it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SPHERICAL, assert_same_results, centres, geodask, small_study, wells, write_csv

import geodask as gd
from geodask.model.open_scores import fit_open_scores
from geodask.pipeline import prepare_study

pytestmark = pytest.mark.slow

GRID, POSTERIOR = gd.Grid((24, 20), (5, 5), (10, 10)), {"histogram_uncertainty": "posterior"}
DRAWN = POSTERIOR | {"variogram": "auto"}
TEXTBOOK = {"histogram_uncertainty": "none"}
TWO = [[25, 35], [195, 145]]


def between(values):
    return np.quantile(values, [0.1, 0.9])


def test_the_bits_depend_on_neither_the_scheduler_nor_the_ensemble_s_size(tmp_path):
    data = wells()
    write_csv(tmp_path / "wells.csv", **data | {"thickness": np.where(np.arange(25) % 4, data["thickness"], -999)})
    variables = {
        "thickness": DRAWN | {"mean_uncertainty": {"draws": 50}},
        "porosity": DRAWN | {"correlate_with": "thickness"},
    }
    changes = {"variables": variables, "grid": {"tile": [12, 20]}}
    study = small_study(tmp_path, realizations=40, **changes)
    result = gd.run(study, tmp_path / "threads.zarr")
    gd.run(small_study(tmp_path, "few.toml", realizations=10, **changes), tmp_path / "grown.zarr")
    geodask("run", study, "--out", tmp_path / "grown.zarr", "--workers", 2)
    printed = geodask("show", tmp_path / "grown.zarr", "--all").stdout
    assert_same_results(gd.open(tmp_path / "grown.zarr"), result)
    assert "coefficient of thickness" in printed
    assert {"bootstrap", "spatial_bootstrap", "cfd", "posterior"} <= set(result["mean_uncertainty/thickness"].data_vars)
    drawn = result["posterior/porosity"]
    assert drawn["term"].values.tolist() == ["constant", "thickness"]
    assert drawn["model"].values.tolist() == [0] * 16 + [1] * 16 + [2] * 8
    assert np.corrcoef(drawn["mean"], result["totals/porosity_mean"])[0, 1] > 0.3
    assert len(drawn.attrs["models"]) == result["variograms/porosity"].sizes["other"] == 16


def test_two_wells_give_a_range_and_say_that_the_prior_decides_it():
    with pytest.warns(gd.GeodaskWarning, match="the prior decides most of the range"):
        fields = gd.simulate(GRID, "auto", TWO, [10, 14], realizations=160, **POSTERIOR).values
    low, high = between(fields.mean(axis=(1, 2)))
    assert 0 < low < 10 and 14 < high < 40 and fields.min() >= 0
    np.testing.assert_array_equal(fields[:, [3, 14], [2, 19]], np.tile([10, 14], (160, 1)))


def test_many_wells_outweigh_the_prior(tmp_path):
    prepared = prepare_study(small_study(tmp_path, variables={"thickness": DRAWN}))
    assert not [message for message in prepared.plan.warnings if "prior" in message]


@pytest.mark.parametrize("transform", ["none", "log", "normal_score"])
@pytest.mark.parametrize("values", [[19.0, 21.0], [20.0, 20.001]])
def test_an_analogue_s_mean_and_spread_hold_where_the_wells_say_little(transform, values):
    """The ranges are far shorter than the grid, so the field's mean is that of the prior, sharpened by two samples."""
    prior = {"mean": [19, 21], "std": [3.9, 4.1], "range": [8, 12]}
    fields = gd.simulate(
        GRID, "auto", TWO, values, realizations=320, transform=transform, prior=prior, **POSTERIOR
    ).values
    exact = (0.78**-2 + 2 / 16) ** -0.5
    assert fields.mean() == pytest.approx(20, abs=0.35)
    assert fields.mean(axis=(1, 2)).std() == pytest.approx(np.hypot(exact, 4 / 480**0.5), rel=0.2)
    assert fields.std(axis=(1, 2)).mean() == pytest.approx(4, rel=0.1)
    assert np.corrcoef(fields[:, :, :-3].ravel(), fields[:, :, 3:].ravel())[0, 1] < 0.1


def test_tails_pass_the_samples_but_not_the_limits_and_spikes_survive():
    truth = gd.simulate(GRID, gd.Variogram(0.1, [gd.Spherical(0.9, 40)]), seed=2).values.ravel()
    net, chosen = np.clip(0.25 + 0.4 * truth, 0, 0.99), np.random.default_rng(0).choice(480, 60, replace=False)
    net = np.where(net > 0.8, 0.8 + (net - 0.8) * np.random.default_rng(1).random(480), net)
    arguments = (GRID, "auto", centres(GRID)[chosen], net[chosen])
    fields = gd.simulate(*arguments, realizations=96, **POSTERIOR).values
    zeros = (fields == 0).mean(axis=(1, 2))
    assert abs(zeros.mean() - (net[chosen] == 0).mean()) < zeros.std()
    assert fields.min() == 0 and net[chosen].max() < fields.max() <= 1
    assert 1 < gd.simulate(*arguments, realizations=32, bounds=[0, 1.2], **POSTERIOR).max() <= 1.2


@given(st.lists(st.floats(0, 100).map(lambda value: round(value, 1)), min_size=2, max_size=60), st.booleans())
def test_open_scores_rise_return_the_samples_and_keep_within_their_limits(values, is_bounded):
    values, limits = np.array(values), (0.0, 100.0 if is_bounded else np.inf)
    transform, scores = fit_open_scores(values, np.arange(len(values)), limits)
    np.testing.assert_allclose(transform.backward(scores), values, atol=1e-9)
    tried = np.linspace(-30, 30, 601)
    exact, quick = transform.backward(tried), tried.astype(np.float32)
    transform.backward_in_place(quick)
    assert np.all(np.diff(exact) >= -1e-9) and limits[0] - 1e-9 <= exact[0] and exact[-1] <= limits[1] + 1e-9
    np.testing.assert_allclose(quick, exact, rtol=1e-4, atol=0.02 * np.ptp(values) + 1e-4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"transform": "none", "mean": 12, "prior": {"mean": [10, 14]}}, "mean fixes what prior.mean"),
        ({"transform": "log", "declustering": "cell"}, "declustering has nothing to shape"),
        (TEXTBOOK | {"prior": {"mean": [10, 14]}}, "prior goes with histogram_uncertainty"),
        (POSTERIOR | {"prior": {"mean": [14, 10]}}, r"prior\.mean: expected \[P90, P10\]"),
        (POSTERIOR | {"prior": {"mean": [-5, 10]}}, r"prior\.mean: -5 is out of"),
        (POSTERIOR | {"prior": {"range": [10, 20]}}, 'ranges go with variogram = "auto"'),
        (DRAWN | {"prior": {"vertical_range": [1, 2]}}, "lies in a plane"),
        (POSTERIOR | {"match_histogram": True}, "match_histogram"),
        (
            POSTERIOR | {"data": {"path": "wells.csv", "where": {"thickness": float(wells()["thickness"][0])}}},
            "two cells",
        ),
        ({"correlate_with": ["porosity", "porosity"]}, "twice"),
        ({"correlate_with": ["porosity"], "correlation": [0.1, 0.2]}, "a list of 1"),
    ],
)
def test_bad_keys_are_refused_by_name(tmp_path, keys, words):
    with pytest.raises(gd.InputError, match=f"variables.thickness.*{words}|{words}"):
        prepare_study(small_study(tmp_path, variables={"thickness": keys}))


def test_init_s_study_takes_the_posterior_for_four_wells(tmp_path):
    write_csv(tmp_path / "wells.csv", **wells(4))
    geodask("init", "wells.csv", cwd=tmp_path)
    assert [bool(v.posterior) for v in prepare_study(tmp_path / "study.toml").properties.inferred.values()] == [
        True
    ] * 2


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({}, "posterior"),
        ({"variables": {"thickness": {"method": "sis"}}}, "posterior"),
        ({"variables": {"thickness": {"method": "kriging"}}, "reserves": None}, "none"),
        ({"variables": {"thickness": {"match_histogram": True}}}, "none"),
        ({"data": None}, "none"),
    ],
)
def test_the_posterior_is_the_default_wherever_it_can_be(tmp_path, changes, kind):
    prepared = prepare_study(small_study(tmp_path, **changes))
    assert prepared.properties.blocked["thickness"].section.histogram_uncertainty == kind


def test_simulate_takes_the_posterior_with_an_automatic_variogram_alone():
    samples = np.c_[wells()["x"], wells()["y"]], wells()["thickness"]
    for model, keys in (("auto", POSTERIOR), (SPHERICAL, TEXTBOOK)):
        np.testing.assert_array_equal(gd.simulate(GRID, model, *samples), gd.simulate(GRID, model, *samples, **keys))
    with pytest.raises(gd.InputError, match="weights: the posterior"):
        gd.simulate(GRID, "auto", *samples, weights=samples[1])


def test_a_given_mean_holds_far_from_the_wells():
    keys = POSTERIOR | {"transform": "none", "mean": 20, "realizations": 64}
    fields = gd.simulate(GRID, gd.Variogram(4), [*TWO, [100, 100]], [15, 17, 18], **keys).values
    assert fields.mean() == pytest.approx(20, abs=0.1)


def test_declustering_shapes_the_histogram(tmp_path):
    data = wells()
    weights = np.where(data["thickness"] > np.median(data["thickness"]), 1, 4)
    write_csv(tmp_path / "wells.csv", **data, weight=weights)
    study = small_study(tmp_path, variables={"thickness": {"declustering": {"column": "weight"}}})
    scores = prepare_study(study).properties.blocked["thickness"].scores
    assert np.median(scores) > 0.5


def test_every_source_that_is_left_out_is_named(tmp_path):
    write_csv(tmp_path / "wells.csv", **wells(), facies=np.arange(25) % 2)
    variables = {"facies": TEXTBOOK | {"method": "sis", "variogram": SPHERICAL}, "thickness": DRAWN}
    variables["porosity"] = TEXTBOOK | {"within": "facies", "correlate_with": "thickness"}
    result = gd.run(small_study(tmp_path, variables=variables), tmp_path / "run.zarr")
    assert result.attrs["findings"]["taken_as_known"] == {
        "histogram": ["porosity"],
        "proportions": ["facies"],
        "variogram": ["porosity", "facies"],
        "coefficients": ["porosity"],
        "value": ["water_saturation", "formation_volume_factor"],
    }
    assert any("takes the proportions of facies as known" in line for line in result.attrs["warnings"])
    spread = {"distribution": "uniform", "min": 0.2, "max": 0.3}
    reserves = {"porosity": spread, "water_saturation": spread, "formation_volume_factor": None}
    study = small_study(tmp_path, variables={"thickness": DRAWN}, reserves=reserves)
    assert prepare_study(study).plan.warnings == []


@pytest.mark.parametrize("keys", [TEXTBOOK, POSTERIOR])
def test_the_facies_and_not_the_porosity_within_them_get_the_credit_for_their_shares(tmp_path, keys):
    random, data = np.random.default_rng(0), wells(60)
    sand = random.random(60) < 0.5
    write_csv(
        tmp_path / "wells.csv",
        **data | {"porosity": np.where(sand, 25, 8) + random.normal(0, 0.4, 60)},
        facies=1 * sand,
    )
    variables = {
        "facies": {"method": "sis", "variogram": SPHERICAL},
        "porosity": {"within": "facies"} | keys,
        "thickness": None,
    }
    reserves = {"thickness": 10, "formation_volume_factor": {"distribution": "uniform", "min": 1.14, "max": 1.26}}
    result = gd.run(
        small_study(tmp_path, realizations=320, variables=variables, reserves=reserves), tmp_path / "run.zarr"
    )
    shares = {name: found["share"] for name, found in result.attrs["findings"]["drivers"]["in_place"].items()}
    by_facies = np.var(8 + 17 * result["totals/facies_1_share"].values) / 16.5**2
    assert shares["facies"] == pytest.approx(by_facies / (by_facies + 0.12**2 / 12 / 1.2**2), abs=0.06)
    assert shares["porosity"] < 0.02
