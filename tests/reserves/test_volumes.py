import numpy as np
import pytest
from scipy import stats
from support import SPHERICAL, small_study, write_csv, write_toml

import geodask as gd

CORNERS = {"x": [50, 150, 50, 150], "y": [25, 25, 75, 75]}


def run_known_cells(folder, grid_unit, thickness_unit):
    """Four cells of 100 × 50, each with a well in it."""
    write_csv(folder / "wells.csv", **CORNERS, thickness=[10, 20, 30, 40], porosity=[10, 20, 25, 30])
    grid = {"shape": [2, 2], "origin": [50, 25], "spacing": [100, 50], "unit": grid_unit}
    reserves = {"net_to_gross": 0.8, "formation_volume_factor": 1.25, "recovery_factor": 0.5}
    study = small_study(folder, grid=grid, reserves=reserves, variables={"thickness": {"unit": thickness_unit}})
    return gd.run(study, folder / "run.zarr")["totals"]


# Σ h φ = 1 + 4 + 7.5 + 12 = 24.5; × 5,000 × 0.8 × 0.75 / 1.25 = 58,800.
@pytest.mark.parametrize(
    ("grid_unit", "thickness_unit", "expected"),
    [
        ("m", "m", 58_800),
        ("ft", "ft", 1665.030579),
        ("ft", "", 1665.030579),
        ("m", "ft", 17_922.24),
        ("ft", "m", 5462.698752),
    ],
)
def test_a_volume_worked_by_hand(tmp_path, grid_unit, thickness_unit, expected):
    totals = run_known_cells(tmp_path, grid_unit, thickness_unit)
    np.testing.assert_allclose(totals["in_place"], expected, rtol=1e-6)
    np.testing.assert_allclose(totals["recoverable"], expected / 2, rtol=1e-6)


def test_totals_are_summed_within_each_realization_over_the_masked_cells(tmp_path):
    mask = [[0, 0], [240, 0], [240, 70], [90, 70], [90, 200], [0, 200]]
    result = gd.run(small_study(tmp_path, grid={"mask": mask}), tmp_path / "run.zarr")
    fields = result["realizations"].to_dataset().astype(float)
    inside = (fields.x < 90) | (fields.y < 70)
    assert (fields["thickness"].notnull() == inside).all()
    assert (result["maps/thickness/std"].notnull() == inside).all()
    exact = (100 * fields["thickness"] * fields["porosity"] / 100 * 0.75 / 1.2).sum(["x", "y"])
    np.testing.assert_allclose(result["totals/in_place"], exact, rtol=1e-6)
    np.testing.assert_allclose(result["totals/porosity_mean"], fields["porosity"].mean(["x", "y"]), rtol=1e-9)


def test_in_3d_the_cells_give_the_thickness_and_distributions_are_drawn_independently(tmp_path):
    study = {
        "realizations": 1500,
        "grid": {"shape": [2, 3, 4], "origin": [0, 0, 0], "spacing": [10, 10, 2], "unit": "ft"},
        "variables": {"unused": {"variogram": SPHERICAL}},
        "reserves": {
            "porosity": {"distribution": "triangular", "min": 0.1, "mode": 0.15, "max": 0.3},
            "recovery_factor": {"distribution": "normal", "mean": 0.3, "std": 0.04},
        },
    }
    totals = gd.run(write_toml(tmp_path / "s.toml", study), tmp_path / "run.zarr")["totals"]
    porosity = totals["in_place"].values / (4800 * 0.3048**3)
    recovery = (totals["recoverable"] / totals["in_place"]).values
    assert stats.kstest(porosity, stats.triang(0.25, 0.1, 0.2).cdf).pvalue > 0.001
    assert stats.kstest(recovery, stats.norm(0.3, 0.04).cdf).pvalue > 0.001
    assert stats.pearsonr(porosity, recovery).pvalue > 0.001
