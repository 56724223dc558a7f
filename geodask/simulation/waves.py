"""The long wavelengths of a structure, as a sum of cosines (Shinozuka and Jan, 1972).

An FFT needs a margin as wide as the range. Where there is no room for one, waves carry the low end of the
spectrum, and what is left for the FFT has a short range. A wave has a value everywhere, so it needs no
halo; each realization draws its own frequencies, so the ensemble's covariance is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from geodask.model.grid import Box, Grid, triple
from geodask.model.spectrum import isotropic_wave, radial_spectrum
from geodask.model.variogram import Gaussian, Structure
from geodask.numerics.arrays import Array
from geodask.numerics.noise import normal_vectors
from geodask.simulation.wave_kernels import MOST_WAVES, add_waves

# With a cut-off of this over a radius, the rest of the covariance is negligible beyond that radius.
_CUTOFF_TIMES_RADIUS = 12.0
_HIGHEST_CUTOFF, _FAINT, _NUGGET_THAT_HIDES = 3000.0, 0.05, 0.02
_FEWEST_WAVES = 128
# The table of a band serves many models, so it reaches a power of so many ranges. It is good to 1e-4 of the sill.
_KNOTS, _KNOTS_OF_A_BAND, _SPAN_OF_A_BAND = 1500, 500, 64.0
# The plastic number's powers spread the directions evenly (Roberts's R2 sequence).
_DIRECTION_STEPS = (0.7548776662466927, 0.5698402909980532)


@dataclass(frozen=True, eq=False)
class Waves:
    structure: Structure
    to_ranges: Array  # (finite ranges, 3): from cells to the structure's own isotropic space
    wavenumbers: Array
    variances: Array  # of each wavenumber
    count: int
    is_whole: bool  # so little of the structure is left that no FFT is needed
    band: "_Band | None" = None  # where other models have the same waves, but for their scale

    def covariance(self, distance: Array) -> Array:
        """Give it at distances in ranges."""
        if len(self.wavenumbers) == 1:
            return self.variances[0] * isotropic_wave(len(self.to_ranges), distance * self.wavenumbers[0])
        farthest = max(distance.max(), 1e-9)
        if self.band:
            rounded_up = _SPAN_OF_A_BAND ** max(np.ceil(np.log(farthest) / np.log(_SPAN_OF_A_BAND)), 1)
            return self.structure.sill * np.interp(distance, *_band_table(self.band, rounded_up))
        return np.interp(distance, *_covariance_table(len(self.to_ranges), self.wavenumbers, self.variances, farthest))

    def part_of(self, box: Box) -> Box:
        """Along an infinite range nothing changes, and one cell stands for all."""
        return Box(box.start, triple(np.where(self.to_ranges.any(axis=0), box.stop, np.add(box.start, 1))))

    def draw(self, keys: Array) -> tuple[Array, Array]:
        """Give each realization's waves: their turns for a cell along x, y and z, and their complex amplitudes."""
        draws, steps = normal_vectors(keys, 2 * self.count + 3).T, np.array([1 / self.count, *_DIRECTION_STEPS])
        evenly = ndtr(draws.T[:3, :, None]) + steps[:, None, None] * np.arange(self.count)
        size, tilt, turn = evenly - np.floor(evenly)
        # Weak short waves are drawn more often than their share, and scaled down, for an even texture.
        chances = np.sqrt(self.variances) / np.sqrt(self.variances).sum()
        chosen = np.minimum(np.searchsorted(np.cumsum(chances), size), len(chances) - 1)
        rank = len(self.to_ranges)
        up = 2 * tilt - 1 if rank == 3 else np.zeros_like(tilt)
        angle, level = 2 * np.pi * turn * (rank > 1), np.sqrt(1 - up**2)
        directions = np.stack([level * np.cos(angle), level * np.sin(angle), up][:rank], axis=2)
        turns = (directions * self.wavenumbers[chosen, None]) @ self.to_ranges / (2 * np.pi)
        deviations = np.sqrt(self.variances[chosen] / chances[chosen] / self.count)
        return turns, deviations * (draws[:, 3::2] + 1j * draws[:, 4::2])


def add_all_waves(structures: Sequence[Waves], fields: Array, keys: Array, box: Box) -> None:
    """Those that are flat along some axes are added up apart, which spares passes over the fields."""
    flat: dict[Box, Array] = {}
    for number, waves in enumerate(structures):
        if (part := waves.part_of(box)) != box and part not in flat:
            flat[part] = np.zeros((len(fields), *part.array_shape), dtype=np.float32)
        add_waves(flat.get(part, fields), part, *waves.draw(keys + np.uint64(number + 1)))
    for lane, field in enumerate(fields):
        for sums in flat.values():
            field += sums[lane]


@dataclass(frozen=True)
class _Band:
    """The long waves of a kind of structure with a sill and a range of 1."""

    kind: type[Structure]
    parameters: tuple[tuple[str, float], ...]
    rank: int
    cutoff: float


def _shares_below(structure: Structure, rank: int, cutoff: float) -> tuple[Array, Array]:
    """Give the wavenumbers, and the variance at each that the waves carry."""
    wavenumbers, shares = radial_spectrum(structure, rank, 2 * cutoff)
    return wavenumbers, structure.sill * shares * np.exp(-((wavenumbers / cutoff) ** 4))


def _covariance_table(
    rank: int, wavenumbers: Array, variances: Array, farthest: float, count: int = _KNOTS
) -> tuple[Array, Array]:
    knots = np.sinh(np.linspace(0, np.arcsinh(farthest * wavenumbers[-1]), count)) / wavenumbers[-1]
    return knots, isotropic_wave(rank, np.outer(knots, wavenumbers)) @ variances


@lru_cache(256)
def _band_shares(band: _Band) -> tuple[Array, Array]:
    return _shares_below(band.kind(1, 1, **dict(band.parameters)), band.rank, band.cutoff)


@lru_cache(512)
def _band_table(band: _Band, farthest: float) -> tuple[Array, Array]:
    wavenumbers, shares = _band_shares(band)
    return _covariance_table(band.rank, wavenumbers[shares > 0], shares[shares > 0], farthest, _KNOTS_OF_A_BAND)


def long_waves(
    structure: Structure, grid: Grid, margin: Array, nugget: float, *, is_one_of_many: bool = False
) -> Waves:
    """Give waves for whatever part of the structure reaches beyond `margin` cells.

    For one model of many the cut-off is rounded up, so that they share the quadratures, which cost more than a batch.
    """
    finite = np.isfinite(structure.ranges[: grid.ndim])
    if structure.single_wave:
        rows = (structure.reduction * grid.steps)[: grid.ndim][finite]
        rows = np.vstack([rows, np.zeros((structure.single_wave - len(rows), 3))])
        return Waves(structure, rows, np.array([np.pi]), np.array([structure.sill]), MOST_WAVES, is_whole=True)
    radius = np.min(margin[: grid.ndim] * grid.spacing / structure.extent()[: grid.ndim])  # in ranges
    cutoff = _CUTOFF_TIMES_RADIUS / max(min(radius, 1.0), _CUTOFF_TIMES_RADIUS / _HIGHEST_CUTOFF)
    if structure.smooth and nugget < _NUGGET_THAT_HIDES * structure.sill:
        # What is left for an FFT is cut off at its margin. Kriging a smooth field would magnify that roughness tenfold.
        cutoff = _HIGHEST_CUTOFF
    to_ranges = (structure.reduction * grid.steps)[: grid.ndim][finite]
    band = None
    if is_one_of_many and set(structure.parameters) <= {"smoothness"}:
        doublings = np.ceil(np.log2(cutoff / _CUTOFF_TIMES_RADIUS) - 1e-9)
        cutoff = min(_CUTOFF_TIMES_RADIUS * 2**doublings, _HIGHEST_CUTOFF)
        parameters = tuple((name, getattr(structure, name)) for name in structure.parameters)
        band = _Band(type(structure), parameters, len(to_ranges), float(cutoff))
        wavenumbers, shares = _band_shares(band)
        variances = structure.sill * shares
    else:
        wavenumbers, variances = _shares_below(structure, len(to_ranges), cutoff)
    # The band is wide where the grid spans many of the shortest waves.
    spanned = cutoff * np.linalg.norm(to_ranges * grid.box.counts, axis=1).max()
    count = int(np.clip(32 * np.ceil(np.sqrt(spanned) / 2), _FEWEST_WAVES, MOST_WAVES))
    if band and (isinstance(structure, Gaussian) or structure.sill < _FAINT or to_ranges.any(axis=0).sum() == 1):
        count = _FEWEST_WAVES  # more would only refine a texture that cannot be seen
    kept, is_whole = variances > 0, cutoff > 0.99 * _HIGHEST_CUTOFF
    return Waves(structure, to_ranges, wavenumbers[kept], variances[kept], count, is_whole, band)
