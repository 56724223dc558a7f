"""Facies in whole studies: rare ones, their names, and their checks."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
from support import centres, geodask, merged, write_csv, write_toml

import geodask as gd

pytestmark = pytest.mark.slow

GRID = gd.Grid((14, 12, 16), (0, 0, 0), (10, 10, 1))
MODEL = {"nugget": 0.05, "structures": [{"model": "spherical", "sill": 0.95, "range": [40, 40, 5]}]}
NAMES = {"0": "shale", "1": "channel sand", "2": "coal", "3": "calcite", "4": "silt"}


def facies_study(folder, curve=0.0, wells=8, **changes):
    """Synthetic wells in shale and sand, with one cell of coal, three of calcite and no silt."""
    model = gd.Variogram(0.02, [gd.Gaussian(0.98, (30, 30, 5))])
    latent, first, second, seismic = gd.simulate(GRID, model, realizations=4, seed=4).values.reshape(4, -1)
    rows = (np.random.default_rng(1).choice(168, wells, replace=False)[:, None] + 168 * np.arange(16)).ravel()
    x, y, z = centres(GRID)[rows].T
    codes = 1 * (latent[rows] + curve * np.sign(z - 7.5) > 0)
    codes[5], codes[40:43] = 2, 3
    porosity = np.choose(codes, [0.08 + 0.01 * first[rows], 0.25 + 0.03 * first[rows], 0.03, 0.0])
    sw = np.choose(codes, [0.8, 0.3, 0.9, 1.0]) - (codes < 2) * 0.03 * (first + second)[rows]
    words = [NAMES[str(code)] for code in codes]
    write_csv(folder / "logs.csv", x=x, y=y, z=z, facies=codes, rock=words, porosity=porosity, sw=sw)
    write_csv(folder / "seismic.csv", **dict(zip("xyz", centres(GRID).T, strict=True)), seismic=seismic)
    study = {
        "realizations": 16,
        "data": {"path": "logs.csv", "z": "z"},
        "grid": {"shape": [14, 12, 16], "origin": [0, 0, 0], "spacing": [10, 10, 1]},
        "variables": {"facies": {"method": "sis", "variogram": MODEL, "histogram_uncertainty": "none"}},
    }
    return write_toml(folder / "study.toml", merged(study, changes))


def failed(result):
    return [check["check"] for check in result.attrs["findings"]["checks"] if check["passed"] is False]


SEISMIC, UNTRANSFORMED = {"path": "seismic.csv"}, {"transform": "none", "mean": 0.55}
CASES = [
    ("none", "porosity", UNTRANSFORMED),
    ("none", SEISMIC, {}),
    ("spatial_bootstrap", "porosity", {}),
    ("spatial_bootstrap", SEISMIC, UNTRANSFORMED),
    ("posterior", "porosity", {}),
    ("posterior", SEISMIC, {}),
]


@pytest.mark.parametrize(("kind", "partner", "transform"), CASES)
def test_within_takes_a_rare_an_absent_and_a_constant_facies(tmp_path, kind, partner, transform):
    keys = {"within": "facies", "histogram_uncertainty": kind, "tolerances": "default"}
    variables = {
        "facies": {"categories": [0, 1, 2, 3, 4], "proportions": [0.4, 0.4, 0.07, 0.07, 0.06]},
        "porosity": keys,
        "sw": keys | {"correlate_with": partner} | transform,
    }
    result = gd.run(facies_study(tmp_path, variables=variables), tmp_path / "run.zarr")
    fields, logs = result["realizations"].to_dataset().to_dataframe(), pd.read_csv(tmp_path / "logs.csv")
    found, logged = (table.groupby("facies")[["porosity", "sw"]].median() for table in (fields, logs))
    np.testing.assert_allclose(found.loc[:1], logged.loc[:1], atol=0.02)
    # One cell of coal gives its level to within two of the other facies' standard deviations.
    assert np.all(abs(found.loc[2] - logged.loc[2]) < [0.04, 0.085])
    assert fields.loc[fields["facies"] == 3, ["porosity", "sw"]].drop_duplicates().values.tolist() == [[0, 1]]
    assert logs["porosity"].min() < found.loc[4, "porosity"] < logs["porosity"].max()
    assert any("no sample lies in facies 4" in warning for warning in result.attrs["warnings"])


def test_names_from_a_log_reach_the_tables_and_the_exports(tmp_path):
    facies = {"column": "rock", "method": "plurigaussian", "histogram_uncertainty": "posterior", "variogram": None}
    reserves = {"porosity": 0.2, "net_to_gross": {"facies": "facies", "net": ["Channel Sand"]}}
    result = gd.run(
        facies_study(tmp_path, variables={"facies": facies}, reserves=reserves), store := tmp_path / "a.zarr"
    )
    sand = result["realizations/facies"].values == 1  # calcite, channel sand, coal, shale
    np.testing.assert_allclose(result["totals/in_place"], 20 * sand.sum(axis=(1, 2, 3)), rtol=1e-6)
    assert failed(result) in ([], ["Monte Carlo error"])
    printed = geodask("show", store, "--all").stdout
    assert "facies: share of channel sand" in printed and "rule = [" in printed
    geodask("export", store, "-o", tmp_path / "maps.csv")
    assert "facies_probability_channel_sand" in pd.read_csv(tmp_path / "maps.csv")
    geodask("export", store, "--realization", 0, "-o", tmp_path / "one.nc")
    with netCDF4.Dataset(tmp_path / "one.nc") as file:
        assert file["facies"].flag_meanings == "calcite channel_sand coal shale"
    geodask("export", store, "--realization", 0, "-o", tmp_path / "one.grdecl")
    text = (tmp_path / "one.grdecl").read_text()
    assert "-- 1 = channel sand" in text
    assert text.partition("NTG")[2].partition("/")[0].split().count("1") == sand[0].sum()


def test_a_word_that_has_no_code_is_named_with_its_line(tmp_path):
    study = facies_study(tmp_path, variables={"facies": {"column": "rock", "names": NAMES | {"2": "cole"}}})
    with pytest.raises(gd.InputError, match=r"logs.csv, line 7: 'coal' .* Did you mean 'cole'"):
        gd.run(study, tmp_path / "run.zarr")


def test_the_curves_in_the_store_are_those_of_the_realizations_and_the_logs(tmp_path):
    changes = {"grid": {"tile": [8, 8], "mask": [[-5, -5], [140, -5], [140, 120], [40, 120]]}}
    result = gd.run(facies_study(tmp_path, **changes), tmp_path / "run.zarr")
    fields, curves = result["realizations/facies"], result["facies/facies"].sel(category=1)
    sand = (fields == 1).where(fields.notnull())
    np.testing.assert_allclose(curves["layer_share"], sand.mean(["realization", "y", "x"]))
    ends = sand[:, 1:].sum(["z", "y", "x"]) + sand[:, :-1].sum(["z", "y", "x"])
    np.testing.assert_allclose(curves["bed_thickness"], ends / abs(sand.diff("z")).sum(["z", "y", "x"]), rtol=0.06)
    logs = pd.read_csv(tmp_path / "logs.csv").query("x + 5 > 0.36 * (y + 5)")
    np.testing.assert_allclose(curves["well_layer_share"], (logs["facies"] == 1).groupby(logs["z"]).mean())


@pytest.mark.parametrize(
    ("curve", "changes", "failing"),
    [
        (0, {}, []),
        (0, {"variogram": {"nugget": 1}}, ["bed thickness"]),
        (
            2,
            {"variogram": {"structures": [{"model": "spherical", "sill": 1, "range": [8, 8, 14]}]}},
            ["proportions by layer"],
        ),
        (2, {"method": "plurigaussian", "variogram": None}, []),
    ],
)
def test_a_planted_fault_fails_its_check(tmp_path, curve, changes, failing):
    wells = 60 if failing == ["bed thickness"] else 8  # eight show too few contacts to tell a factor of two
    study = facies_study(tmp_path, curve, wells, variables={"facies": changes})
    assert failed(gd.run(study, tmp_path / "run.zarr")) == failing


@pytest.mark.parametrize(("steering", "failing"), [(None, []), (0, ["proportions"])])
def test_a_rare_facies_that_is_a_few_points_too_common_fails(tmp_path, steering, failing):
    model = {"structures": [{"model": "spherical", "sill": 1, "range": [15, 15, 4]}]}
    facies = {
        "method": "sis",
        "categories": [0, 1],
        "proportions": [0.9, 0.1],
        "variogram": model,
        "steering": steering,
    }
    grid = {"shape": [40, 40, 30], "origin": [0, 0, 0], "spacing": [1, 1, 1]}
    study = write_toml(
        tmp_path / "study.toml", {"realizations": 64, "keep": 0, "grid": grid, "variables": {"f": facies}}
    )
    assert failed(gd.run(study, tmp_path / "run.zarr")) == failing


def test_known_proportions_are_warned_of(tmp_path):
    reserves = {"porosity": 0.2, "net_to_gross": {"facies": "facies", "net": [1]}}
    warnings = gd.run(facies_study(tmp_path, reserves=reserves), tmp_path / "run.zarr").attrs["warnings"]
    assert any("too narrow: it takes the proportions of facies as known" in warning for warning in warnings)


def test_logs_beyond_the_grid_are_told_of_and_fail_no_check(tmp_path):
    result = gd.run(facies_study(tmp_path, 2, grid={"shape": [14, 12, 8]}), tmp_path / "run.zarr")
    assert any("50% of the samples lie above or below the grid" in warning for warning in result.attrs["warnings"])
    assert "proportions" not in failed(result)


def test_a_missing_value_code_among_words_is_missing(tmp_path):
    study = facies_study(tmp_path, variables={"facies": {"column": "rock"}})
    (logs := tmp_path / "logs.csv").write_text(logs.read_text().replace("coal", "-999.25"))
    names = gd.run(study, tmp_path / "run.zarr")["maps/facies"].attrs["category_names"]
    assert names == ["calcite", "channel sand", "shale"]
