import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from geodask.numerics.noise import (
    fill_normal,
    normal_vectors,
    realization_keys,
    stratified_uniforms,
    stream_key,
    uniform_to_normal,
)


def noise(shape, key=1, start=(0, 0, 0)):
    out = np.empty(shape, dtype=np.float32)
    fill_normal(out, np.uint64(stream_key(key)), start)
    return out


def test_the_fit_is_the_normal_quantile_into_the_far_tail():
    magnitudes = np.geomspace(1, 2.0**31, 20_001).astype(np.float32)
    values = np.r_[magnitudes, -magnitudes]
    exact = np.sign(values) * stats.norm.isf(np.abs(values.astype(float)) / 2**32)
    uniform_to_normal(values)
    np.testing.assert_allclose(values, exact, atol=1e-5)


def test_noise_is_standard_normal_and_white():
    field = noise((16, 256, 256))
    assert stats.kstest(field.ravel(), "norm").pvalue > 0.001
    correlation = np.fft.irfftn(np.abs(np.fft.rfftn(field.astype(float))) ** 2).ravel()[1:] / field.size
    assert np.abs(correlation).max() < stats.norm.isf(5e-4 / field.size) / np.sqrt(field.size)


def test_realizations_are_independent():
    draws = normal_vectors(np.r_[realization_keys(5, 0), realization_keys(5, 1), realization_keys(6, 0)], 40_000)
    assert np.abs(np.corrcoef(draws.T) - np.eye(48)).max() < 5 / 200


@given(st.tuples(*[st.integers(-(10**6), 10**6)] * 3), st.integers(0, 30))
def test_a_cell_has_the_same_noise_in_any_box(start, shift):
    whole = noise((2, 3, 40), start=start)
    part = noise((1, 2, 40 - shift), start=(start[0] + shift, start[1] + 1, start[2] + 1))
    np.testing.assert_array_equal(part, whole[1:, 1:, shift:])


@given(st.integers(0, 2**64 - 1), st.integers(0, 4), st.integers(0, 5))
def test_every_aligned_run_of_batches_has_one_number_in_each_stratum(stream, power, run):
    batches = range(run * 2**power, (run + 1) * 2**power)
    numbers = np.concatenate([stratified_uniforms(stream, batch) for batch in batches])
    assert sorted((len(numbers) * numbers).astype(int)) == list(range(len(numbers)))


def test_each_stratified_number_is_a_true_draw_and_streams_are_independent():
    over_streams = np.array([stratified_uniforms(stream, 5)[3] for stream in range(1000)])
    assert stats.kstest(over_streams, "uniform").pvalue > 0.001
    assert stats.kstest(over_streams * 256 % 1, "uniform").pvalue > 0.001  # also within a stratum
    first, second = (np.concatenate([stratified_uniforms(stream, batch) for batch in range(256)]) for stream in (1, 2))
    for scale in (1, 16):
        assert stats.chisquare(np.histogram2d(first * scale % 1, second * scale % 1, 8)[0].ravel()).pvalue > 0.001
