"""Cokriging with other variables at other places, against dense NumPy and a known synthetic coregionalization."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.distance import cdist
from support import SPHERICAL, centres, small_study, wells, write_csv

import geodask as gd
from geodask.pipeline import prepare_study
from geodask.properties.estimates.cross_validation import validation_of

SHAPE = gd.Spherical(1, 80)
VARIOGRAM = gd.Variogram(0.1, [SHAPE.with_sill(0.9)])
SILLS = np.array([[[0.2, 0.1], [0.1, 0.4]], [[1.0, -1.6], [-1.6, 4.0]]])
MODEL = gd.Coregionalization(SILLS[0], [(SILLS[1], SHAPE)])
STRUCTURE = {"model": "spherical", "range": 80, "sill": SILLS[1].tolist()}
GIVEN = {"nugget": SILLS[0].tolist(), "structures": [STRUCTURE]}


def joint_covariance(sills, places, kinds):
    lags = np.minimum(cdist(places, places) / 80, 1)
    pairs = np.ix_(kinds, kinds)
    return sills[0][pairs] * (lags == 0) + sills[1][pairs] * (1 - 1.5 * lags + 0.5 * lags**3)


def dense_cokriging(sills, places, kinds, values, targets):
    count, drift = len(places), np.eye(2)[kinds]
    joint = joint_covariance(sills, np.vstack([places, targets]), np.r_[kinds, [0] * len(targets)])
    left = np.block([[joint[:count, :count], drift], [drift.T, np.zeros((2, 2))]])
    right = np.vstack([joint[:count, count:], np.ones(len(targets)), np.zeros(len(targets))])
    solution = np.linalg.solve(left, right)
    return np.array([values @ solution[:count], joint[-1, -1] - (solution * right).sum(axis=0)])


def synthetic(random, counts, shared=0, side=240):
    places, kinds = random.uniform(0, side, (sum(counts), 2)).round(3), np.repeat([0, 1], counts)
    places[counts[0] : counts[0] + shared] = places[:shared]
    noise = np.linalg.cholesky(joint_covariance(SILLS, places, kinds)) @ random.standard_normal(len(kinds))
    return places, kinds, noise + np.array([10, -50])[kinds]


def fitted(places, kinds, values):
    table = np.where(np.eye(2, dtype=bool)[kinds], values[:, None], np.nan)
    return gd.fit_coregionalization(places, table, [SHAPE]).sills


def both(found):
    return np.array([found[name].values.ravel() for name in ("estimate", "variance")])


@pytest.mark.slow
@pytest.mark.parametrize("shared", [0, 40], ids=["wholly", "partly"])
def test_a_synthetic_coregionalization_is_recovered_from_different_places(shared):
    random = np.random.default_rng(shared)
    fits = np.array([fitted(*synthetic(random, (130, 300), shared, side=450)) for _ in range(12)])
    expected = SILLS.copy()
    if not shared:  # nothing shows the cross-nugget
        expected[0] *= np.eye(2)
    assert np.all(np.abs(fits.mean(axis=0) - expected) <= 3.5 * stats.sem(fits) + 1e-6)
    assert np.all(fits[:, 1, 0, 1] < -0.8)
    assert np.linalg.eigvalsh(fits).min() > 0


def test_the_fit_is_the_maximum_of_a_dense_likelihood():
    places, kinds, values = synthetic(np.random.default_rng(1), (30, 40), shared=15)
    contrasts = np.linalg.svd(np.eye(2)[kinds])[0][:, 2:]

    def deviance(entries):
        direct, correlations = np.exp(entries[:4]).reshape(2, 2), np.tanh(entries[4:])
        sills = [np.outer(s, s) * [[1, r], [r, 1]] for s, r in zip(direct, correlations, strict=True)]
        normal = stats.multivariate_normal(cov=contrasts.T @ joint_covariance(sills, places, kinds) @ contrasts)
        return -2 * normal.logpdf(values @ contrasts) - np.log(1 - correlations**2).sum()

    sills = fitted(places, kinds, values)
    direct = np.sqrt(np.diagonal(sills, axis1=1, axis2=2))
    ours = np.r_[np.log(direct).ravel(), np.arctanh(sills[:, 0, 1] / direct.prod(axis=1))]
    assert deviance(ours) == pytest.approx(optimize.minimize(deviance, np.zeros(6)).fun, abs=1e-3)


def test_a_dense_secondary_is_thinned_and_keeps_its_correlation():
    random = np.random.default_rng(2)
    places = random.uniform(0, 500, (20_060, 2))
    field = np.cos(places @ random.normal(0, 1 / 25, (2, 200)) + random.uniform(0, 7, 200)).sum(axis=1) / 10
    table = np.c_[field, -3 * field] + random.normal(0, 0.2, (len(places), 2))
    table[60:, 0] = table[:60, 1] = np.nan
    sills = gd.fit_coregionalization(places, table, [gd.Gaussian(1, 25 * np.sqrt(6))]).sills[1]
    assert sills[0, 1] / np.sqrt(sills[0, 0] * sills[1, 1]) < -0.9


@pytest.mark.parametrize("shared", [0, 6], ids=["wholly", "partly"])
@pytest.mark.parametrize("given", [None, GIVEN], ids=["fitted", "given"])
def test_studies_and_arrays_give_the_dense_cokriging(tmp_path, shared, given):
    places, kinds, values = synthetic(np.random.default_rng(3), (25, 30), shared)
    write_csv(tmp_path / "wells.csv", x=places[:25, 0], y=places[:25, 1], thickness=values[:25])
    write_csv(tmp_path / "seismic.csv", x=places[25:, 0], y=places[25:, 1], porosity=values[25:])
    keys = {"type": "cokriging"} | ({"coregionalization": given} if given else {})
    variables = {
        "thickness": {"method": "kriging", "kriging": keys | {"others": ["porosity"]}},
        "porosity": {"method": "kriging", "neighbours": None, "data": {"path": "seismic.csv"}},
    }
    study = prepare_study(small_study(tmp_path, variables=variables, reserves=None))
    grid = gd.Grid((24, 20), (5, 5), (10, 10))
    sills = SILLS if given else fitted(places, kinds, values)
    expected = dense_cokriging(sills, places, kinds, values, centres(grid))
    tolerance = 1e-7 if given else 2e-3  # a fit stops a little short of the maximum
    mapped = study.properties.kriged["thickness"].field.estimate(grid.box)
    np.testing.assert_allclose([mapped["estimate"], mapped["variance"]], expected, atol=tolerance)
    found = gd.krige(grid, VARIOGRAM, places[:25], values[:25], others=[(places[25:], values[25:])], **keys)
    np.testing.assert_allclose(both(found), expected, atol=tolerance)


def test_a_secondary_out_of_range_is_warned_of_and_changes_nothing():
    places, _, values = synthetic(np.random.default_rng(4), (20, 20))

    def cokrige(secondary):
        others = [(places[20:] + 1000, secondary)]
        with pytest.warns(gd.GeodaskWarning, match=r"others\[0\] has no sample within the variogram's range"):
            return gd.krige(places + 990, VARIOGRAM, places[:20], values[:20], type="cokriging", others=others)

    np.testing.assert_allclose(both(cokrige(values[20:])), both(cokrige(-values[20:])), atol=1e-6)


def drilled(deviation):
    """Six synthetic wells, with two samples of the primary in each and three of the secondary, one of them shared."""
    random, depths = np.random.default_rng(5), np.repeat([0.0, 10, 10, 15, 25], 6)
    names, kinds = np.tile(np.arange(6), 5), np.repeat([0, 1], [12, 18])
    places = np.c_[random.uniform(0, 100, (6, 2)).round(2)[names] + deviation * depths[:, None], -depths]
    return places, kinds, random.normal(size=30), names


def dense_validation(places, kinds, values, groups):
    kept = [groups != group for group in groups[:12]]
    return np.hstack([dense_cokriging(SILLS, places[k], kinds[k], values[k], places[[n]]) for n, k in enumerate(kept)])


@pytest.mark.parametrize(("leave_out", "deviation"), [("sample", 0), ("well", 0), ("well", 0.5)])
def test_a_well_is_left_out_with_its_secondary_samples(leave_out, deviation):
    places, kinds, values, names = drilled(deviation)
    keys = {"type": "cokriging", "leave_out": leave_out, "others": [(places[12:], values[12:])]}
    if deviation:
        keys |= {"wells": names[:12], "others": [(places[12:], values[12:], names[12:])]}
    found = gd.cross_validate(MODEL, places[:12], values[:12], **keys)
    expected = dense_validation(places, kinds, values, names if leave_out == "well" else np.arange(30))
    np.testing.assert_allclose(both(found), expected, atol=1e-7)


@pytest.mark.parametrize(("column", "deviation"), [("well", 0.5), ("other", 0)], ids=["by name", "by position"])
def test_a_study_finds_a_well_in_another_table(tmp_path, column, deviation):
    places, kinds, values, names = drilled(deviation)
    write_csv(tmp_path / "wells.csv", **dict(zip("xyz", places[:12].T, strict=True)), a=values[:12], well=names[:12])
    logs = dict(zip("xyz", places[:11:-1].T, strict=True)) | {"b": values[:11:-1], column: names[:11:-1]}
    write_csv(tmp_path / "logs.csv", **logs)
    keys = {"type": "cokriging", "others": ["b"], "well": "well", "coregionalization": GIVEN}
    variables = {"thickness": None, "porosity": None, "a": {"method": "kriging", "kriging": keys}}
    variables["b"] = {"method": "kriging", "variogram": SPHERICAL, "data": {"path": "logs.csv", "z": "z"}}
    study = prepare_study(small_study(tmp_path, data={"z": "z"}, variables=variables, reserves=None, grid=None))
    found, expected = (
        validation_of(study.properties.kriged["a"].builder, whole_wells=True).run(),
        dense_validation(places, kinds, values, names),
    )
    np.testing.assert_allclose([found["estimate"], found["variance"]], expected, atol=1e-7)


def with_structure(**changes):
    return {"coregionalization": {"structures": [STRUCTURE | changes]}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"coregionalization": GIVEN | {"nugget": [[1]]}}, "coregionalization: nugget: give 2 rows of 2 numbers"),
        (with_structure(sill=[[1, 0], [0]]), r"structures\[0\]\.sill: give 2 rows of 2"),
        (with_structure(sill=1), r"coregionalization\.structures\[0\]\.sill: expected a valid list"),
        (with_structure(sill=[[1, 0.2], [0.3, 1]]), r"structures\[0\]\.sill: the matrix is not symmetric"),
        (with_structure(sill=[[1e-6, 1.1], [1.1, 1e6]]), r"structures\[0\]\.sill: .* not positive semidefinite"),
        (with_structure(sill=[[-1, 0], [0, 1]]), "not positive semidefinite"),
        (with_structure(sill=[[1, 2], [2, 4]]), "follow exactly from the others"),
        (with_structure(model="nugget"), "as the key nugget"),
        (with_structure(range=[-80]), r"coregionalization: structures\[0\]: .*range"),
        ({"coregionalization": {}}, "without variance"),
        ({"coregionalization": GIVEN, "type": "ordinary"}, 'coregionalization: it goes with type = "cokriging"'),
        (with_structure(model="power", exponent=1) | {"mean": 10}, "a power model has no mean"),
        ({"others": ["porosity", "porosity"]}, "listed twice"),
        ({}, "each variable needs 10 samples .* or give kriging.coregionalization"),
    ],
)
def test_bad_keys_are_named_with_their_mend(tmp_path, keys, message):
    write_csv(tmp_path / "wells.csv", **wells(9))
    kriging = {"type": "cokriging", "others": ["porosity"]} | keys
    with pytest.raises(gd.InputError, match=message):
        prepare_study(
            small_study(tmp_path, variables={"thickness": {"method": "kriging", "kriging": kriging}}, reserves=None)
        )


def test_bad_arrays_are_named_with_their_mend():
    places, _, values = synthetic(np.random.default_rng(6), (20, 20))
    other = places[20:], values[20:]
    for model, keys, message in (
        (MODEL, {"others": [other], "coregionalization": GIVEN}, "only one of them"),
        (MODEL, {"others": other}, r"others\[0\]: give \(coords, values\)"),
        (MODEL, {"others": [(*other, np.arange(20))]}, "Give wells too"),
        (MODEL, {"others": [(*other, [1, 2])], "wells": np.arange(20)}, "a name for each of the 20"),
        (gd.Variogram(0, [gd.Power(1, 50, exponent=1)]), {"others": [other]}, "Give the variogram a sill"),
    ):
        with pytest.raises(gd.InputError, match=message):
            gd.cross_validate(model, places[:20], values[:20], type="cokriging", **keys)
