"""Failures that users of other packages have reported, where no one module is to answer for them."""

import tracemalloc

import numpy as np
import pytest
import rasterio
import xarray as xr
from support import geodask, small_study

import geodask as gd
from geodask.simulation.spectral import Spectral


def test_azimuth_30_runs_along_that_bearing_in_the_store_and_the_export(tmp_path):
    model = {"variogram": {"structures": [{"model": "spherical", "sill": 1, "range": [300, 40], "angles": [30]}]}}
    changes = {"data": None, "reserves": None, "realizations": 1, "grid": {"shape": [90, 80]}}
    result = gd.run(small_study(tmp_path, variables={"thickness": model, "porosity": None}, **changes), tmp_path / "a")
    geodask("export", tmp_path / "a", "--realization", 0, "-o", tmp_path / "a.tif")
    places, field = np.random.default_rng(0).integers(10, 70, (1500, 2)) * 10 + 5.0, result["realizations/thickness"][0]
    with rasterio.open(tmp_path / "a.tif") as file:
        for read in (
            lambda points: field.load().sel(x=xr.DataArray(points[:, 0]), y=xr.DataArray(points[:, 1])).values,
            lambda points: file.read(1)[tuple(np.array(rasterio.transform.rowcol(file.transform, *points.T), int))],
        ):
            along, *others = (
                np.mean((read(places + step) - read(places)) ** 2) for step in ([30, 50], [50, 30], [-30, 50])
            )
            assert along < 0.6 * min(others)


@pytest.mark.slow
def test_a_variogram_of_800_000_points_streams_its_pairs():
    random = np.random.default_rng(0)
    coords, values, peaks = random.uniform(0, 1000, (800_000, 2)), random.normal(size=800_000), []
    gd.experimental_variogram(coords[:99], values[:99], lag=100, lags=2)
    for lag in (0.2, 2):
        tracemalloc.start()
        found = gd.experimental_variogram(coords, values, lag=lag, lags=5)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert found["pairs"].sum() > 1e8
    np.testing.assert_allclose(found["value"], 1, atol=0.01)
    assert peaks[1] < 1.2 * peaks[0]  # for a hundred times the pairs


def test_realization_731_comes_again_without_the_others(monkeypatch):
    def ensemble(count):
        return gd.simulate(gd.Grid((9, 7), (0, 0), (1, 1)), gd.Variogram(0, [gd.Spherical(1, 4)]), realizations=count)

    expected, batches, draw = ensemble(800).values[731], [], Spectral.draw
    monkeypatch.setattr(
        Spectral, "draw", lambda self, plan, batch: batches.append(batch.number) or draw(self, plan, batch)
    )
    np.testing.assert_array_equal(ensemble(732)[731], expected)
    assert batches == [731 // 16]
