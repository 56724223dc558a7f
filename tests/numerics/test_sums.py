"""Sums in float64."""

import numpy as np
import pytest

from geodask.numerics.sums import sum_by_code, sum_each


@pytest.mark.parametrize("cells", [1, 255, 256, 1000])
def test_the_sums_equal_numpy_s(cells):
    random = np.random.default_rng(cells)
    fields, weights = 1700 + random.random((3, 2, cells), dtype=np.float32), random.random((2, cells))
    np.testing.assert_allclose(sum_each(fields), fields.sum(axis=(1, 2), dtype=float), rtol=1e-13)
    np.testing.assert_allclose(sum_each(fields, weights), (fields * weights).sum(axis=(1, 2)), rtol=1e-13)
    active = weights > 0.5
    masked = np.where(active, fields, np.float32("nan"))
    np.testing.assert_allclose(sum_each(masked, active), fields[:, active].sum(axis=1, dtype=float), rtol=1e-13)
    codes = np.array([-1, 2, 7])
    values = random.choice(codes, weights.shape).astype(np.float32)
    np.testing.assert_allclose(sum_by_code(weights, values, codes), [weights[values == code].sum() for code in codes])
