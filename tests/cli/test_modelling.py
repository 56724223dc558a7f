import tomllib

import numpy as np
import pytest
from support import centres, geodask, small_study, write_csv

import geodask as gd
from geodask.drafting.sources import draft_study
from geodask.pipeline import prepare_study
from geodask.properties.keys.variograms import VariogramSection
from geodask.properties.models import build_variogram


@pytest.fixture
def wells(tmp_path):
    """300 synthetic wells at UTM coordinates, in a field that runs along the bearing 060°."""
    grid, random = gd.Grid((100, 100), (500_000, 6_700_000), (20, 20)), np.random.default_rng(0)
    field = gd.simulate(grid, gd.Variogram(0.05, [gd.Spherical(0.95, (700, 250), (60,))]), seed=1).values.ravel()
    chosen = random.choice(grid.size, 300, replace=False)
    x, y = centres(grid)[chosen].T
    write_csv(
        tmp_path / "wells.csv",
        **{"Well": range(300), "Easting": x, "Northing": y, "Porosity (%)": 20 + 3 * field[chosen]},
    )
    return 20 + 3 * field.mean()


@pytest.mark.slow
def test_init_then_run_fits_the_field_and_variogram_prints_it_to_paste(tmp_path, wells):
    assert "Easting, Northing" in geodask("init", "wells.csv", cwd=tmp_path).stdout
    assert "--overwrite" in geodask("init", "wells.csv", cwd=tmp_path, expect=2).stderr
    result = gd.run(tmp_path / "study.toml", tmp_path / "run.zarr")
    means, model = result["totals/porosity_mean"], result["variograms/porosity"].attrs["model"]
    assert abs(means.mean() - wells) < 3 * means.std()
    assert model["structures"][0]["angles"][0] % 180 == pytest.approx(60, abs=15)
    inside = result["variograms/porosity"].to_dataset().where(lambda group: group["pairs"] > 0)
    in_band = (inside["band_low"] <= inside["value"]) & (inside["value"] <= inside["band_high"])
    assert in_band.sum() > 0.5 * inside["value"].count()
    printed = tomllib.loads(geodask("variogram", tmp_path / "study.toml").stdout)["variables"]["porosity"]["variogram"]
    lags = [[100, 0], [0, 100], [260, 150], [-150, 260]]
    fitted, drawn = (build_variogram(VariogramSection(**keys), 2) for keys in (printed, model))
    np.testing.assert_allclose(fitted.semivariance(lags), drawn.semivariance(lags), atol=0.15)


@pytest.mark.parametrize(("nugget", "parts"), [(0.2, []), (None, [0.15, 0.05]), (0.15, [0.05])])
def test_what_is_given_stays_fixed_in_a_fit_and_nuggets_add_up(tmp_path, nugget, parts):
    structures = [{"model": "exponential"}, *({"model": "nugget", "sill": sill} for sill in parts)]
    template = {"fit": True, "structures": structures} | ({"nugget": nugget} if nugget else {})
    keys = {"variogram": template, "histogram_uncertainty": "none"}
    prepared = prepare_study(small_study(tmp_path, variables={"thickness": keys}))
    model = prepared.properties.inferred["thickness"].model
    assert (model.nugget, model.sill) == pytest.approx((0.2, 1))
    assert [structure.name for structure in model.structures] == ["exponential"]


@pytest.mark.parametrize("keys", [{}, {"tile": (30, 30)}])
def test_each_batch_takes_the_next_of_the_fitted_models(keys):
    grid, model = gd.Grid((60, 60), (1e4, 0), (5, 5)), gd.Variogram(0.2, [gd.Spherical(0.8, 40)])
    coords = np.random.default_rng(0).uniform(0, 100, (30, 2))
    fields = gd.simulate(
        grid, model, coords, np.zeros(30), realizations=128, transform="none", variogram_uncertainty=4, **keys
    ).values
    halves = (np.diff(fields, axis=2) ** 2).mean(axis=(1, 2)).reshape(2, 4, 16).mean(axis=2) / 2
    np.testing.assert_allclose(halves[0], halves[1], rtol=0.05)
    assert halves[0].max() > 1.3 * halves[0].min()


@pytest.mark.parametrize(
    ("file", "axes", "first"),
    [
        ("zone_a/ZoneA.dat", 2, "thickness"),
        ("ccg_reservoir/reservoir_data.dat", 3, "porosity"),
        ("red/red.txt", 2, "thickness"),
        ("gslib/data/cluster.dat", 2, "primary"),
        ("walker_lake/walker.dat", 2, "v"),
        ("amoco/allwelldata.txt", 3, "porosity"),
    ],
)
def test_the_guesses_for_real_tables(reference, tmp_path, file, axes, first):
    study = tomllib.loads(draft_study(reference / file, tmp_path).text)
    assert (len(study["grid"]["shape"]), next(iter(study["variables"]))) == (axes, first)


def test_variograms_are_fitted_although_the_volume_needs_facies_that_have_none(tmp_path):
    x, y, noise = np.random.default_rng(0).uniform(0, 200, (3, 25))
    write_csv(tmp_path / "wells.csv", x=x, y=y, thickness=5 + x / 20, porosity=10 + noise / 20, rock=np.arange(25) % 2)
    facies = {"method": "plurigaussian"}
    study = small_study(tmp_path, variables={"rock": facies}, reserves={"net_to_gross": {"facies": "rock", "net": [1]}})
    done = geodask("variogram", study)
    assert list(tomllib.loads(done.stdout)["variables"]) == ["thickness", "porosity"]
    assert "too narrow" not in done.stderr
