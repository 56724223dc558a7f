import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from support import SPHERICAL, assert_same_results, geodask, small_study, wells

import geodask as gd
from geodask.engine.tiles import maps


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("runs")


@pytest.fixture(scope="module")
def result(folder):
    return gd.run(small_study(folder, realizations=40), folder / "threads.zarr")


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_workers_give_the_same_bits_as_threads(folder, result, workers):
    geodask("run", folder / "study.toml", "--out", folder / f"{workers}.zarr", "--workers", workers)
    assert_same_results(gd.open(folder / f"{workers}.zarr"), result)


@pytest.mark.slow
def test_the_active_client_is_used(folder, result):
    cluster = LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        on_cluster = gd.run(folder / "study.toml", folder / "client.zarr")
        assert "simulate_batches" in cluster.scheduler.task_prefixes
        assert_same_results(on_cluster, result)


def test_the_first_8_of_40_equal_a_run_of_8(folder, result):
    few = gd.run(small_study(folder, "few.toml", realizations=8), folder / "few.zarr")
    for group in ("realizations", "totals"):
        xr.testing.assert_equal(few[group].to_dataset(), result[group].to_dataset().isel(realization=slice(8)))


def test_simulate_gives_the_study_s_values(result):
    data, model = wells(), gd.Variogram(0.1, [gd.Spherical(0.9, 80)])
    coords, grid = np.c_[data["x"], data["y"]], gd.Grid((24, 20), (5, 5), (10, 10))
    keys = {"histogram_uncertainty": "posterior", "unit": "m", "realizations": 40, "seed": 7, "name": "thickness"}
    fields = gd.simulate(grid, model, coords, data["thickness"], **keys)
    xr.testing.assert_equal(fields, result["realizations/thickness"])


def test_plain_xarray_reads_the_store_and_the_maps_are_the_ensemble_s(folder, result):
    def plain(group):
        return xr.open_zarr(folder / "threads.zarr", group=group, consolidated=False).load()

    fields, mapped = plain("realizations")["thickness"], plain("maps/thickness")
    assert (fields.dims, fields.dtype) == (("realization", "y", "x"), np.float32)
    np.testing.assert_array_equal(mapped["x"], np.arange(24) * 10 + 5)
    np.testing.assert_allclose(mapped["mean"], fields.astype(float).mean("realization"), rtol=1e-6)
    np.testing.assert_allclose(mapped["std"], fields.astype(float).std("realization", ddof=1), atol=1e-5)
    np.testing.assert_allclose(mapped["quantile"].sel(q=0.1), fields.quantile(0.1, "realization"), rtol=1e-6)
    np.testing.assert_allclose(mapped["exceedance"].sel(threshold=14), (fields > 14).mean("realization"), rtol=1e-6)
    assert (plain("/").attrs["geodask_format"], plain("/").attrs["status"]) == (1, "complete")


def test_maps_read_in_several_passes_are_the_same(folder, result, monkeypatch):
    monkeypatch.setattr(maps, "MOST_VALUES", 40 * 70)
    assert_same_results(gd.run(folder / "study.toml", folder / "passes.zarr"), result)


def test_variables_are_independent(tmp_path):
    model = {"variogram": {"nugget": 1}}
    study = small_study(tmp_path, data=None, reserves=None, variables={"thickness": model, "porosity": model})
    fields = gd.run(study, tmp_path / "run.zarr")["realizations"]
    assert abs(xr.corr(fields["thickness"], fields["porosity"])) < 4 / np.sqrt(20 * 480)


def test_an_odd_name_stays_text(tmp_path):
    name = "<img src=x onerror=alert(1)> [φ*]"
    variables = {name: {"column": "porosity", "variogram": SPHERICAL}}
    result = gd.run(small_study(tmp_path, variables=variables), tmp_path / "odd [1].zarr")
    assert float(result[f"maps/{name}/mean"].min()) >= 12
