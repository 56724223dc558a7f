import numpy as np
import pytest
from scipy import stats
from support import centres, covariances

import geodask as gd

PLAN, SPACE = gd.Grid((48, 40), (0, 0), (1, 1)), gd.Grid((20, 20, 16), (0, 0, 0), (1, 1, 1))
MODEL_IN_SPACE = gd.Variogram(0.02, [gd.Gaussian(0.98, (4, 4, 3))])
MODEL = gd.Variogram(0.02, [gd.Gaussian(0.98, 7)])


def facies(grid, model="auto", coords=None, values=None, **keys):
    usual = {"method": "plurigaussian", "histogram_uncertainty": "none", "realizations": 32}
    return gd.simulate(grid, model, coords, values, **usual | keys).values


def assert_shares(fields, codes, shares):
    for code, share in zip(codes, shares, strict=True):
        found = (fields == code).reshape(len(fields), -1).mean(axis=1)
        assert abs(found.mean() - share) < 4 * stats.sem(found) + 1e-4


def drill(truth, grid, wells, seed=0):
    columns = np.random.default_rng(seed).choice(grid.shape[0] * grid.shape[1], wells, replace=False)
    rows = (columns + np.arange(0, grid.size, grid.shape[0] * grid.shape[1])[:, None]).ravel()
    return rows, centres(grid)[rows], truth.ravel()[rows]


def test_without_wells_shares_contacts_and_the_indicator_variogram_are_the_theory_s():
    shares = [0.4, 0.2, 0.1, 0.3]
    fields = facies(PLAN, MODEL, categories=[1, 3, 5, 9], proportions=shares, rule=[9, [3, 5], 1], realizations=96)
    assert_shares(fields, [1, 3, 5, 9], shares)
    for lag in (1, 3):
        correlation, threshold = float(MODEL.covariance([lag, 0])), stats.norm.ppf(0.3)
        both = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf([threshold] * 2)
        found = ((fields[..., lag:] == 9) != (fields[..., :-lag] == 9)).mean(axis=(1, 2))
        assert abs(found.mean() - 2 * (0.3 - both)) < 4 * stats.sem(found)
    touching = [np.mean((fields[..., 1:] == a) & (fields[..., :-1] == b)) for a, b in ((9, 1), (3, 5))]
    assert touching[0] < 0.2 * touching[1]


@pytest.mark.slow
@pytest.mark.parametrize("tile", [None, (6, 5)])
def test_the_chance_in_every_cell_is_that_of_rejection_sampling(tile):
    grid, random, rows = gd.Grid((10, 8), (0, 0), (1, 1)), np.random.default_rng(0), [11, 14, 47, 72]
    factor = np.linalg.cholesky(covariances(MODEL, centres(grid), centres(grid)))
    first, second = random.standard_normal((2, 150_000, 80), dtype="f4") @ factor.T.astype("f4")
    exact = np.where(first < stats.norm.ppf(0.4), 0, np.where(second < 0, 1, 2))
    exact = exact[np.all(exact[:, rows] == [0, 1, 2, 0], axis=1)]
    keys = {"proportions": [0.4, 0.3, 0.3], "rule": [0, [1, 2]], "realizations": 640, "tile": tile}
    fields = facies(grid, MODEL, centres(grid)[rows], [0, 1, 2, 0], **keys).reshape(640, -1)
    for code in range(3):
        chances = (exact == code).mean(axis=0)
        errors = np.sqrt((chances * (1 - chances) + 0.003) * (1 / 640 + 1 / len(exact)))
        assert np.all(np.abs((fields == code).mean(axis=0) - chances) < 4.2 * errors)


def test_the_direction_and_the_range_are_inferred():
    model = gd.Variogram(0.01, [gd.Gaussian(0.99, (22, 5), (90,))])
    truth = gd.simulate(PLAN, model, seed=3).values[0] > 0.3
    fields = facies(PLAN, "auto", *drill(truth, PLAN, 200)[1:], realizations=64) == 1
    for axis in (-1, -2):
        assert np.diff(fields, axis=axis).mean() == pytest.approx(np.diff(truth, axis=axis).mean(), abs=0.05)
    assert np.diff(fields, axis=-1).mean() < 0.5 * np.diff(fields, axis=-2).mean()


@pytest.mark.parametrize("has_seismic", [False, True])
def test_a_bed_of_a_facies_from_the_middle_of_the_rule_stays_in_its_layer(has_seismic):
    scores, seismic = gd.simulate(SPACE, gd.Variogram(0.02, [gd.Gaussian(0.98, (4, 4, 3))]), realizations=2).values
    is_cemented = (
        np.random.default_rng(0).random(scores.shape) < np.where(np.arange(16) == 3, 0.85, 0.04)[:, None, None]
    )
    truth = np.where(is_cemented, 1, 2 * (scores > 0))
    keys = {"rule": [0, 1, 2], "histogram_uncertainty": "posterior"}
    keys |= {"correlate_with": seismic} if has_seismic else {}
    rows, *samples = drill(truth, SPACE, 12)
    fields = facies(SPACE, MODEL_IN_SPACE, *samples, **keys)
    by_layer = (fields == 1).mean(axis=(0, 2, 3))
    assert by_layer[3] > 0.55 and np.delete(by_layer, 3).mean() < 0.08
    np.testing.assert_array_equal(fields.reshape(32, -1)[:, rows], np.tile(samples[1], (32, 1)))


@pytest.mark.parametrize("model", ["auto", gd.Variogram(0.02, [gd.Gaussian(0.98, (4, 4, 3))])], ids=["auto", "given"])
def test_proportions_vary_by_layer_as_the_wells_show(model):
    scores = gd.simulate(SPACE, gd.Variogram(0.02, [gd.Gaussian(0.98, (4, 4, 3))]), seed=1).values[0]
    truth = scores + 1.5 * np.sin(np.arange(16) / 2)[:, None, None] > 0.4
    fields = facies(SPACE, model, *drill(truth, SPACE, 10)[1:], histogram_uncertainty="posterior")
    # Ten wells give a layer's share to within 0.16 at worst.
    assert np.sqrt(np.mean((fields.mean(axis=(0, 2, 3)) - truth.mean(axis=(1, 2))) ** 2)) < 0.13


def test_a_probability_map_is_followed_and_the_others_share_the_rest():
    chance = np.tile(np.linspace(0, 0.9, 48), (40, 1))
    keys = {"names": {0: "shale", 1: "sand", 2: "silt"}, "proportions": [0.4, 0.4, 0.2], "rule": ["sand", [0, 2]]}
    fields = facies(PLAN, MODEL, probability_maps={"sand": chance}, realizations=160, **keys)
    for strip in (slice(0, 1), slice(10, 20), slice(40, 48)):
        sand = chance[:, strip].mean()
        assert_shares(fields[..., strip], [0, 1, 2], [(1 - sand) * 2 / 3, sand, (1 - sand) / 3])


def test_seismic_with_a_given_correlation_keeps_the_shares_and_gives_the_chances_of_theory():
    seismic = np.tile(stats.norm.ppf((np.arange(48) + 0.5) / 48), (40, 1))
    keys = {"categories": [0, 1], "proportions": [0.75, 0.25], "realizations": 160}
    fields = facies(PLAN, MODEL, correlate_with=seismic, correlation=0.7, **keys)
    assert_shares(fields, [1], [0.25])
    for column in (12, 30, 45):
        chance = stats.norm.sf((stats.norm.ppf(0.75) - 0.7 * seismic[0, column] / seismic.std()) / np.sqrt(0.51))
        assert_shares(fields[..., column], [1], [chance])


@pytest.mark.parametrize(("bright", "correlation"), [(24, 0.7), (2, 0.7), (2, -0.95)])
def test_seismic_of_two_values_keeps_the_shares(bright, correlation):
    seismic = np.tile(1.0 * (np.arange(48) < bright), (40, 1))
    keys = {"categories": [0, 1], "proportions": [0.8, 0.2], "realizations": 320}
    assert_shares(facies(PLAN, MODEL, correlate_with=seismic, correlation=correlation, **keys), [1], [0.2])


def test_two_fields_that_follow_one_seismic_keep_the_shares_and_the_wells():
    noise = gd.Variogram(0.2, [gd.Exponential(0.8, 2)])
    seismic, first, second = gd.simulate(PLAN, noise, realizations=3, seed=5).values
    truth = np.where(0.8 * seismic + 0.6 * first < 0, 0, np.where(0.8 * seismic + 0.6 * second < 0.5, 1, 2))
    rows, coords, values = drill(truth, PLAN, 100)
    shares = np.bincount(truth.ravel()) / truth.size
    keys = {"rule": [0, [1, 2]], "proportions": shares.tolist(), "correlate_with": seismic, "realizations": 96}
    fields = facies(PLAN, noise, coords, values, **keys)
    np.testing.assert_array_equal(fields.reshape(96, -1)[:, rows], np.tile(values, (96, 1)))
    for code, share in enumerate(shares):
        # The wells pull all the realizations one way, by about as much as those differ.
        found = (fields == code).mean(axis=(1, 2))
        assert abs(found.mean() - share) < 2 * found.std()


def test_known_shares_hold_in_every_batch_when_few_wells_leave_the_slopes_open():
    grid, noise = gd.Grid((120, 120), (0, 0), (1, 1)), gd.Variogram(0.9, [gd.Exponential(0.1, 2)])
    seismic, first, second = np.random.default_rng(0).standard_normal((3, 120, 120))
    rows, coords, values = drill(np.where(1.2 * seismic + first < 0.8, 0, 1 + (1.2 * seismic + second > 1)), grid, 8)
    keys = {"categories": [0, 1, 2], "rule": [0, [1, 2]], "proportions": [0.7, 0.15, 0.15], "realizations": 96}
    fields = facies(grid, noise, coords, values, correlate_with=seismic, by_layer=False, **keys)
    np.testing.assert_array_equal(fields.reshape(96, -1)[:, rows], np.tile(values, (96, 1)))
    for batch in np.split(fields, 6):
        assert_shares(batch, [1, 2], [0.15, 0.15])


def test_seismic_corrects_wells_that_were_drilled_on_its_bright_spots():
    seismic, rest = gd.simulate(PLAN, MODEL, realizations=2, seed=5).values
    truth, random = 0.85 * seismic + 0.53 * rest > 0.5, np.random.default_rng(0)
    rows = random.choice(PLAN.size, 50, replace=False, p=(odds := np.exp(seismic.ravel(), dtype=float)) / odds.sum())
    keys = {"correlate_with": seismic, "histogram_uncertainty": "posterior", "realizations": 96}
    shares = facies(PLAN, "auto", centres(PLAN)[rows], truth.ravel()[rows], **keys).mean(axis=(1, 2))
    assert truth.ravel()[rows].mean() > truth.mean() + 0.15
    assert abs(shares.mean() - truth.mean()) < min(3 * shares.std(), 0.1)


def test_wells_are_honoured_on_tiles_with_two_fields_a_map_and_a_facies_that_they_missed():
    first, second = gd.simulate(SPACE, MODEL, realizations=2, seed=2).values
    rows, coords, values = drill(np.where(first < -0.2, 0, np.where(second < 0.5, 1, 2)), SPACE, 5)
    keys = {"categories": [0, 1, 2, 7], "probability_maps": {0: np.full(first.shape, 0.4)}, "tile": (10, 20, 8)}
    fields = facies(SPACE, "auto", coords, values, histogram_uncertainty="posterior", **keys)
    np.testing.assert_array_equal(fields.reshape(32, -1)[:, rows], np.tile(values, (32, 1)))
    assert 0 < np.mean(fields == 7) < 0.08
    seams, others = ((fields[..., at] != fields[..., at - 1]).mean() for at in (10, np.array([8, 9, 11, 12])))
    assert seams == pytest.approx(others, abs=0.05)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rule": [0, 1]}, "each of 0, 1, 2 once"),
        ({"rule": [0, [1, 4]]}, "has no 4"),
        ({"names": {0: "shale", 1: "sand"}, "rule": ["shale", "snad", 2]}, "Did you mean 'sand'"),
        ({"names": {0: "sand", 1: "Sand"}}, "a different name"),
        ({"probability_maps": {1: np.full((40, 48), 35.0)}}, "fractions from 0 to 1"),
        ({"correlate_with": np.eye(40, 48), "correlation": 0.5}, "say in rule"),
        ({"histogram_uncertainty": "cfd"}, 'Use "posterior"'),
        ({"variogram": {"fit": True}}, "cannot be fitted"),
        ({"steering": 2}, "steering does not go"),
        ({"prior": {"mean": [1, 2]}}, "Give an analogue in proportions"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(gd.InputError, match=message):
        facies(PLAN, "auto", [[1, 1], [9, 9], [20, 5]], [0, 1, 2], **keys)


def test_two_alike_seismic_grids_keep_the_shares():
    first, other = gd.simulate(PLAN, gd.Variogram(1), realizations=2).values
    keys = {"correlate_with": [first, 0.9 * first + 0.44 * other], "correlation": [0.6, 0.6]}
    assert_shares(facies(PLAN, MODEL, categories=[0, 1], proportions=[0.9, 0.1], **keys), [1], [0.1])


def test_a_well_that_its_map_rules_out_does_not_flood_the_field():
    chance, coords, values = np.full((40, 48), 0.3), [[5, 5], [40, 8], [20, 30], [44, 35]], [1, 0, 0, 1]
    blanked = np.where(np.arange(48) == 5, 0, chance)
    keys = {"histogram_uncertainty": "posterior", "realizations": 96}
    with pytest.warns(gd.GeodaskWarning, match="1 cell where its map all but rules it out"):
        found = facies(PLAN, "auto", coords, values, probability_maps={1: blanked}, **keys)
    assert found.mean() == pytest.approx(
        facies(PLAN, "auto", coords, values, probability_maps={1: chance}, **keys).mean(), abs=0.04
    )


def test_five_wells_in_sand_leave_as_much_doubt_as_a_beta_posterior():
    coords, model = [[5, 5], [40, 8], [20, 30], [44, 35], [24, 12]], gd.Variogram(0, [gd.Exponential(1, 3)])
    keys = {"categories": [0, 1], "histogram_uncertainty": "posterior", "realizations": 320}
    shares = facies(PLAN, model, coords, [1] * 5, **keys).mean(axis=(1, 2))
    assert np.quantile(shares, 0.1) == pytest.approx(stats.beta.ppf(0.1, 5.5, 0.5), abs=0.08)
