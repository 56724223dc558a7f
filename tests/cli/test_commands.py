import json
import re
import resource

import numpy as np
import pytest
from support import geodask, small_study

import geodask as gd

pytestmark = pytest.mark.slow


def test_run_and_show_print_p90_as_the_low_case(tmp_path):
    printed = geodask("run", small_study(tmp_path), cwd=tmp_path).stdout
    summary = json.loads(geodask("show", tmp_path / "small.zarr", "--json").stdout)
    volumes, total = gd.open(tmp_path / "small.zarr")["totals/in_place"].values, summary["totals"]["in_place"]
    assert (summary["status"], total["unit"]) == ("complete", "m3")
    np.testing.assert_allclose([total[p] for p in ("P90", "P50", "P10")], np.quantile(volumes, [0.1, 0.5, 0.9]))
    assert f"{total['P90'] / 158_987.294928:.4f}" in printed
    assert geodask("show", tmp_path / "small.zarr").stdout in printed


def test_bad_input_exits_2_and_writes_nothing(tmp_path):
    done = geodask("run", small_study(tmp_path, sed=1), cwd=tmp_path, expect=2)
    assert "Did you mean 'seed'" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["study.toml", "wells.csv"]
    assert "no such store" in geodask("show", tmp_path / "gone.zarr", expect=2).stderr


def test_a_folder_that_is_no_store_is_never_replaced(tmp_path):
    assert (
        "not a geodask store"
        in geodask("run", small_study(tmp_path), "--out", tmp_path, "--overwrite", expect=2).stderr
    )
    assert (tmp_path / "wells.csv").exists()


def test_check_prints_the_data_and_runs_nothing(tmp_path):
    printed = geodask("check", small_study(tmp_path), cwd=tmp_path).stdout
    assert f"{gd.read_table(tmp_path / 'wells.csv')['porosity'].mean():.2f}" in printed
    assert not list(tmp_path.glob("*.zarr"))


def test_every_demo_runs(tmp_path):
    names = [line.split()[0] for line in geodask("demo", "--list").stdout.splitlines()]
    assert {"synthetic", "west-virginia", "shkapovskii"} <= set(names)
    # The manual's examples run the default one.
    printed = {name: geodask("demo", name, "--out", tmp_path / name).stdout for name in names[1:] if name != "flow"}
    assert all("P90" in text for text in printed.values())
    assert "true oil in place is 100.3 MMSTB" in printed["field"] and len(printed["field"].splitlines()) < 45
    field = gd.open(tmp_path / "field")
    assert np.quantile(field["totals/in_place"], 0.02) < 15.94e6 < np.quantile(field["totals/in_place"], 0.98)
    assert field.attrs["warnings"] == []


def test_the_flow_demo_runs_with_fewer_realizations(tmp_path, flow):
    geodask("demo", "flow", "--files", tmp_path)
    study = tmp_path / "flow.toml"
    study.write_text(re.sub(r"realizations = \d+", "realizations = 8", study.read_text()))
    printed = geodask("run", study, cwd=tmp_path).stdout
    assert "P90" in printed and "east" in printed
    assert np.count_nonzero(gd.open(tmp_path / "flow.zarr")["totals/remaining"] > 0) == 8


@pytest.mark.parametrize("method", ["sgs", "spectral"])
def test_zone_a_is_near_the_product_of_its_means(tmp_path, reference, method):
    variogram = {"nugget": 0.05, "structures": [{"model": "spherical", "sill": 0.95, "range": 5000}]}
    keys = {"method": method, "declustering": "cell", "variogram": variogram}
    study = small_study(
        tmp_path,
        data={"path": str(reference / "zone_a/ZoneA.dat"), "x": "X", "y": "Y"},
        grid={"shape": [100, 80], "origin": [100, 100], "spacing": [200, 200]},
        variables={"thickness": {"column": "Thk", **keys}, "porosity": {"column": "Por", **keys}},
    )
    wells = np.loadtxt(reference / "zone_a/ZoneA.dat", skiprows=10)
    rough = 20_000 * 16_000 * wells[:, 2].mean() * wells[:, 3].mean() / 100 * 0.75 / 1.2
    assert gd.run(study, tmp_path / "run.zarr")["totals/in_place"].mean() == pytest.approx(rough, rel=0.03)


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": {"shape": [20_000, 20_000]}, "realizations": 10**6}, r"needs [\d,.]+ TB of disk, and .* is free"),
        ({"grid": {"shape": [2000, 2000], "tile": [2000, 2000]}}, r"needs [\d.]+ GB of memory.*and has 2.5 GB"),
    ],
)
def test_what_cannot_fit_is_refused_before_it_starts(tmp_path, command, changes, message):
    def limit_memory():
        resource.setrlimit(resource.RLIMIT_AS, (25 * 10**8, 25 * 10**8))

    done = geodask(command, small_study(tmp_path, **changes), cwd=tmp_path, expect=2, preexec_fn=limit_memory)
    assert re.search(message, done.stderr)
    assert not list(tmp_path.glob("*.zarr"))
