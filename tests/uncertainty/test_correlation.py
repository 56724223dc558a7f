import numpy as np
import pytest
import xarray as xr
from support import SPHERICAL, assert_gaussian, centres, covariances, small_study, write_csv, write_toml

import geodask as gd
from geodask.uncertainty.correlation import gaussian_correlation


def test_lognormals_need_the_known_gaussian_correlation():
    assert gaussian_correlation(-0.3, np.exp, np.exp) == pytest.approx(np.log(1 - 0.3 * (np.e - 1)), abs=0.01)


@pytest.mark.parametrize("keys", [{"method": "sgs"}, {"method": "spectral"}])
def test_a_pair_sampled_at_different_places_equals_dense_cokriging(tmp_path, keys):
    grid, model = gd.Grid((7, 5), (0, 0), (20, 20)), gd.Variogram(0.1, [gd.Spherical(0.9, 80)])
    cells = centres(grid)
    first, second = [1.0, -0.5, 0.8, np.nan, np.nan], [-1.5, np.nan, -2, 2.5, 0.3]
    write_csv(tmp_path / "data.csv", x=cells[[2, 9, 20, 11, 30], 0], y=cells[[2, 9, 20, 11, 30], 1], a=first, b=second)
    keys = keys | {"histogram_uncertainty": "none"}
    wide = {"nugget": 0.4, "structures": [{"model": "spherical", "sill": 3.6, "range": 80}]}
    variables = {
        "b": {"variogram": wide, "correlate_with": "a", "correlation": -0.7, "transform": "none", **keys},
        "a": {"variogram": SPHERICAL, "transform": "none", **keys},
    }
    study = {"realizations": 2000, "data": {"path": "data.csv"}, "variables": variables}
    study["grid"] = {"shape": [7, 5], "origin": [0, 0], "spacing": [20, 20]}
    fields = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "run.zarr")["realizations"]

    joint, known = np.kron([[1, -1.4], [-1.4, 4]], covariances(model, cells, cells)), [2, 9, 20, 37, 55, 46, 65]
    weights = np.linalg.solve(joint[np.ix_(known, known)], joint[known])
    mean, covariance = weights.T @ [1, -0.5, 0.8, -1.5, -2, 2.5, 0.3], joint - joint[known].T @ weights
    assert_gaussian(np.hstack([fields[name].values.reshape(2000, -1) for name in "ab"]), mean, covariance)


@pytest.mark.slow
def test_porosity_and_sw_keep_their_correlation_and_are_resampled_jointly(tmp_path, reference):
    path = reference / "ccg_reservoir/reservoir_data.dat"
    data = gd.read_table(path)
    data[data["HoleID"] % 5 == 0].to_csv(tmp_path / "some.csv", index=False)
    keys = {
        "variogram": {"nugget": 0.1, "structures": [{"model": "exponential", "sill": 0.9, "range": [250, 250, 15]}]},
        "histogram_uncertainty": "spatial_bootstrap",
        "mean_uncertainty": {"methods": ["spatial_bootstrap"], "draws": 300},
    }
    study = {
        "realizations": 32,
        "data": {"path": "some.csv", "x": "Easting", "y": "Northing", "z": "Elevation"},
        "grid": {"shape": [25, 28, 40], "origin": [120, 1220, 335.5], "spacing": [40, 40, 1]},
        "variables": {"Phi": keys, "Sw": keys | {"correlate_with": "Phi"}},
    }
    result = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "run.zarr")
    found = xr.corr(*(result["realizations"][name].astype(float) for name in ("Phi", "Sw")), dim=["x", "y", "z"]).mean()
    assert float(found) == pytest.approx(data["Phi"].corr(data["Sw"]), abs=0.05)
    assert any(f"{float(found):.3f} with Phi" in check["finding"] for check in result.attrs["findings"]["checks"])
    assert xr.corr(*(result[f"mean_uncertainty/{name}/spatial_bootstrap"] for name in ("Phi", "Sw"))) < -0.6
    for name in ("Phi", "Sw"):
        np.testing.assert_allclose(
            np.quantile(result["realizations"][name].values, [0.1, 0.5, 0.9]),
            result[f"data/{name}/value"].quantile([0.1, 0.5, 0.9]),
            atol=0.2 * data[name].std(),
        )


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"porosity": {"correlate_with": "thick"}}, "Did you mean 'thickness'"),
        ({"porosity": {"correlate_with": "thickness"}, "thickness": {"correlate_with": "porosity"}}, "in a circle"),
        ({"porosity": {"correlation": 0.5}}, "goes with correlate_with"),
    ],
)
def test_a_bad_link_is_refused(tmp_path, variables, message):
    with pytest.raises(gd.InputError, match=message):
        gd.run(small_study(tmp_path, variables=variables), tmp_path / "run.zarr")
