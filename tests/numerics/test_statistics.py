import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from geodask.numerics.statistics import cell_statistics


@given(st.integers(2, 70), st.integers(1, 5000), st.floats(0, 1))
def test_cell_statistics_equal_numpy(count, cells, constant_share):
    ensemble = np.random.default_rng(count).normal(1000, 1, (count, cells)).astype(np.float32)
    constant = int(constant_share * cells)
    ensemble[:, :constant] = ensemble[0, :constant]
    ensemble[count // 2, : constant // 9] += 1  # one realization alone is different
    ensemble[:, 0] = np.nan
    maps, exact = cell_statistics(ensemble, [0, 0.1, 0.5, 1], [1000.5]), ensemble.astype(float)
    np.testing.assert_allclose(maps["mean"], exact.mean(axis=0), rtol=1e-7)
    np.testing.assert_allclose(maps["std"], exact.std(axis=0, ddof=1), rtol=1e-6)
    np.testing.assert_allclose(maps["quantile"], np.quantile(exact, [0, 0.1, 0.5, 1], axis=0), rtol=1e-7)
    np.testing.assert_allclose(maps["exceedance"][0], np.r_[np.nan, (exact > 1000.5).mean(axis=0)[1:]], rtol=1e-6)
