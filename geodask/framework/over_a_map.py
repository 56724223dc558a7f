"""A 2-D grid that a study leaves to the one map that it has."""

import math

import numpy as np

from geodask.errors import InputError, concerning
from geodask.framework.framework import PlainBox
from geodask.framework.horizons.covering import MOST_COLUMNS_OF_A_FIELD, covering
from geodask.framework.keys import GridSection
from geodask.framework.tiling import masked_grid, tile
from geodask.geometry.maps import LatticeMap, Map
from geodask.inputs.files import Inputs
from geodask.inputs.keys import GridFileSection
from geodask.model.domain import Domain
from geodask.model.frame import Frame

_MOST_NODES, _USUAL_CELLS = 160_000, 40_000


def box_over(key: str, given: GridFileSection, section: GridSection, inputs: Inputs) -> PlainBox:
    """Its active cells are those where the map is defined."""
    with concerning(key):
        try:
            surface = inputs.surface(given.path, given)
        except InputError as error:
            raise InputError(f"{error} A file with no coordinates needs grid.shape, origin and spacing.") from None
    domain, inputs = masked_grid(section if section.shape else _laid_over(surface, section), inputs)
    grid = domain.grid
    is_mapped = np.isfinite(surface.at(inputs.frame.centres(grid).reshape(-1, 2))).reshape(grid.box.array_shape)
    if not is_mapped.all():
        masked = domain.active(grid.box)
        domain = Domain(grid, flags=is_mapped if masked is None else is_mapped & masked)
    return PlainBox(tiling=tile(domain, section, spans_layers=False), inputs=inputs, mask=section.mask)


def _laid_over(surface: Map, section: GridSection) -> GridSection:
    frame = Frame(surface.rotation if section.rotation is None else section.rotation)
    local = frame.from_map(surface.outermost())
    extent = np.ptp(local, axis=0)
    spacing = np.resize(section.spacing or math.sqrt(extent.prod() / _USUAL_CELLS), 2)
    if isinstance(surface, LatticeMap) and not section.spacing and section.rotation is None:
        steps = np.linalg.norm(surface.steps, axis=1)
        if (counts := np.round(extent / steps).astype(int) + 1).prod() <= _MOST_NODES:  # each node is a cell's centre
            keys = {"shape": counts.tolist(), "origin": frame.to_map(local.min(axis=0)).tolist()}
            return section.model_copy(update=keys | {"spacing": steps.tolist(), "rotation": frame.rotation})
    shape, origin, sizes = covering([[surface]], spacing, frame)
    if math.prod(shape) > MOST_COLUMNS_OF_A_FIELD:
        raise InputError(f"grid.spacing: the map would have {shape[0]:,} × {shape[1]:,} cells. Use larger ones.")
    return section.model_copy(update={"shape": shape, "origin": origin, "spacing": sizes, "rotation": frame.rotation})
