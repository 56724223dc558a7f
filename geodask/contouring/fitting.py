"""The surfaces of a study: their samples read, and their models fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from geodask.contouring.keys import SurfaceSection
from geodask.engine.runner import Call, Runner
from geodask.errors import InputError, concerning, warn
from geodask.inputs.files import Inputs
from geodask.inputs.keys import DataSection
from geodask.inputs.names import check_names
from geodask.model.grid import Grid
from geodask.model.samples import Samples
from geodask.numerics.arrays import Array
from geodask.surfaces.contours import MOST_LEVELS, contour_tolerance, round_levels
from geodask.surfaces.fitting import Recipe, fit, sample_box, usable_samples
from geodask.surfaces.interpolator import Interpolator
from geodask.surfaces.sections import check_line

_CELLS_WITHOUT_A_GRID, _MOST_CELLS_ACROSS = 250, 1000


@dataclass(frozen=True, eq=False)
class PreparedSurface:
    section: SurfaceSection
    samples: Samples
    model: Interpolator
    bounds: Array  # (low, high) of x and of y
    shape: tuple[int, int]  # the raster's cells along x and y
    levels: Array
    tolerance: float
    lines: dict[str, Array]


def fit_surfaces(
    sections: Mapping[str, SurfaceSection],
    shared: DataSection | None,
    inputs: Inputs,
    grid: Grid | None,
    runner: Runner,
) -> dict[str, PreparedSurface]:
    fits = []
    check_names(list(sections), "surfaces")
    for name, section in sections.items():
        data, key = (section.data, f"surfaces.{name}.data") if section.data else (shared, "data")
        if data is None:
            raise InputError(f"surfaces.{name}: there are no samples. Add a [data] section, or a data key here.")
        if data.z:
            raise InputError(f"surfaces.{name}: a surface is a map, but {key}.z is given. Give it data without z.")
        coords, table = inputs.coordinates(data, key), inputs.table(data)
        with concerning(f"surfaces.{name}"):
            with concerning("column"):
                values = table.numbers(section.column or name)
            samples = usable_samples(Samples(coords, values, np.ones(len(values)), table.lines, table.row_word))
        fits.append(Call(f"surfaces.{name}", partial(_fit, section, samples, grid)))
    return dict(zip(sections, runner.call("Fitting surfaces", fits), strict=True))


def _fit(section: SurfaceSection, samples: Samples, grid: Grid | None) -> PreparedSurface:
    levels = round_levels(samples.values) if section.levels is None else np.unique(section.levels)
    if len(levels) > MOST_LEVELS:
        raise InputError(f"levels: there are {len(levels):,}. Give at most {MOST_LEVELS}.")
    lines = {title: np.array(corners, dtype=float) for title, corners in section.sections.items()}
    for title, corners in lines.items():
        with concerning(f"sections.{title}"):
            check_line(corners)
    model = fit(samples, Recipe(**section.model_keys()))
    if grid:
        bounds, counts = np.column_stack(grid.corners)[:2], np.array(grid.shape[:2])
        coarsening = -(-counts.max() // _MOST_CELLS_ACROSS)
        counts = -(-counts // coarsening)
        if not np.all((samples.coords >= bounds[:, 0]) & (samples.coords <= bounds[:, 1]), axis=1).any():
            warn("no sample lies on the grid, which the map covers. Check the coordinates against grid.origin.")
    else:
        bounds = sample_box(model)
        sides = np.ptp(bounds, axis=1)
        counts = np.ceil(_CELLS_WITHOUT_A_GRID * (sides / sides.max()))
    diagonals = {"SW–NE": bounds.T, "NW–SE": np.column_stack([bounds[0], bounds[1, ::-1]])}
    shape, tolerance = (int(counts[0]), int(counts[1])), contour_tolerance(model, section.tolerance)
    return PreparedSurface(section, samples, model, bounds, shape, levels, tolerance, lines or diagonals)
