"""Kernels by class, and the packing of batches."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from geodask.model.open_scores import fit_open_scores
from geodask.numerics.classes import add_by_code
from geodask.numerics.packing import pack, unpack
from geodask.simulation.gaussian_field import ByFacies

CODES = (-3.0, 0.0, 7.0, 300.0)


def test_each_facies_is_transformed_by_its_own_table_and_a_stray_score_by_its_tail():
    random = np.random.default_rng(0)
    samples = {code: random.lognormal(number, 0.4, 30) for number, code in enumerate(CODES[::-1])}
    transforms = {code: fit_open_scores(values, np.arange(30), (0, np.inf))[0] for code, values in samples.items()}
    scores = random.normal(0, 1.5, (16, 1, 1, 1500)).astype(np.float32)
    scores[3, 0, 0, :2] = -11, 12
    codes = random.choice(CODES, scores.shape).astype(np.float32)
    exact = np.choose(np.searchsorted(CODES, codes), [transforms[code].backward(1.0 * scores) for code in CODES])
    ByFacies("facies", transforms, "facies", (), codes).backward_in_place(scores, codes)
    np.testing.assert_allclose(scores, exact, rtol=1e-3)


@given(st.integers(1, 16), st.floats(0, 1), st.booleans())
def test_packing_loses_nothing(count, constant_share, has_codes):
    random, codes = np.random.default_rng(count), CODES * has_codes
    values = (random.choice(CODES, (count, 200)) if has_codes else random.normal(size=(count, 200))).astype(np.float32)
    values[:, random.random(200) < constant_share] = 7
    values[count // 2, 5], values[:, :3] = 0, np.nan
    packed = pack(values, codes)
    unpack(packed, codes, found := np.empty_like(values))
    np.testing.assert_array_equal(found, values)
    if has_codes or (count > 8 and constant_share > 0.9):
        assert sum(part.nbytes for part in packed) < values.nbytes / 3


def test_each_value_gains_the_amount_of_its_code_and_no_other():
    codes = np.random.default_rng(0).choice(CODES, 1500).astype(np.float32)
    add_by_code(values := np.ones_like(codes), codes, np.float32([7, -3]), np.float32([2, 5]))
    np.testing.assert_array_equal(values, 1 + 2 * (codes == 7) + 5 * (codes == -3))
