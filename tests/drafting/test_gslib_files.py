"""Parameter files become studies whose results are those that GSLIB wrote from them."""

import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import SGSIM_PAR, geodask, wells, write_csv

import geodask as gd
from geodask.drafting.sources import draft_study


def study_of(par, folder):
    (folder / "study.toml").write_text(draft_study(par, folder).text, encoding="utf-8")
    return folder / "study.toml"


@pytest.fixture
def run(reference, tmp_path):
    return lambda name: gd.run(study_of(reference / f"gslib/{name}.par", tmp_path), tmp_path / "a.zarr")


@pytest.mark.slow
def test_init_writes_the_study_and_names_what_it_left_out(tmp_path):
    write_csv(tmp_path / "wells.csv", **wells())
    (tmp_path / "a.par").write_text(SGSIM_PAR)
    done = geodask("init", "a.par", "-o", "new/a.toml", cwd=tmp_path)
    highest = wells()["thickness"].max()
    assert f"widened to 0 and {highest}" in done.stderr
    for option in ("line 13, the upper tail option 4", "samples off the nodes", "the search radii", "random numbers"):
        assert option in done.stdout
    study = tomllib.loads((tmp_path / "new/a.toml").read_text())
    assert study["grid"] == {"shape": [24, 20], "origin": [5, 5], "spacing": [10, 10]}
    structures = [{"model": "spherical", "sill": 0.6, "range": [80, 40], "angles": [30]}]
    structures.append({"model": "exponential", "sill": 0.3, "range": 100})
    keys = {"column": "thickness", "trim": [8, 1e21], "bounds": [0, highest], "method": "sgs", "neighbours": 20}
    keys["histogram_uncertainty"] = "none"
    assert study["variables"] == {"thickness": keys | {"variogram": {"nugget": 0.1, "structures": structures}}}
    result = gd.run(tmp_path / "new/a.toml", tmp_path / "a.zarr")
    assert result["data/thickness"].sizes["sample"] == np.sum(wells()["thickness"] >= 8) < 25


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1 2 0 3 0 0", "1 2 0 9 0 0", "line 4: .* has 4 columns"),
        ("24 5.0 10.0", "24 5.0", "line 18: expected 3 numbers"),
        ("1.0D2 100 10\n", "", "line 36: the file ends here"),
        ("1 0.6 30", "7 0.6 30", "line 34: there is no structure of type 7"),
        ("0 0.6 1.0", "7 0.6 1.0", "no kriging of kind 7"),
        ("1 2 0 3 0 0", "1 0 2 3 0 0", "For a section"),
        ("SGSIM", "IK3D", "is for none of"),
    ],
)
def test_a_faulty_file_is_told_by_its_line(tmp_path, old, new, cause):
    write_csv(tmp_path / "wells.csv", **wells())
    (tmp_path / "a.par").write_text(SGSIM_PAR.replace(old, new))
    with pytest.raises(gd.InputError, match=cause):
        study_of(tmp_path / "a.par", tmp_path)


@pytest.mark.parametrize("name", ["runs/kt3d_ok", "runs/kt3d_sk", "rotated/kt3d"])
def test_kt3d(run, reference, name):
    maps = next(iter(run(name)["maps"].values()))
    found = np.c_[maps["estimate"].values.ravel(), maps["variance"].values.ravel()]
    agree = np.isclose(found, np.loadtxt(reference / f"gslib/{name}.out", skiprows=4), rtol=0, atol=2e-3).all(axis=1)
    # On a lattice of samples, a tie for the last neighbour may break either way.
    assert agree.mean() >= (1 if "rotated" in name else 0.85)


def test_kt3d_cross_validation(run, reference):
    found, expected = run("runs/kt3d_ok_xval"), np.loadtxt(reference / "gslib/runs/kt3d_ok_xval.out", skiprows=9)
    assert "maps" not in found
    assert np.isclose(found["validation/primary"]["estimate"], expected[:, 4], rtol=0, atol=2e-3).mean() > 0.85


def test_declus(run, reference):
    expected = np.loadtxt(reference / "gslib/runs/declus.out", skiprows=8)[:, 5]
    assert_allclose(run("runs/declus")["data/primary"]["weight"], expected, atol=1e-4)


def test_gamv(run, reference):
    result = run("runs/gamv")
    lines = (reference / "gslib/runs/gamv.out").read_text().splitlines()
    blocks = np.loadtxt([line for line in lines if "direction" not in line]).reshape(3, 3, 12, 6)
    blocks = blocks[:, :, 1:-1]  # gamv adds a class at no distance, and ends its last at half a lag
    for name, expected in (("primary", blocks[0]), ("secondary", blocks[2])):
        assert_allclose(result[f"variograms/{name}"]["value"][:, :-1], expected[..., 2], atol=1e-3)
        # gamv counts a pair twice when it takes every direction.
        assert_array_equal(result[f"variograms/{name}"]["pairs"][:, :-1] * np.c_[[2, 1, 1]], expected[..., 3])


@pytest.mark.parametrize("name", ["sgsim", "sgsim_uncond", "sisim"])
def test_gslib_s_realization_could_be_one_of_ours(reference, tmp_path, name):
    study = study_of(reference / f"gslib/runs/{name}.par", tmp_path)
    study.write_text(study.read_text().replace("realizations = 1\n", "realizations = 96\n"))
    [ours] = gd.run(study, tmp_path / "a.zarr")["realizations"].data_vars.values()
    theirs = np.loadtxt(reference / f"gslib/runs/{name}.out", skiprows=3).reshape(1, 50, 50)
    for threshold in (0.5, 1, 2.5):
        above = (np.r_[theirs, ours.values] > threshold).astype(float)
        for statistic in (above.mean(axis=(1, 2)), np.abs(np.diff(above)).mean(axis=(1, 2))):
            assert abs(statistic[0] - statistic[1:].mean()) < 4 * statistic[1:].std()


CFD_OPT = "Parameters for CDF_opt\n*****\nSTART OF PARAMETERS:\n{}\n1 2 0\na.out\na.CFD\n"
CFD_OPT += "200 -10 0.1\n200 -10 0.1\n1 0.00 1.0\n1 1.1\n45.0001\n-0.85\n"
SGS_CFD = "Parameters for SGSIM with Conditional Finite Domain.\nSTART OF PARAMETERS:\n{}\n1 2 0 3 0 0\n-100.0\n1 1\n"
SGS_CFD += (
    "(0=no,1=yes)\na.trn\n0\nnone\n1 2\n0.0 60.0\n1 0.0\n1 15.0\n1\na.dbg\na.out\n100\na.CFD\n1 2 3\n100\n69069\n"
)
SGS_CFD += (
    "0 20\n20\n0\n1 3\n0\n1000.0 1000.0 10.0\n0.0 0.0 0.0\n51 51 11\n0 0.60 1.0\nnone\n0\n1 0.2\n1 0.8 0.0 0.0 0.0\n"
)


@pytest.mark.slow
@pytest.mark.parametrize("text", [CFD_OPT, SGS_CFD, SGS_CFD + "10 10 10\n"], ids=["opt", "no ranges", "whole"])
def test_the_files_of_the_conditional_finite_domain(reference, tmp_path, text):
    (tmp_path / "a.par").write_text(text.format(f'"{reference.resolve()}/gslib/data/cluster.dat"'))
    group = gd.run(study_of(tmp_path / "a.par", tmp_path), tmp_path / "a.zarr")["mean_uncertainty/primary"]
    if text is CFD_OPT:
        assert (group.attrs["cutoff"], float(group["shift_x"].max())) == pytest.approx((-0.85, 10))
    else:
        assert group.sizes["draw"] == 10_000
        assert float(group["cfd"].std()) == pytest.approx(0.652, rel=0.1)  # as published
