import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from geodask.errors import InputError
from geodask.model.declustering import cell_weights, polygonal_weights, usual_cell_size

UTM = np.array([500000.0, 6700000.0])


def usual_weights(coords):
    return cell_weights(coords, usual_cell_size(coords))


def square_grid(side, spacing):
    return spacing * (np.argwhere(np.ones((side, side))) + 0.5)


def test_weights_and_scan_agree_with_gslib(reference):
    table = np.loadtxt(reference / "gslib/runs/declus.out", skiprows=8)
    sizes, means = np.loadtxt(reference / "gslib/runs/declus.sum", skiprows=5).T
    found = [np.average(table[:, 2], weights=cell_weights(table[:, :2], size)) for size in sizes]
    assert_allclose(found, means, atol=6e-4)
    assert_allclose(cell_weights(table[:, :2], 5), table[:, 5], atol=1e-5)


@pytest.mark.parametrize(
    ("name", "first_column", "header_lines", "truth"),
    [("gslib/data/cluster.dat", 0, 7, 2.580), ("walker_lake/walker.dat", 1, 8, 277.98)],
)
def test_defaults_remove_most_of_the_bias(reference, name, first_column, header_lines, truth):
    table = np.loadtxt(reference / name, skiprows=header_lines)[:, first_column:]
    coords, values = table[:, :2], table[:, 2]
    mean = np.average(values, weights=usual_weights(coords))
    assert abs(mean - truth) < 0.15 * abs(values.mean() - truth)


@pytest.mark.slow
def test_default_is_unbiased_on_random_sampling_where_seeking_is_not():
    random = np.random.default_rng(0)
    shifts = []
    for _ in range(60):
        coords, values = random.random((50, 2)), random.standard_normal(50)
        sizes = usual_cell_size(coords)[0] * 2 ** np.linspace(-2, 2, 17)
        means = [np.average(values, weights=cell_weights(coords, size)) for size in sizes]
        shifts.append(np.array([np.average(values, weights=usual_weights(coords)), min(means)]) - values.mean())
    default, sought = np.mean(shifts, axis=0) / (np.std(shifts, axis=0) / np.sqrt(60))
    assert abs(default) < 3
    assert sought < -6


@pytest.mark.parametrize(
    "extra",
    [np.empty((0, 2)), 40 + square_grid(15, 1), square_grid(10, 10) + 5000, np.array([[9000.0, 0.0]])],
    ids=["alone", "infill", "second field", "stray well"],
)
def test_default_size_is_near_the_spacing_of_the_sparse_grid(extra):
    coords = np.vstack([square_grid(10, 10), extra])
    assert 9.5 <= usual_cell_size(coords)[0] <= 15


def test_vertical_wells_are_declustered_layer_by_layer():
    plan = np.vstack([square_grid(5, 10), 22 + square_grid(3, 1)])
    depths = [np.arange(20 if well else 5) * 0.5 for well in range(len(plan))]
    coords = np.array([(*place, z) for place, column in zip(plan, depths, strict=True) for z in column])
    (width, _, height), weights = usual_cell_size(coords), usual_weights(coords)
    in_plan = cell_weights(plan, width)
    top = weights[coords[:, 2] == 0]
    assert height == 0.5
    assert_allclose(top / top.mean(), in_plan, rtol=0.02)
    # A short well does not make up for its length with heavier samples.
    assert weights[:5].max() < 1.1 * weights[5:].max()


@given(st.integers(0, 10**6), st.integers(1, 40), st.sampled_from([2, 3]))
def test_weights_are_the_same_at_utm_coordinates(seed, count, dimensions):
    coords = np.random.default_rng(seed).integers(0, 3000, (count, dimensions)) / 100
    moved = coords + np.append(UTM, -2000)[:dimensions]
    weights = usual_weights(coords)
    assert weights.min() > 0
    assert weights.mean() == pytest.approx(1)
    assert_allclose(usual_weights(moved), weights)


@pytest.mark.parametrize(
    "coords",
    [[[1, 2]], [[1, 2], [5, 9]], [[1, 2]] * 3, [[1, 2, 3]] * 2, [[1, 2, z] for z in range(6)]],
)
def test_samples_that_are_alike_weigh_the_same(coords):
    assert_allclose(usual_weights(coords), 1)


def test_a_cluster_on_a_line_shares_its_weight():
    along = np.array([0, 10, 20, 20, 20, 30, 40.0])
    weights = usual_weights(np.column_stack([along, along]))
    assert weights[2] < 0.5 * weights[0]


def test_cells_by_hand_whatever_their_number():
    for size in (1, [1, 2], 1e-6, 1e-12):
        assert_allclose(cell_weights([[0, 0], [0, 0], [9, 9]], size), [0.75, 0.75, 1.5])


@pytest.mark.parametrize("origin", [np.zeros(2), UTM])
def test_polygons_by_hand(origin):
    coords = np.array([[1, 1], [3, 1], [3, 1], [90, 1]]) + origin
    weights = polygonal_weights(coords, origin, origin + np.array([10, 2]))
    assert_allclose(weights, [0.8, 1.6, 1.6, 0], atol=1e-3)
    assert weights[3] > 0


def test_polygons_in_three_dimensions_within_a_mask():
    coords = [[1, 1, 1], [3, 1, 1], [1, 1, 5], [3, 1, 5]]
    weights = polygonal_weights(coords, [0, 0, 0], [10, 2, 4], active=lambda x, y: np.tile(x < 5, (len(y), 1)))
    assert_allclose(weights, np.array([2 * 3, 3 * 3, 2 * 1, 3 * 1]) / 5, atol=3e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cell_weights([[0, 0]], 0), "positive"),
        (lambda: cell_weights([[0, np.nan]], 1), "NaN"),
        (
            lambda: polygonal_weights([[0, 0]], [0, 0], [1, 1], active=lambda x, y: x > y[:, None] + 2),
            "no area",
        ),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
