import numpy as np
import pytest
from scipy import ndimage, stats
from support import centres, covariances, write_toml

import geodask as gd
from geodask.io.grids.values import read_sized_grid

GRID, MODEL = gd.Grid((120, 120), (0, 0), (1, 1)), gd.Variogram(0.1, [gd.Exponential(0.9, 12)])


@pytest.mark.parametrize(("shares", "tile"), [([0.7, 0.3], None), ([0.5, 0.3, 0.2], (60, 40))])
def test_sis_reproduces_proportions_and_indicator_variograms(shares, tile):
    codes = [1, 4, 7][: len(shares)]
    fields = gd.simulate(
        GRID, MODEL, method="sis", categories=codes, proportions=shares, realizations=32, tile=tile
    ).values
    for code, share in zip(codes, shares, strict=True):
        found = (fields == code).mean(axis=(1, 2))
        # Correcting the order relations moves a share by about half a point.
        assert abs(found.mean() - share) < 4 * stats.sem(found) + 0.005
        for lag in (1, 3, 12):
            halves = ((fields[:, lag:] == code) != (fields[:, :-lag] == code)).mean() / 2
            assert halves / (share * (1 - share)) == pytest.approx(MODEL.semivariance([0, lag]), abs=0.05)


def test_each_category_can_have_its_own_variogram():
    models = [gd.Variogram(0.05, [gd.Spherical(0.95, (30, 5), (azimuth,))]) for azimuth in (0, 90)] + [MODEL]
    fields = gd.simulate(
        GRID, method="sis", categories=[0, 1, 2], proportions=[0.2, 0.2, 0.6], variograms=models
    ).values[0]
    north, east = ([np.diff(fields == code, axis=axis).mean() for code in (0, 1)] for axis in (0, 1))
    assert (north[0] < 0.7 * east[0], east[1] < 0.7 * north[1]) == (True, True)


@pytest.mark.parametrize("keys", [{"method": "sis"}, {"method": "pfield", "transform": "indicator"}])
def test_thresholds_give_indicator_kriging_s_chances_the_samples_and_the_histogram(keys):
    grid, random = gd.Grid((12, 10), (0, 0), (2, 2)), np.random.default_rng(0)
    coords, values = centres(grid)[chosen := random.choice(120, 12, replace=False)], random.lognormal(size=12)
    thresholds = np.quantile(values, [0.5]).tolist()
    fields = gd.simulate(grid, MODEL, coords, values, thresholds=thresholds, realizations=1600, **keys).values.reshape(
        1600, -1
    )
    weights = np.linalg.solve(covariances(MODEL, coords, coords), covariances(MODEL, coords, centres(grid)))
    chances = 0.5 + ((values <= thresholds[0]) - 0.5) @ weights
    np.testing.assert_allclose((fields <= thresholds[0]).mean(axis=0), chances, atol=4.5 * 0.5 / 40)
    np.testing.assert_allclose(fields[:, chosen], np.tile(values, (1600, 1)), rtol=1e-6)
    np.testing.assert_allclose(np.quantile(fields, [0, 1]), [values.min(), values.max()], rtol=1e-5)


def spanning_share(field):
    """Of the channel cells, those in bodies that run at least half the way along the channels."""
    labels, _ = ndimage.label(field == 1)
    lengths = [max(part.stop - part.start for part in box) for box in ndimage.find_objects(labels)]
    return np.bincount(labels.ravel())[1:][np.array(lengths) >= len(field) / 2].sum() / np.count_nonzero(labels)


@pytest.mark.slow
def test_snesim_keeps_the_channel_fraction_the_samples_and_the_channels_connected(reference):
    image = read_sized_grid(reference / "strebelle/Strebelle.gslib", None)[0]
    coords = np.random.default_rng(0).integers(0, 120, (20, 2))
    values = image[coords[:, 1], coords[:, 0]]
    keys = {"method": "snesim", "training_image": image, "histogram_uncertainty": "none", "realizations": 16}
    fields = gd.simulate(GRID, coords=coords, values=values, **keys).values
    np.testing.assert_allclose(fields.mean(), 0.2767, atol=0.03)
    np.testing.assert_array_equal(fields[:, coords[:, 1], coords[:, 0]], np.tile(values, (16, 1)))
    assert np.mean([spanning_share(field) for field in fields]) > 0.85
    np.testing.assert_allclose(
        [np.diff(fields > 0, axis=-a).mean() for a in (1, 2)],
        [np.diff(image > 0, axis=-a).mean() for a in (1, 2)],
        rtol=0.25,
    )
    small = gd.Grid((60, 60), (0, 0), (1, 1))
    richer = gd.simulate(small, method="snesim", training_image=image, proportions=[0.62, 0.38], realizations=16)
    assert float(richer.mean()) == pytest.approx(0.38, abs=0.04)


@pytest.mark.slow
def test_a_full_study_of_surfaces_facies_and_properties_within_them(tmp_path, reference):
    logs = gd.read_table(reference / "ccg_reservoir/reservoir_data.dat")
    logs = logs[logs["HoleID"] % 6 == 0].assign(facies=lambda table: np.where(table["Lithofacies"] < 4, 1, 2))
    logs.to_csv(tmp_path / "logs.csv", index=False)
    picks = {"path": str(reference / "ccg_reservoir/reservoir_surface.dat"), "x": "X", "y": "Y"}
    model = {"nugget": 0.1, "structures": [{"model": "exponential", "sill": 0.9, "range": [250, 250, 0.3]}]}
    study = {
        "realizations": 16,
        "keep": 4,
        "data": {"path": "logs.csv", "x": "Easting", "y": "Northing", "z": "Elevation"},
        "grid": {"shape": [20, 22, 20], "origin": [125, 1225, 0.025], "spacing": [50, 50, 0.05], "stratigraphic": True},
        "variables": {
            "Sw": {"within": "facies", "correlate_with": "Phi", "variogram": model},
            "Phi": {"within": "facies", "variogram": model, "histogram_uncertainty": "spatial_bootstrap"},
            "facies": {"method": "sis", "variogram": model},
            "top": {"data": picks, "column": "Top Elevation", "tolerances": "default"},
            "Thickness": {"data": picks, "tolerances": "default"},
        },
        "reserves": {
            "top": "top",
            "thickness": "Thickness",
            "contact": 345,
            "porosity": "Phi",
            "water_saturation": "Sw",
        },
    }
    study["reserves"]["net_to_gross"] = {"facies": "facies", "net": [1]}
    result = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "run.zarr")
    fields = result["realizations"].to_dataset().astype(float).load()
    assert set(fields.data_vars) == {*study["variables"], "net_share"}
    ceiling = fields["top"] - fields["Thickness"] * (1 - fields.z - 0.025)
    height = (ceiling - np.maximum(ceiling - 0.05 * fields["Thickness"], 345)).clip(0)
    oil = (2500 * height * fields["net_share"] * fields["Phi"] * (1 - fields["Sw"])).sum(["x", "y", "z"])
    np.testing.assert_allclose(result["totals/in_place"][:4], oil, rtol=1e-5)
    blocked = {name: result[f"data/{name}"].to_dataset().to_dataframe().set_index("line") for name in ("facies", "Phi")}
    for code, group in blocked["Phi"].groupby(blocked["facies"]["value"]):
        simulated = float(fields["Phi"].where(fields["facies"] == code).mean())
        assert simulated == pytest.approx(group["value"].mean(), abs=0.02)
    net = logs[logs["facies"] == 1]
    assert float(fields["Phi"].weighted(fields["net_share"]).mean()) == pytest.approx(net["Phi"].mean(), abs=0.01)
    assert float(fields["net_share"].mean()) == pytest.approx(len(net) / len(logs), abs=0.03)
    chance = result["maps/facies/probability"].sel(category=1)
    assert float(chance.mean()) == pytest.approx(float(result["totals/facies_1_share"].mean()), rel=1e-5)
    heights = result["data/Phi/z"].values[result["data/Phi/x"].values == logs["Easting"].iloc[0]]
    assert (heights.min(), heights.max()) == pytest.approx((0, 1), abs=0.04)


def test_a_cell_takes_the_category_with_the_most_length_and_a_loss_is_told():
    grid, log = (
        gd.Grid((3, 3, 4), (0, 0, 2), (1, 1, 5)),
        [0, 1, 1, 1, 0] + [1, 2, 2, 0, 2] + [2, 0, 0, 2, 1] + [1, 0, 0, 0, 0],
    )
    coords = np.c_[np.ones((20, 2)), np.arange(20)]
    with pytest.warns(gd.GeodaskWarning, match="category 0 is 45% of the readings but 25% of the cells"):
        field = gd.simulate(grid, gd.Variogram(1), coords, log, method="sis").values[0]
    assert field[:, 1, 1].tolist() == [1, 2, 2, 0]
