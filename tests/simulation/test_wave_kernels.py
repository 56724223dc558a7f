"""Adding up waves on a box."""

import numpy as np
import pytest

from geodask.model.grid import Box
from geodask.simulation.wave_kernels import add_waves


@pytest.mark.parametrize("counts", [(1, 1, 7), (2, 5, 1), (33, 3, 3), (256, 1, 1), (601, 2, 1)])
@pytest.mark.parametrize("count", [128, 512])
def test_the_waves_add_up_to_their_dense_sum(counts, count):
    random, start = np.random.default_rng(0), (-7, 4000, 3)
    box = Box(start, tuple(np.add(start, counts).tolist()))
    turns, amplitudes = random.normal(0, 3, (2, count, 3)), random.normal(size=(2, count, 2)) @ [1, 1j]
    exact = (np.exp(2j * np.pi * box.cells() @ turns.swapaxes(1, 2)) @ amplitudes[..., None]).real
    add_waves(fields := np.ones((2, *box.array_shape), dtype=np.float32), box, turns, amplitudes)
    np.testing.assert_allclose(fields, 1 + exact.reshape(fields.shape), atol=5e-6 * np.sqrt(count))
