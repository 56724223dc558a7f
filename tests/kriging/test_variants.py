"""Each kind of kriging against a dense system written out here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from support import SPHERICAL, centres, covariances, small_study, wells, write_csv

import geodask as gd
from geodask.kriging.search import Search, fault_walls

GRID, MODEL = gd.Grid((8, 6), (5, 5), (10, 10)), gd.Variogram(0.2, [gd.Exponential(0.8, (60, 30), (30,))])
RANDOM = np.random.default_rng(0)
COORDS, VALUES, TARGETS = RANDOM.uniform(0, 70, (15, 2)), RANDOM.normal(3, 1, 15), centres(GRID)
AMONG, TO = covariances(MODEL, COORDS, COORDS), covariances(MODEL, COORDS, TARGETS)
NODES = centres(gd.Grid((4, 4), (-3.75, -3.75), (2.5, 2.5)))
SEARCHES = pytest.mark.parametrize("search", [{}, {"radius": 1e4}], ids=["all", "neighbourhood"])


def dense(left, right, values, drift=None, wanted=None, prior=1.0):
    if drift is not None:
        left, right = (
            np.block([[left, drift], [drift.T, np.zeros((drift.shape[1],) * 2)]]),
            np.vstack([right, wanted.T]),
        )
    solution = np.linalg.solve(left, right)
    return np.array([values @ solution[: len(values)], prior - (solution * right).sum(axis=0)])


def krige(model=MODEL, **keys):
    return (
        gd.krige(GRID, model, COORDS, keys.pop("values", VALUES), **keys)[["estimate", "variance"]]
        .to_dataarray()
        .values.reshape(2, -1)
    )


def seismic(points):
    return np.sin(points[:, 0] / 20) + points[:, 1] / 50


def terms(points, degree):
    return np.column_stack(
        [points[:, 0] ** i * points[:, 1] ** j for i in range(degree + 1) for j in range(degree + 1 - i)]
    )


SECONDARY = {"secondary": seismic(TARGETS).reshape(6, 8), "secondary_at_samples": seismic(COORDS)}
ONES = terms(COORDS, 0), terms(TARGETS, 0)
TO_BLOCKS = np.mean([covariances(MODEL, COORDS, TARGETS + node) for node in NODES], axis=0)
WITHIN = covariances(MODEL, NODES, NODES).mean() - 0.2 / 16
EXPECTED = {
    "simple": ({"type": "simple", "mean": 2}, dense(AMONG, TO, VALUES - 2) + [[2], [0]]),
    "trend": ({"type": "trend", "degree": 2}, dense(AMONG, TO, VALUES, terms(COORDS, 2), terms(TARGETS, 2))),
    "external drift": (
        {"type": "external_drift", **SECONDARY},
        dense(AMONG, TO, VALUES, np.c_[ONES[0], seismic(COORDS)], np.c_[ONES[1], seismic(TARGETS)]),
    ),
    "varying mean": (
        {"type": "varying_mean", **SECONDARY},
        dense(AMONG, TO, VALUES - seismic(COORDS)) + [seismic(TARGETS), [0] * 48],
    ),
    "measurement error": ({"error_variance": 0.3}, dense(AMONG + 0.3 * np.eye(15), TO, VALUES, *ONES)),
    "block with a trend": (
        {"block": True, "type": "trend", "degree": 2},
        dense(
            AMONG, TO_BLOCKS, VALUES, terms(COORDS, 2), np.mean([terms(TARGETS + n, 2) for n in NODES], axis=0), WITHIN
        ),
    ),
    "proportional effect": (
        {"type": "simple", "mean": 2, "proportional_effect": 2},
        dense(AMONG, TO, VALUES - 2) * [[1], [(VALUES.mean() / 2) ** 2]] + [[2], [0]],
    ),
}


@SEARCHES
@pytest.mark.parametrize("kind", EXPECTED)
def test_one_variable(kind, search):
    keys, expected = EXPECTED[kind]
    np.testing.assert_allclose(krige(**keys, **search), expected, atol=1e-7)


@SEARCHES
def test_a_power_model(search):
    def minus_gamma(first, second):
        return -2 * (np.linalg.norm(first[:, None] - second, axis=2) / 10) ** 1.5

    expected = dense(minus_gamma(COORDS, COORDS), minus_gamma(COORDS, TARGETS), VALUES, *ONES, prior=0)
    np.testing.assert_allclose(krige(gd.Variogram(0, [gd.Power(2, 10, exponent=1.5)]), **search), expected, atol=1e-7)


def test_lognormal_kriging_is_the_conditional_mean_when_simple_and_has_the_multiplier_when_ordinary():
    mean, variance = EXPECTED["simple"][1]
    np.testing.assert_allclose(
        krige(values=np.exp(VALUES), transform="log", type="simple", mean=2)[0], np.exp(mean + variance / 2)
    )
    right = np.vstack([TO, np.ones(48)])
    solution = np.linalg.solve(np.block([[AMONG, ONES[0]], [np.ones(15), 0]]), right)
    expected = np.exp(VALUES @ solution[:-1] + (1 - (solution * right).sum(axis=0)) / 2 + solution[-1])
    np.testing.assert_allclose(krige(values=np.exp(VALUES), transform="log")[0], expected)


def test_cokriging_with_samples_at_other_places():
    shape, nugget, sills = gd.Spherical(1, 50), np.array([[0.2, 0.05], [0.05, 0.1]]), np.array([[0.8, -0.9], [-0.9, 2]])
    others = np.vstack([COORDS[:5], TARGETS[::7]])
    places, kinds = np.vstack([COORDS, others, TARGETS]), np.repeat([0, 1, 0], [15, 12, 48])
    joint = sum(
        m[np.ix_(kinds, kinds)] * covariances(v, places, places)
        for m, v in ((nugget, gd.Variogram(1)), (sills, gd.Variogram(0, [shape])))
    )
    expected = dense(
        joint[:27, :27], joint[:27, 27:], np.r_[VALUES, seismic(others)], np.eye(2)[kinds[:27]], np.eye(2)[kinds[27:]]
    )
    model = gd.Coregionalization(nugget, [(sills, shape)])
    np.testing.assert_allclose(krige(model, type="cokriging", others=[(others, seismic(others))]), expected, atol=1e-7)
    with pytest.raises(gd.InputError, match="not positive semidefinite"):
        gd.Coregionalization(nugget, [([[1, 1.1], [1.1, 1]], shape)])


UNIT = gd.Variogram(0, [gd.Spherical(1, 50)])


def two_variables(seed):
    random = np.random.default_rng(seed)
    coords = random.uniform(0, 600, (1000, 2))
    fields = np.linalg.cholesky(UNIT.covariance_matrix(coords, coords)) @ random.normal(size=(1000, 2))
    return coords, fields @ [[1, -1.2], [0, 1]] + 0.4 * random.normal(size=(1000, 2))


def test_a_coregionalization_is_recovered():
    fits = np.array([gd.fit_coregionalization(*two_variables(seed), UNIT.structures).sills for seed in range(12)])
    errors = fits.mean(axis=0) - [0.16 * np.eye(2), [[1, -1.2], [-1.2, 2.44]]]
    assert np.all(np.abs(errors) < 3.5 * stats.sem(fits))
    assert stats.sem(fits).max() < 0.15


def test_principal_components_honour_the_samples_and_state_their_error():
    coords, values = two_variables(0)
    keys = {"type": "principal_components", "others": [(coords[:900], values[:900, 1])]}
    found = gd.krige(coords, gd.Variogram(0.16, UNIT.structures), coords[:900], values[:900, 0], **keys)
    np.testing.assert_allclose(found["estimate"][:900], values[:900, 0], atol=1e-9)
    standard = ((found["estimate"] - values[:, 0]) ** 2 / found["variance"].where(found["variance"] > 0))[900:]
    assert standard.mean() == pytest.approx(1, abs=3.5 * np.sqrt(2 / 100))


@pytest.mark.parametrize("shape", [None, gd.Variogram(0, [gd.Gaussian(1, 25)])], ids=["Markov 1", "Markov 2"])
def test_collocated_cokriging(shape):
    cross, standard = 0.4 * covariances(shape or MODEL, COORDS, TARGETS), stats.zscore(seismic(TARGETS))
    expected = [
        dense(
            np.block([[AMONG, cross[:, [t]]], [cross[:, t], 1]]),
            np.r_[TO[:, t], 0.4][:, None],
            np.r_[VALUES - 2, standard[t]],
        )
        for t in range(48)
    ]
    found = krige(type="collocated", mean=2, correlation=0.4, secondary_variogram=shape, **SECONDARY)
    np.testing.assert_allclose(found, np.hstack(expected) + [[2], [0]], atol=1e-7)


def test_constrained_estimates_average_to_their_block():
    averages = np.random.default_rng(2).normal(3, 1, (2, 2))
    found = gd.krige(GRID, MODEL, COORDS, VALUES, block_averages=averages)
    np.testing.assert_allclose(gd.block_average(found["estimate"], (4, 3)), averages)
    first = np.flatnonzero((TARGETS < (40, 30)).all(axis=1))
    block, to_samples = covariances(MODEL, TARGETS[first], TARGETS[first]), TO[:, first].mean(axis=1)
    left, right = (
        np.block([[AMONG, to_samples[:, None]], [to_samples, block.mean()]]),
        np.vstack([TO[:, first], block.mean(axis=0)]),
    )
    expected = dense(left, right, np.r_[VALUES, averages[0, 0]], np.ones((16, 1)), np.ones((12, 1)))
    np.testing.assert_allclose(found.to_dataarray().values.reshape(2, -1)[:, first], expected, atol=1e-7)


def test_random_kriging_pools_the_samples_of_a_cell():
    cells, groups, counts = np.unique(COORDS // 10 * 10 + 5, axis=0, return_inverse=True, return_counts=True)

    def between(first, second):
        return np.mean(
            [covariances(gd.Variogram(0, MODEL.structures), first + a, second + b) for a in NODES for b in NODES],
            axis=0,
        )

    left = between(cells, cells) + np.diag((1 - WITHIN) / counts)
    expected = dense(
        left, between(cells, TARGETS), np.bincount(groups, VALUES) / counts, terms(cells, 0), ONES[1], WITHIN
    )
    np.testing.assert_allclose(krige(type="random"), expected, atol=1e-7)


@SEARCHES
def test_a_target_on_a_sample_returns_it_at_utm_coordinates_too(search):
    grid = gd.Grid((9, 9), (500_000.1, 6_700_000.1), (0.3, 0.3))
    coords = np.round(centres(grid)[[3, 40, 77]], 1)
    found = gd.krige(grid, MODEL, coords, [1, 5, 2], **search).to_dataarray().values.reshape(2, -1)
    np.testing.assert_allclose(found[0, [3, 40, 77]], [1, 5, 2])
    assert (found[1, [3, 40, 77]].tolist(), found[1].min()) == ([0, 0, 0], 0)


def test_with_no_sample_in_reach_ordinary_kriging_counts_its_nans_and_simple_gives_the_mean():
    far = np.linalg.norm(TARGETS[:, None] - COORDS, axis=2).min(axis=1) > 8
    with pytest.warns(gd.GeodaskWarning, match=f"{far.sum()} targets had too few"):
        np.testing.assert_array_equal(np.isnan(krige(radius=8)), [far, far])
    np.testing.assert_allclose(krige(radius=8, type="simple", mean=2)[:, far].T, [[2, 1]] * far.sum())


@given(st.integers(0, 999), st.sampled_from([None, 1, 2]), st.sampled_from([None, 2]), st.booleans())
def test_the_search_equals_a_plain_scan(seed, per_octant, per_well, has_fault):
    random = np.random.default_rng(seed)
    points, targets, holes = random.uniform(0, 10, (80, 3)), random.uniform(0, 10, (6, 3)), random.integers(0, 9, 80)
    metric, walls = np.diag([1, 2, 0.5]), fault_walls([[[5, -1], [5, 11]]] * has_fault)
    for target, found in zip(
        targets, Search(points, metric, 10, 6.0, 1, per_octant, per_well, holes, walls).find(targets), strict=True
    ):
        distances, chosen = np.linalg.norm((points - target) @ metric, axis=1), []
        for row in np.argsort(distances):
            in_octant = sum(all((points[other] > target) == (points[row] > target)) for other in chosen)
            is_free = in_octant < (per_octant or 99) and sum(holes[chosen] == holes[row]) < (per_well or 99)
            if is_free and distances[row] <= 6 and not (has_fault and (points[row, 0] < 5) != (target[0] < 5)):
                chosen.append(row)
        assert found[found >= 0].tolist() == chosen[:10]


def test_leaving_out_a_well_uses_none_of_its_samples():
    coords = np.array([(*well, z) for well in COORDS[:5] for z in range(4)])
    model, values = gd.Variogram(0.1, [gd.Spherical(0.9, 60)]), np.random.default_rng(3).normal(size=20)
    found = gd.cross_validate(model, coords, values, leave_out="well")
    np.testing.assert_allclose(found["estimate"][:4], gd.krige(coords[:4], model, coords[4:], values[4:])["estimate"])


def test_support_against_closed_forms_and_quadrature():
    model, support = gd.Variogram(0, [gd.Spherical(1, 10)]), gd.support
    assert (support.chi(model, 5), support.f(model, 5)) == pytest.approx((3 / 8 - 1 / 64, 1 / 4 - 1 / 160))
    assert support.extension_variance(model, 0, 5) == pytest.approx(1 / 8 + 3 / 1280)
    assert support.estimation_variance(model, [[-2.5, 0], [2.5, 0]], [0.5, 0.5], 5) == pytest.approx(
        2 * support.chi(model, 5) - support.f(model, 5) - 0.6875 / 2
    )
    area = (
        integrate.dblquad(lambda y, x: model.semivariance([x, y]) * (6 - x) * (4 - y), 0, 6, 0, 4, epsabs=1e-3)[0]
        * 4
        / 24**2
    )
    assert support.dispersion_variance(model, 0, (6, 4)) == pytest.approx(area, rel=1e-5)
    assert support.regularized(model, (6, 4), [[0, 0], [30, 0]]) == pytest.approx([0, 1 - area], abs=1e-5)


def test_a_study_stores_kriged_maps_their_validation_and_the_area_s_mean(tmp_path):
    data, grid = wells(), gd.Grid((24, 20), (5, 5), (10, 10))
    coords, cells, model = np.c_[data["x"], data["y"]], centres(grid), gd.Variogram(0.1, [gd.Spherical(0.9, 80)])
    write_csv(tmp_path / "seismic.csv", seismic=seismic(cells))
    kinds = {
        "drift": {"type": "external_drift", "secondary": {"path": "seismic.csv"}},
        "joint": {"type": "cokriging", "others": ["porosity"]},
        "chances": {"type": "indicator", "radius": 20},
    }
    variables = {
        name: {"column": "thickness", "method": "kriging", "kriging": keys, "variogram": SPHERICAL, "thresholds": [12]}
        for name, keys in kinds.items()
    }
    variables |= {"thickness": {"method": "kriging"}, "porosity": {"method": "kriging"}}
    result = gd.run(
        small_study(tmp_path, variables=variables, reserves=None, grid={"tile": [12, 10]}), tmp_path / "run.zarr"
    )
    expected = gd.krige(
        grid, model, coords, data["thickness"], type="external_drift", secondary=seismic(cells).reshape(20, 24)
    )
    np.testing.assert_allclose(result["maps/drift/estimate"], expected["estimate"], rtol=1e-6)
    found, to_area = result.attrs["findings"]["kriging"], covariances(model, coords, cells).mean(axis=1)[:, None]
    exact = dense(
        covariances(model, coords, coords),
        to_area,
        data["thickness"],
        np.ones((25, 1)),
        np.ones((1, 1)),
        covariances(model, cells, cells).mean(),
    )
    np.testing.assert_allclose([found["thickness"]["mean"], found["thickness"]["mean_std"] ** 2], exact.ravel())
    assert found["chances"]["unestimated"] == int(result["maps/chances/exceedance"].isnull().sum()) > 0
    np.testing.assert_allclose(
        result["validation/thickness/estimate"], gd.cross_validate(model, coords, data["thickness"])["estimate"]
    )
    assert gd.run(tmp_path / "study.toml", tmp_path / "run.zarr").attrs["created"] == result.attrs["created"]


@pytest.mark.parametrize("keys", [{"neighbours": 8}, {"neighbours": 6, "radius": 25, "leave_out": "well"}])
def test_few_samples_are_cross_validated_as_the_kernels_would(keys, monkeypatch):
    random, model = np.random.default_rng(3), gd.Variogram(0.1, [gd.Spherical(0.9, (50, 30, 8), (40,))])
    coords = np.c_[random.uniform(0, 100, (20, 2)).repeat(3, axis=0), random.uniform(0, 10, 60)]
    values = random.normal(size=60)
    in_numpy = gd.cross_validate(model, coords, values, **keys)
    monkeypatch.setattr("geodask.kriging.search._FEW", 0)
    in_kernels = gd.cross_validate(model, coords, values, **keys)
    for name in ("estimate", "variance"):
        np.testing.assert_allclose(in_numpy[name], in_kernels[name], atol=1e-9)


def test_gaps_outside_the_mask_do_not_count_in_a_secondary_s_spread(tmp_path):
    data, grid = wells(), gd.Grid((24, 20), (5, 5), (10, 10))
    cells, keys = centres(grid), {"type": "collocated"}
    write_csv(tmp_path / "wells.csv", **{name: np.array(column)[data["y"] < 100] for name, column in data.items()})
    write_csv(tmp_path / "half.csv", seismic=seismic(cells)[:240])
    write_csv(tmp_path / "gaps.csv", seismic=np.where(cells[:, 1] < 100, seismic(cells), -999))
    mask, maps = [[0, 0], [240, 0], [240, 100], [0, 100]], []
    for name, own in (("half", {"shape": [24, 10]}), ("gaps", {"mask": mask})):
        thickness = {"method": "kriging", "kriging": keys | {"secondary": {"path": f"{name}.csv"}}}
        study = small_study(tmp_path, variables={"thickness": thickness, "porosity": None}, reserves=None, grid=own)
        maps.append(gd.run(study, tmp_path / f"{name}.zarr")["maps/thickness/estimate"].values[:10])
    np.testing.assert_allclose(*maps, rtol=1e-5)


@pytest.mark.parametrize("code", [-999.25, 1e30])
def test_missing_codes_are_gaps_in_tables_and_rasters(code):
    random = np.random.default_rng(1)
    coords, values = random.uniform(0, 100, (40, 2)), random.standard_normal((40, 2))
    coded, blank = (np.where(np.arange(40)[:, None] == 7, gap, values) for gap in (code, np.nan))
    first, second = (gd.fit_coregionalization(coords, each, [gd.Spherical(1, 30)]) for each in (coded, blank))
    np.testing.assert_array_equal(first.sills, second.sills)
    assert gd.grid_variogram(coded).equals(gd.grid_variogram(blank))
