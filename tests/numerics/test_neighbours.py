import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from geodask.numerics.neighbours import STACK_SIZE, build_tree, find_nearest


@given(st.integers(1, 300), st.integers(1, 30), st.sampled_from([4.0, 50.0, np.inf]), st.integers(0, 99))
def test_the_tree_finds_what_a_full_scan_finds(count, most, limit, seed):
    random = np.random.default_rng(seed)
    points, target = random.integers(0, 12, (count, 3)).astype(float), random.uniform(-2, 14, 3)
    found, distances = np.empty(most, dtype=np.int64), np.empty(most)
    size = find_nearest(build_tree(points), *target, limit, found, distances, np.empty(STACK_SIZE, dtype=np.int64))
    scan = ((points - target) ** 2).sum(axis=1)
    np.testing.assert_allclose(scan[found[:size]], np.sort(scan[scan <= limit])[:most])
    assert len(set(found[:size])) == size
