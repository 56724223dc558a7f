import numpy as np
import pytest
import xarray as xr
from support import assert_same_results, geodask, small_study

import geodask as gd

TILED = {"tile": [10, 8], "mask": [[0, 0], [240, 0], [0, 200]]}


@pytest.mark.slow
def test_masked_tiles_are_never_written_and_workers_agree(tmp_path):
    result = gd.run(small_study(tmp_path, grid=TILED), tmp_path / "run.zarr")
    written = {
        path.relative_to(tmp_path / "run.zarr/realizations/thickness/c/0").as_posix()
        for path in tmp_path.glob("run.zarr/realizations/thickness/c/0/*/*")
    }
    assert written == {"0/0", "0/1", "0/2", "1/0", "1/1", "2/0"}
    fields = result["realizations/thickness"]
    assert (fields.notnull() == (fields.x / 240 + fields.y / 200 < 1)).all()
    np.testing.assert_allclose(result["totals/thickness_mean"], fields.astype(float).mean(["x", "y"]))
    geodask("run", tmp_path / "study.toml", "--out", tmp_path / "workers.zarr", "--workers", 2)
    assert_same_results(gd.open(tmp_path / "workers.zarr"), result)


@pytest.mark.slow
@pytest.mark.parametrize(("grid", "keep", "count"), [(TILED, 5, 264), (TILED, 0, 40), ({}, 0, 12)])
def test_keep_stores_few_and_maps_all(tmp_path, grid, keep, count):
    """The maps come from summaries, from spilled batches, and from one batch as it is drawn."""
    whole = gd.run(small_study(tmp_path, realizations=count, grid=grid), tmp_path / "all.zarr")
    few = gd.run(small_study(tmp_path, realizations=count, grid=grid, keep=keep), tmp_path / "few.zarr")
    xr.testing.assert_equal(few["totals"].to_dataset(), whole["totals"].to_dataset())
    xr.testing.assert_equal(few["realizations/porosity"], whole["realizations/porosity"][:keep])
    ours, exact = (tree["maps/thickness"].to_dataset().load() for tree in (few, whole))
    for name in ("mean", "std", "exceedance"):
        np.testing.assert_allclose(ours[name], exact[name], rtol=1e-6, atol=1e-7)
    errors = abs(ours["quantile"] - exact["quantile"])
    assert not (errors > ours["quantile_error"] + 1e-5).any()
    assert (errors / exact["std"].where(exact["std"] > 0)).mean() < 0.03
    assert (ours["quantile_error"] > 0).any() == (count > 200)
    numbers = few["cases/realization"].values
    np.testing.assert_array_equal(few["cases/porosity"], whole["realizations/porosity"][numbers])
    assert not (tmp_path / "few.zarr/scratch").exists()
