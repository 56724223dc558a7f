import numpy as np
import pytest
from scipy import stats
from support import SPHERICAL, centres, covariances, small_study, wells

import geodask as gd

GRID, MODEL = gd.Grid((24, 20), (5, 5), (10, 10)), gd.Variogram(0.1, [gd.Spherical(0.9, 80)])
WELLS = wells()
COORDS, VALUES = np.c_[WELLS["x"], WELLS["y"]], WELLS["thickness"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["spatial_bootstrap", "cfd"])
@pytest.mark.parametrize("keys", [{}, {"tile": (12, 10)}, {"method": "sgs"}, {"method": "lu"}, {"method": "pfield"}])
def test_the_histogram_varies_and_the_data_and_bounds_still_hold(kind, keys):
    fixed, varied = (
        gd.simulate(GRID, MODEL, COORDS, VALUES, realizations=160, histogram_uncertainty=chosen, **keys).values
        for chosen in ("none", kind)
    )
    rows, columns = (COORDS // 10).astype(int).T[::-1]
    np.testing.assert_array_equal(varied[:, rows, columns], fixed[:, rows, columns])
    assert (varied.min(), varied.max()) == pytest.approx((VALUES.min(), VALUES.max()))
    assert stats.levene(varied.std(axis=(1, 2)), fixed.std(axis=(1, 2))).pvalue < 1e-3
    if kind == "spatial_bootstrap":
        assert varied.mean(axis=(1, 2)).std() > fixed.mean(axis=(1, 2)).std()


def test_far_from_the_data_a_realization_s_mean_varies_as_the_data_s_mean_does():
    grid, model = gd.Grid((60, 60), (1e4 + 5, 5), (10, 10)), MODEL
    keys = {"transform": "none", "histogram_uncertainty": "spatial_bootstrap"}
    means = gd.simulate(grid, model, COORDS, VALUES * 0, realizations=800, **keys).mean(["x", "y"]).values
    # The bend is a smooth curve through 25 points, which moves the mean by a few per cent more or less.
    exact = np.sqrt(
        covariances(model, COORDS, COORDS).mean() + covariances(model, centres(grid)[::3], centres(grid)[::3]).mean()
    )
    assert means.std() == pytest.approx(exact, rel=3.5 / np.sqrt(1600) + 0.05)


@pytest.mark.slow
def test_a_volume_from_a_fixed_histogram_carries_a_warning(tmp_path):
    textbook = {"thickness": {"histogram_uncertainty": "none"}}
    fixed = gd.run(small_study(tmp_path, variables=textbook), tmp_path / "fixed.zarr")
    keys = {"histogram_uncertainty": "spatial_bootstrap", "variogram": SPHERICAL}
    study = small_study(tmp_path, realizations=100, variables={"thickness": keys, "porosity": keys})
    assert any("histogram_uncertainty" in message for message in fixed.attrs["warnings"])
    assert gd.run(study, tmp_path / "varied.zarr").attrs["warnings"] == [
        "the volume's range leaves out any uncertainty in the variogram of thickness, porosity; "
        "water_saturation, formation_volume_factor, given as exact."
    ]
