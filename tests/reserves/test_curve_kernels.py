"""The compiled mean of a saturation-height curve."""

import numpy as np

from geodask.reserves import curve_kernels, curves


def test_it_equals_the_plain_formula():
    random, count = np.random.default_rng(0), 5000
    exponents = np.r_[1.0, 1 + 1e-5, 60, np.exp(random.uniform(-3, 2, count - 3))]
    entries = np.exp(random.uniform(-30, 8, count))
    parameters = np.column_stack([random.random(count), entries, exponents, random.uniform(0, 6, count)])
    parameters[-1] = np.nan
    low = random.uniform(-20, 200, (2, count))
    for given in ((random.normal(0, 2, count), low, low + random.exponential(2, count)), (0.0, low, low)):
        expected = curves.mean_saturation(parameters, *given)
        np.testing.assert_allclose(curve_kernels.mean_saturation(parameters, *given), expected, atol=1e-8)
