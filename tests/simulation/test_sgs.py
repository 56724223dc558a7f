import numpy as np
import pytest
from support import centres, covariances

import geodask as gd
from geodask.numerics.noise import fill_normal, realization_keys
from geodask.simulation.method import Batch, Problem
from geodask.simulation.sgs import SequentialGaussian


def test_the_kernels_equal_the_textbook_loop():
    grid = gd.Grid((7, 6, 3), (0, 0, 0), (2, 3, 1))
    model = gd.Variogram(0.1, [gd.Exponential(0.9, (20, 9, 4), (33, 12, 5))])
    known = {5: 1.5, 60: -0.7, 101: 0.2}
    cells, points, keys = grid.box.cells(), centres(grid), realization_keys(1, 0)
    method = SequentialGaussian(Problem(grid, model, cells[list(known)], neighbours=200))
    ours = method.draw(method.prepare(grid.box), Batch(keys, np.tile(list(known.values()), (16, 1)).T))

    noise = np.empty(grid.box.array_shape, dtype=np.float32)
    fill_normal(noise, keys[9], (0, 0, 0))
    for lattice in method.path:
        for cell in np.flatnonzero(np.all(cells % lattice.strides == 0, axis=1)):
            if cell not in known:
                near = points[list(known)]
                right = model.covariance(near - points[cell])
                weights = np.linalg.solve(covariances(model, near, near), right)
                known[cell] = weights @ list(known.values()) + np.sqrt(1 - weights @ right) * noise.flat[cell]
    np.testing.assert_allclose(ours[9].ravel(), [known[cell] for cell in range(grid.size)], atol=2e-5)


@pytest.mark.parametrize("neighbours", [1, 5, 12])
def test_each_cell_has_the_nearest_known_values_as_neighbours(neighbours):
    grid, model = gd.Grid((23, 17), (0, 0), (1, 1)), gd.Variogram(0.1, [gd.Spherical(0.9, (20, 9), (33,))])
    samples = np.array([[3, 4, 0], [8, 8, 0], [9, 8, 0], [20, 1, 0], [-2, 7, 0]])
    method = SequentialGaussian(Problem(grid, model, samples, neighbours=neighbours))
    known = [tuple(cell) for cell in samples]
    for lattice, window, near, *_ in method.prepare(grid.box).levels:
        cells, rows = window.cells() * lattice.strides, iter(near.samples)
        for flat in np.flatnonzero(near.patterns >= 0):
            pattern = near.patterns.flat[flat]
            chosen = [samples[next(rows)] for _ in range(near.sample_counts[pattern])]
            chosen += list(cells[flat + near.jumps[near.starts[pattern] + len(chosen) : near.starts[pattern + 1]]])
            if tuple(cells[flat]) not in known:
                ours, scan = (
                    np.sort(np.linalg.norm((np.array(c) - cells[flat]) @ method.metric.T, axis=1))
                    for c in (chosen, known)
                )
                np.testing.assert_allclose(ours, scan[:neighbours], atol=1e-5)
                known.append(tuple(cells[flat]))
    assert len(known) == grid.size + 1
