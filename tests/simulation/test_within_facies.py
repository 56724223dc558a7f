"""Variables within facies, together with the other terms, against synthetic fields whose every cell is known."""

import warnings

import numpy as np
import pytest
from support import centres, write_csv, write_toml

import geodask as gd

pytestmark = pytest.mark.slow

GRID = gd.Grid((24, 24), (50, 50), (100, 100))
CELLS = centres(GRID)
MODEL = {"structures": [{"model": "exponential", "sill": 1.0, "range": 300}]}
FIELDS = gd.simulate(GRID, gd.Variogram(0, [gd.Exponential(1, 300)]), realizations=4, seed=3, method="lu")
LATENT, FIRST, SECOND, THIRD = FIELDS.values.reshape(4, -1).astype(float)
SAND = 1 * (LATENT > 0)
WELLS = np.random.default_rng(1).choice(GRID.size, 90, replace=False)
POSTERIOR = {"histogram_uncertainty": "posterior", "variogram": MODEL}
TEXTBOOK = {"histogram_uncertainty": "none", "variogram": MODEL}
WITHIN = {"within": "facies"}


def run(folder, variables, logs, wells=WELLS, facies=SAND, mask=None, **grids):
    at_wells = {name: values[wells] for name, values in logs.items()}
    write_csv(folder / "wells.csv", x=CELLS[wells, 0], y=CELLS[wells, 1], facies=facies[wells], **at_wells)
    for name, values in grids.items():
        write_csv(folder / f"{name}.csv", value=values)
    study = {
        "realizations": 48,
        "grid": {"shape": [24, 24], "origin": [50, 50], "spacing": [100, 100]} | ({"mask": mask} if mask else {}),
        "data": {"path": "wells.csv"},
        "variables": {"facies": {"method": "sis", "variogram": MODEL}} | variables,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gd.GeodaskWarning)
        return gd.run(write_toml(folder / "study.toml", study), folder / "study.zarr")


def in_facies(result, name, code):
    """Give each realization's values in one facies."""
    pairs = zip(result[f"realizations/{name}"].values, result["realizations/facies"].values, strict=True)
    return [values[codes == code] for values, codes in pairs]


def means(result, name, code):
    return np.array([values.mean() for values in in_facies(result, name, code)])


def said(result, words):
    return any(words in warning for warning in result.attrs["warnings"])


@pytest.mark.parametrize("transform", ["normal_score", "none", "log"])
@pytest.mark.parametrize("count", [3, 4])
def test_a_rare_thin_facies_does_not_borrow_the_metres_of_a_thick_one(tmp_path, transform, count):
    facies = np.ones(GRID.size, dtype=int)
    facies[WELLS[:count]] = 0
    thickness = np.where(facies, 20 * np.exp(0.7 * FIRST), 0.5 * np.exp(0.2 * SECOND))
    variables = {"h": POSTERIOR | WITHIN | {"transform": transform, "unit": "m"}}
    result = run(tmp_path, variables, {"h": thickness}, WELLS[:20], facies)
    assert np.median(means(result, "h", 0)) == pytest.approx(0.5, rel=0.35)
    assert np.concatenate(in_facies(result, "h", 0)).std() < 0.6


@pytest.mark.parametrize("kind", ["none", "posterior"])
@pytest.mark.parametrize("mean", ["number", "file"])
def test_a_given_mean_is_that_of_all_the_facies_together(tmp_path, mean, kind):
    trend = 0.01 * (CELLS[:, 0] / 1200 - 1) * (mean == "file")
    phi = trend + np.where(SAND, 0.25, 0.08) + 0.01 * FIRST
    level = float(phi[WELLS].mean())
    keys = {"transform": "none", "mean": level if mean == "number" else {"path": "trend.csv"}}
    result = run(tmp_path, {"phi": WITHIN | keys | {"histogram_uncertainty": kind}}, {"phi": phi}, trend=level + trend)
    for code in (0, 1):
        assert means(result, "phi", code).mean() == pytest.approx(phi[code == SAND].mean(), abs=0.005)


def test_a_trend_holds_in_facies_of_unlike_spread_far_from_the_wells(tmp_path):
    trend = 0.04 * (CELLS[:, 0] / 1200 - 1)
    phi = trend + np.where(SAND, 0.22 + 0.03 * FIRST, 0.08 + 0.004 * FIRST)
    west = np.random.default_rng(2).choice(np.flatnonzero(CELLS[:, 0] < 1000), 80, replace=False)
    variables = {"phi": POSTERIOR | WITHIN | {"transform": "none", "mean": {"path": "trend.csv"}}}
    result = run(tmp_path, variables, {"phi": phi}, west, trend=0.15 + trend)
    detrended = result["realizations/phi"].values.reshape(48, -1) - trend
    codes = result["realizations/facies"].values.reshape(48, -1)
    for code, tolerance in ((0, 0.005), (1, 0.012)):
        assert detrended[codes == code].mean() == pytest.approx((phi - trend)[code == SAND].mean(), abs=tolerance)


def test_seismic_that_sees_the_facies_leaves_the_spread_within_each_as_it_is(tmp_path):
    phi = np.where(SAND, 0.22, 0.08) + 0.02 * FIRST
    variables = {"phi": POSTERIOR | WITHIN | {"correlate_with": {"path": "seismic.csv"}}}
    result = run(tmp_path, variables, {"phi": phi}, seismic=0.01 * SECOND - phi)
    assert np.concatenate(in_facies(result, "phi", 1)).std() == pytest.approx(phi[SAND == 1].std(), rel=0.2)


def test_wells_outside_the_mask_still_inform_a_facies_when_there_is_seismic(tmp_path):
    is_inside = CELLS[:, 0] < 1200
    wells = np.r_[WELLS[is_inside[WELLS] & (SAND[WELLS] == 0)][:6], WELLS[~is_inside[WELLS]]]
    phi = np.where(SAND, 0.25, 0.12) + 0.02 * FIRST
    variables = {"phi": POSTERIOR | WITHIN | {"correlate_with": {"path": "seismic.csv"}}}
    mask = [[0, 0], [1200, 0], [1200, 2400], [0, 2400]]
    result = run(tmp_path, variables, {"phi": phi}, wells, mask=mask, seismic=0.6 * FIRST + 0.8 * SECOND)
    assert np.quantile(means(result, "phi", 1), [0.1, 0.9]) == pytest.approx([0.25, 0.25], abs=0.025)


SHALY = {"phi": np.where(SAND, 0.22 + 0.03 * FIRST, 0), "sw": np.where(SAND, 0.3 - 0.05 * FIRST + 0.03 * SECOND, 1)}


def test_a_constant_facies_of_a_parent_counts_like_a_nearly_constant_one(tmp_path_factory):
    variables, found = {"phi": POSTERIOR | WITHIN, "sw": POSTERIOR | {"correlate_with": "phi", "within": False}}, []
    for jitter in (0, 1e-5):
        logs = SHALY | {"phi": SHALY["phi"] + jitter * np.abs(THIRD)}
        result = run(tmp_path_factory.mktemp("parent"), variables, logs)
        found.append(means(result, "sw", 1).mean())
    assert found == pytest.approx([SHALY["sw"][SAND == 1].mean()] * 2, abs=0.025)


@pytest.mark.parametrize("parent", [TEXTBOOK, POSTERIOR])
@pytest.mark.parametrize("child", [TEXTBOOK, POSTERIOR, POSTERIOR | {"correlation": -0.85}])
def test_variables_correlate_in_sand_though_both_are_constant_in_shale(tmp_path, parent, child):
    result = run(tmp_path, {"phi": parent | WITHIN, "sw": child | WITHIN | {"correlate_with": "phi"}}, SHALY)
    phi, sw = (np.concatenate(in_facies(result, name, 1)) for name in SHALY)
    assert np.corrcoef(phi, sw)[0, 1] == pytest.approx(-0.857, abs=0.12)
    assert set(np.concatenate(in_facies(result, "sw", 0))) == {1}
    assert not said(result, "against -0.")


def test_a_parent_that_is_kept_out_of_the_facies_of_its_child_is_refused(tmp_path):
    variables = {"phi": POSTERIOR | {"within": False}, "sw": POSTERIOR | WITHIN | {"correlate_with": "phi"}}
    with pytest.raises(gd.InputError, match=r"variables\.sw.*within = false for both"):
        run(tmp_path, variables, SHALY)


def test_a_parent_that_ignores_the_facies_of_its_child_joins_them(tmp_path):
    logs = SHALY | {"phi": np.where(SAND, 0.22, 0.08) + 0.02 * FIRST}
    result = run(tmp_path, {"phi": POSTERIOR, "sw": POSTERIOR | WITHIN | {"correlate_with": "phi"}}, logs)
    assert means(result, "phi", 1).mean() == pytest.approx(0.22, abs=0.01)


@pytest.mark.parametrize("count", [8, 150])
def test_cells_that_are_part_sand_do_not_make_the_sand_poor_and_the_checks_pass(tmp_path, count):
    """The cells on either side of a boundary are alike, though their facies are not."""
    fine = gd.Grid((16, 16, 40), (50, 50, 0.125), (100, 100, 0.25))
    latent, quality = gd.simulate(fine, gd.Variogram(0, [gd.Gaussian(1, (300, 300, 4))]), realizations=2, seed=1).values
    is_sand = latent + np.linspace(-1, 1, 40)[:, None, None] > 0
    phi = (np.where(is_sand, 0.25, 0.06) * np.exp(0.04 * quality)).reshape(10, 4, -1).mean(axis=1)
    facies, grid = (
        1 * (is_sand.reshape(10, 4, -1).mean(axis=1) > 0.5),
        gd.Grid((16, 16, 10), (50, 50, 0.5), (100, 100, 1)),
    )
    wells = np.random.default_rng(0).choice(256, count, replace=False)
    places = dict(zip("xyz", centres(grid).reshape(10, -1, 3)[:, wells].reshape(-1, 3).T, strict=True))
    write_csv(tmp_path / "wells.csv", **places, facies=facies[:, wells].ravel(), phi=phi[:, wells].ravel())
    model = gd.Variogram(0.05, [gd.Exponential(0.95, (300, 300, 5))]).describe()
    study = {"realizations": 32, "data": {"path": "wells.csv", "z": "z"}}
    study["grid"] = {"shape": grid.shape, "origin": grid.origin, "spacing": grid.spacing}
    study["variables"] = {"facies": {"method": "sis", "variogram": model}, "phi": WITHIN | {"variogram": model}}
    result = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "study.zarr")
    for code in (0, 1):
        logged = phi[:, wells][facies[:, wells] == code]
        assert np.median(means(result, "phi", code)) == pytest.approx(logged.mean(), abs=0.2 * logged.std())
    assert not said(result, "phi, histogram")


@pytest.mark.parametrize("kind", ["none", "spatial_bootstrap", "cfd", "posterior"])
def test_every_kind_of_uncertainty_finds_each_facies_true_histogram_and_correlation(tmp_path, kind):
    phi = np.where(SAND, 0.25 + 0.03 * FIRST, 0.08 + 0.01 * FIRST)
    sw = np.where(SAND, 0.3, 0.8) + 0.04 * (0.6 * SECOND - 0.8 * FIRST)
    keys = TEXTBOOK | WITHIN | {"histogram_uncertainty": kind}
    result = run(tmp_path, {"phi": keys, "sw": keys | {"correlate_with": "phi"}}, {"phi": phi, "sw": sw})
    assert not [
        check
        for check in result.attrs["findings"]["checks"]
        if check["passed"] is False and "Monte" not in check["check"]
    ]
    for code in (0, 1):
        own, count = code == SAND, np.count_nonzero(code == SAND[WELLS])
        drawn = {name: np.concatenate(in_facies(result, name, code)) for name in ("phi", "sw")}
        for name, truth in (("phi", phi[own]), ("sw", sw[own])):
            assert drawn[name].mean() == pytest.approx(truth.mean(), abs=3 * truth.std() / np.sqrt(count))
            assert drawn[name].std() == pytest.approx(truth.std(), rel=3 / np.sqrt(2 * count))
        assert np.corrcoef(*drawn.values())[0, 1] == pytest.approx(-0.8, abs=3 * (1 - 0.8**2) / np.sqrt(count))


def test_the_bootstrap_gives_a_rare_facies_the_error_of_its_own_few_samples(tmp_path):
    """With no spatial correlation, the mean of n samples has an error of σ/√n, whatever the other facies have."""
    noise, facies = np.random.default_rng(2).normal(size=GRID.size), 1 * (np.quantile(LATENT, 0.8) < LATENT)
    keys = WITHIN | {"histogram_uncertainty": "spatial_bootstrap", "variogram": {"nugget": 1}}
    phi = np.where(facies, 0.25, 0.08) + 0.02 * noise
    result = run(tmp_path, {"phi": keys}, {"phi": phi}, facies=facies)
    for code in (0, 1):
        sampled, cells = phi[WELLS][facies[WELLS] == code], np.count_nonzero(facies == code)
        expected = sampled.std() * np.sqrt(1 / len(sampled) - 1 / cells)
        assert means(result, "phi", code).std(ddof=1) == pytest.approx(expected, rel=3 / np.sqrt(2 * 47))


@pytest.mark.parametrize("guides_facies", [False, True])
def test_seismic_leaves_each_facies_mean_as_it_is_in_a_textbook_run(tmp_path, guides_facies):
    seismic = 0.8 * LATENT + 0.6 * FIRST
    phi, grid = np.where(SAND, 0.25, 0.08) + 0.02 * FIRST, {"correlate_with": {"path": "seismic.csv"}}
    variables = {"phi": TEXTBOOK | WITHIN | grid} | (
        {"facies": {"method": "plurigaussian"} | grid} if guides_facies else {}
    )
    result = run(tmp_path, variables, {"phi": phi}, seismic=seismic)
    for code in (0, 1):
        assert means(result, "phi", code).mean() == pytest.approx(phi[code == SAND].mean(), abs=3 * 0.02 / np.sqrt(45))


def test_a_variogram_for_each_facies_is_refused_with_the_remedy(tmp_path):
    with pytest.raises(gd.InputError, match="Give one variogram"):
        run(tmp_path, {"phi": TEXTBOOK | WITHIN | {"variograms": [MODEL, MODEL]}}, {"phi": FIRST})


def test_a_constant_facies_keeps_its_value_under_a_trend_and_an_unseen_one_takes_the_others(tmp_path):
    trend = 0.1 * CELLS[:, 0] / 2400
    keys = TEXTBOOK | WITHIN | {"transform": "none", "variogram": {"nugget": 1e-4}}
    variables = {"phi": keys | {"mean": {"path": "trend.csv"}}, "other": keys}
    variables["facies"] = {"method": "sis", "variogram": MODEL, "categories": [0, 1, 2], "proportions": [0.4, 0.4, 0.2]}
    logs = {"phi": SAND * (0.15 + trend + 0.01 * FIRST), "other": 0.2 + 0.01 * SECOND}
    result = run(tmp_path, variables, logs, trend=trend)
    assert not np.concatenate(in_facies(result, "phi", 0)).any()
    assert np.concatenate(in_facies(result, "other", 2)).mean() == pytest.approx(0.2, abs=3 * 0.01 / np.sqrt(90))


@pytest.mark.parametrize("kind", ["none", "spatial_bootstrap"])
def test_shale_does_not_dilute_the_correlation_in_sand(tmp_path, kind):
    logs = {"phi": np.where(SAND, 0.2, 0.06) + 0.02 * FIRST}
    logs["sw"] = np.where(SAND, 0.4 + 0.1 * (0.436 * SECOND - 0.9 * FIRST), 0.8 + 0.05 * THIRD)
    keys = TEXTBOOK | WITHIN | {"histogram_uncertainty": kind}
    result = run(tmp_path, {"phi": keys, "sw": keys | {"correlate_with": "phi"}}, logs)
    found = [np.corrcoef([np.concatenate(in_facies(result, name, code)) for name in logs])[0, 1] for code in (0, 1)]
    # One slope for both would give −0.5. A line in the parent's ranks over all the facies holds a little less than 0.9.
    in_wells = [np.corrcoef([own[WELLS][SAND[WELLS] == code] for own in logs.values()])[0, 1] for code in (0, 1)]
    assert found == pytest.approx(in_wells, abs=0.15)


def test_a_correlation_that_the_samples_contradict_within_facies_is_told(tmp_path):
    logs = {"phi": 0.2 + 0.02 * FIRST, "sw": 0.4 + 0.05 * (0.436 * SECOND - 0.9 * FIRST)}
    keys = TEXTBOOK | WITHIN
    result = run(tmp_path, {"phi": keys, "sw": keys | {"correlate_with": "phi", "correlation": 0.8}}, logs)
    assert said(result, "0.8 will not be reached")


@pytest.mark.parametrize("keys", [TEXTBOOK, POSTERIOR], ids=["textbook", "posterior"])
def test_sand_keeps_its_porosity_where_maps_of_probability_come_from_the_same_seismic(tmp_path, keys):
    seismic = 2 * SAND - 1 + 0.5 * FIRST
    phi = np.where(SAND, 0.24, 0.08) + 0.03 * FIRST
    facies = {"method": "plurigaussian", "probability_maps": {"1": {"path": "chance.csv"}}}
    variables = {"facies": facies, "phi": keys | WITHIN | {"correlate_with": {"path": "seismic.csv"}}}
    result = run(tmp_path, variables, {"phi": phi}, seismic=seismic, chance=1 / (1 + np.exp(-6 * seismic)))
    assert means(result, "phi", 1).mean() == pytest.approx(phi[SAND == 1].mean(), abs=2.5 * 0.03 / np.sqrt(45))
    assert not said(result, "check failed: phi")
