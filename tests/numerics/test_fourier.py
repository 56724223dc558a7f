"""The transform of sixteen sequences at once, and the fields that are made with it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geodask as gd
from geodask.model.grid import Box
from geodask.numerics.fourier import fast_length, roots_of_unity, transform
from geodask.numerics.lanes import write_lanes
from geodask.numerics.noise import LaneNoise, realization_keys
from geodask.simulation.embedding import PeriodicField
from geodask.simulation.spectral_kernels import synthesize

FAST = sorted(2**two * 3**three for two in range(12) for three in range(8))


@given(st.integers(1, 2000))
def test_the_fast_length_is_the_next_of_twos_and_threes(least):
    assert fast_length(least) == next(length for length in FAST if length >= least)


@pytest.mark.parametrize("length", [1, 2, 3, 4, 6, 8, 9, 24, 81, 128, 162, 1152])
def test_the_transform_equals_numpy_s(length):
    lines = np.random.default_rng(length).normal(size=(3, length, 2, 16)).astype(np.float32)
    exact = np.fft.ifft(lines[:, :, 0] + 1j * lines[:, :, 1].astype(float), axis=1, norm="forward")
    room, found = np.empty((2 * length, 16), dtype=np.float32), np.empty((length, 3, 2, 16), dtype=np.float32)
    transform(lines.reshape(-1, 16), roots_of_unity(length), room, found.reshape(-1, 16), 1, 3, length)
    np.testing.assert_allclose(found[:, :, 0] + 1j * found[:, :, 1], exact.swapaxes(0, 1), atol=2e-6 * np.sqrt(length))


@given(st.integers(0, 5), st.integers(1, 3), st.integers(1, 600), st.booleans())
def test_rows_of_lanes_become_columns_and_nothing_else_changes(first, step, count, adds):
    random = np.random.default_rng(count)
    rows = random.normal(size=(first + (count - 1) * step + 1, 16)).astype(np.float32)
    fields = random.normal(size=(16, count + 20)).astype(np.float32)
    expected = fields.copy()
    expected[:, 3 : 3 + count] = rows[first::step].T + adds * fields[:, 3 : 3 + count]
    write_lanes(rows, first, step, count, fields, 3, adds)
    np.testing.assert_array_equal(fields, expected)


def noise_of(keys, count):
    LaneNoise(keys).fill(noise := np.empty((count, 16), dtype=np.float32), 0)
    return noise.astype(float)


@pytest.mark.parametrize(
    ("padded", "wanted"),
    [
        ((6, 9, 8), (5, 7, 6)),
        ((4, 6, 27), (4, 3, 19)),
        ((1, 12, 9), (1, 11, 9)),
        ((3, 1, 1), (2, 1, 1)),
        ((48, 54, 64), (3, 45, 5)),
        ((1, 96, 64), (1, 67, 50)),
    ],
)
def test_a_field_is_the_sum_of_its_waves(padded, wanted):
    (layers, rows, width), keys = padded, realization_keys(1, 0)
    amplitudes = np.random.default_rng(0).random((width // 2 + 1, rows, layers), dtype=np.float32)
    noise = noise_of(keys, 2 * amplitudes.size).reshape(*amplitudes.shape, 2, 16)
    counted = np.where(2 * np.arange(len(amplitudes)) % width, 2, 1)[:, None, None, None]
    spectrum = counted * amplitudes[..., None] * (noise[..., 0, :] + 1j * noise[..., 1, :])
    exact = np.fft.ifftn(spectrum.T, padded, axes=(1, 2, 3), norm="forward").real
    synthesize(amplitudes, width, keys, fields := np.empty((16, *wanted), dtype=np.float32))
    np.testing.assert_allclose(fields, exact[:, : wanted[0], : wanted[1], : wanted[2]], atol=1e-5 * exact.std())


@pytest.mark.parametrize("margin", [(4, 4, 5), (5, 7, 4)], ids=["odd", "even"])
@pytest.mark.parametrize("angles", [(30, 25, 10), (30,)], ids=["dipping", "level"])
def test_the_amplitudes_give_the_model_s_covariance(margin, angles):
    model, box = gd.Variogram(0.1, [gd.Spherical(0.9, (4, 3, 2), angles)]), Box((0, 0, 0), (5, 5, 4))
    field = PeriodicField(model.covariance_table, box, np.array(margin), np.array([4, 4, 4]), is_level=model.is_level)
    along = [np.arange(-3, 4)] * 3
    np.testing.assert_allclose(field.covariance(along), model.covariance_table(along), atol=1e-6)
    amplitudes, lags = field.prepare(box), box.cells() - [2, 2, 1]
    frequencies = np.indices(amplitudes.shape).reshape(3, -1).T / field.shape[::-1]
    variances = np.where(2 * frequencies[:, 0] % 1, 4, 1) * amplitudes.ravel() ** 2
    np.testing.assert_allclose(np.cos(2 * np.pi * lags @ frequencies.T) @ variances, model.covariance(lags), atol=1e-6)


def test_the_lanes_of_noise_are_white_and_independent():
    noise = noise_of(realization_keys(3, 0), 50_000)
    together = np.hstack([noise[2:], noise[1:-1], noise[:-2]])
    assert np.abs(together.T @ together / len(together) - np.eye(48)).max() < 5 * np.sqrt(2 / len(together))
