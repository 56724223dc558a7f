"""A store's grid on the map, where it may be turned, mirrored or bent."""

from typing import Any

import numpy as np
import xarray as xr

from geodask.numerics.arrays import Array

from .run import Picture, Run, Window


class Plan:
    def __init__(self, run: Run) -> None:
        self.run, self.frame = run, run.framework.true_frame

    def extent(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Give the eastings and northings around the grid."""
        axes = (np.linspace(*self.run.edges(axis), 9) for axis in "xy")
        points = self.frame.to_map(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2))
        (left, bottom), (right, top) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return (left, right), (bottom, top)

    def picture(self, plane: xr.DataArray, window: Window, pixels: tuple[int, int]) -> Picture:
        """Give a layer with north up. The window is on the map."""
        if not self.frame.is_turned:
            return self.run.picture(plane, window, pixels)
        x, y, bounds = self._pixels(window, pixels)
        cells = self.run.picture(plane, ((x.min(), x.max()), (y.min(), y.max())), (max(pixels), max(pixels)))
        return Picture(cells.at(x, y), bounds)

    def turned(self, in_the_grid: Picture, pixels: tuple[int, int]) -> Picture:
        if not self.frame.is_turned:
            return in_the_grid
        x, y, bounds = self._pixels((None, None), pixels)
        return Picture(in_the_grid.at(x, y), bounds)

    def _pixels(self, window: Window, pixels: tuple[int, int]) -> tuple[Array, Array, Any]:
        """Give each pixel's x and y in the grid's frame, and the bounds of them all on the map."""
        across, up = (sorted(span or whole) for span, whole in zip(window, self.extent(), strict=True))
        axes = (np.linspace(low, high, 2 * n + 1)[1::2] for (low, high), n in zip((across, up), pixels, strict=True))
        x, y = np.moveaxis(self.frame.from_map(np.stack(np.meshgrid(*axes), axis=-1)), -1, 0)
        return x, y, (across[0], up[0], across[1], up[1])
