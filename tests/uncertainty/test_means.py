import json

import numpy as np
import pytest
from support import covariances, geodask, write_csv, write_toml

import geodask as gd

MODEL = {"structures": [{"model": "spherical", "sill": 1, "range": 40}]}


def resample(folder, data, variable, **settings):
    study = {"seed": 69069, "data": data, "variables": {"v": variable | {"mean_uncertainty": settings}}}
    return gd.run(write_toml(folder / "study.toml", study), folder / "run.zarr", overwrite=True)["mean_uncertainty/v"]


def assert_deviation(means, expected, kurtosis=3):
    assert float(means.std()) == pytest.approx(expected, rel=3.5 * np.sqrt((kurtosis - 1) / 4 / means.size))


@pytest.fixture(params=[2, 3])
def gaussian(tmp_path, request):
    """Synthetic weighted samples, their study keys, and their covariances."""
    random = np.random.default_rng(0)
    coords, weights = random.uniform(0, 100, (40, request.param)), random.uniform(0.2, 2, 40)
    covariance = covariances(gd.Variogram(0, [gd.Spherical(1, 40)]), coords, coords)
    values, axes = np.linalg.cholesky(covariance) @ random.normal(size=40), dict(zip("xyz", coords.T, strict=False))
    write_csv(tmp_path / "data.csv", **axes, v=values, w=weights)
    data = {"path": "data.csv", **{axis: axis for axis in axes}}
    return data, {"transform": "none", "variogram": MODEL}, covariance, values, weights / weights.sum()


@pytest.mark.slow
def test_the_spatial_bootstrap_of_gaussian_data_has_the_closed_form(tmp_path, gaussian):
    data, variable, covariance, values, weights = gaussian
    plain = resample(tmp_path, data, variable, methods=["spatial_bootstrap"]).load()
    assert_deviation(plain["spatial_bootstrap"], np.sqrt(covariance.mean()))
    assert plain["spatial_bootstrap_variance"].mean() == pytest.approx(1 - covariance.mean(), abs=0.015)
    weighted = resample(tmp_path, data, variable | {"declustering": {"column": "w"}})
    assert_deviation(weighted["spatial_bootstrap"], np.sqrt(weights @ covariance @ weights))
    assert_deviation(weighted["bootstrap"], np.sqrt(np.cov(values, aweights=weights, ddof=0) * (weights @ weights)))
    assert weighted["bootstrap"].attrs["effective_samples"] == pytest.approx(1 / (weights @ weights), rel=0.05)
    fan = weighted["bootstrap_cdf"]
    assert fan.shape[0] == 100
    assert abs(fan.mean("curve") - weighted["data_cdf"]).max() < 4 * 0.5 * np.sqrt(weights @ weights) / 10


@pytest.mark.slow
def test_cfd_goes_from_no_spread_to_the_spatial_bootstrap(tmp_path, gaussian):
    data, variable, covariance, values, _ = gaussian
    tiny = resample(tmp_path, data, variable, methods=["cfd"], cfd={"extent": 1e-4})["cfd"]
    assert abs(tiny - values.mean()).max() < 0.003
    huge = resample(tmp_path, data, variable, methods=["cfd"], cfd={"extent": 1e5, "step": 1e4, "cutoff": 1e9})
    assert_deviation(huge["cfd"], np.sqrt(covariance.mean()))


@pytest.mark.slow
def test_the_paper_s_second_case(tmp_path, reference):
    data = {"path": str(reference / "gslib/data/cluster.dat"), "x": "Xlocation", "y": "Ylocation"}
    model = {"nugget": 0.2, "structures": [{"model": "spherical", "sill": 0.8, "range": 10}]}
    found = resample(
        tmp_path, data, {"column": "Primary", "bounds": [0, 60], "variogram": model}, cfd={"extent": 10, "step": 0.1}
    )
    assert found["penalty"].attrs["cutoff"] == pytest.approx(-0.847, abs=0.001)
    assert_deviation(found["bootstrap"], 6.70 / np.sqrt(140), kurtosis=3.3)
    assert_deviation(found["spatial_bootstrap"], 1.04, kurtosis=4.5)
    assert float(found["cfd"].std()) == pytest.approx(0.652, abs=0.025)  # 100 translations add their own noise
    drawn = found["penalty"].sel(
        shift_x=found["translations"].sel(axis="x"), shift_y=found["translations"].sel(axis="y")
    )
    assert (drawn.size, bool((drawn <= -0.847).all())) == (100, True)
    summary = json.loads(geodask("show", tmp_path / "run.zarr", "--json").stdout)
    assert f"{summary['mean_uncertainty']['v']['cfd']['std']:.4f}" in geodask("show", tmp_path / "run.zarr").stdout


def test_the_paper_s_first_case(tmp_path, reference):
    data = {"path": str(reference / "red/red.txt"), "x": "Northing", "y": "Elevation"}
    model = {"nugget": 0.15, "structures": [{"model": "exponential", "sill": 0.85, "range": 250}]}
    found = resample(tmp_path, data, {"column": "Thickness", "variogram": model}, cfd={"extent": 100, "step": 1})
    assert found["penalty"].attrs["cutoff"] == pytest.approx(-10.00, abs=0.02)
    assert_deviation(found["bootstrap"], 0.485)
    assert 0.39 < found["cfd"].std() < 0.45
    assert 1.4 < found["spatial_bootstrap"].std() < 2.0


def test_with_no_feasible_translation_the_mend_is_named(tmp_path, gaussian):
    with pytest.raises(gd.InputError, match=r"no translation is feasible.*cutoff above"):
        resample(tmp_path, *gaussian[:2], cfd={"cutoff": -1e6})


@pytest.mark.slow
def test_thinning_spares_the_plain_bootstrap_and_a_sparsely_sampled_variable(tmp_path):
    random = np.random.default_rng(0)
    (x, y), (logs, cores) = random.uniform(0, 100, (2, 9000)), random.normal(size=(2, 9000))
    cores[30:] = np.nan
    write_csv(tmp_path / "data.csv", x=x, y=y, logs=logs, cores=cores)
    keys = {"transform": "none", "variogram": {"nugget": 1}}
    variables = {
        "logs": keys | {"mean_uncertainty": {"methods": ["bootstrap"], "draws": 400}},
        "cores": keys | {"mean_uncertainty": {"methods": ["spatial_bootstrap"], "draws": 400}},
    }
    variables["cores"] |= {"correlate_with": "logs", "correlation": 0.5}
    study = write_toml(tmp_path / "study.toml", {"data": {"path": "data.csv"}, "variables": variables})
    found = gd.run(study, tmp_path / "run.zarr")["mean_uncertainty"]
    assert_deviation(found["cores/spatial_bootstrap"], 1 / np.sqrt(30))
    assert_deviation(found["logs/bootstrap"], logs.std() / np.sqrt(9000))
