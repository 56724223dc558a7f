"""A 2-D grid that a study leaves to the one map that it has."""

import numpy as np

from geodask.errors import InputError, concerning
from geodask.framework.framework import PlainBox
from geodask.framework.horizons.covering import laid_over
from geodask.framework.keys import GridSection
from geodask.framework.tiling import masked_grid, tile
from geodask.inputs.files import Inputs
from geodask.inputs.keys import GridFileSection
from geodask.model.domain import Domain


def box_over(key: str, given: GridFileSection, section: GridSection, inputs: Inputs) -> PlainBox:
    """Its active cells are those where the map is defined."""
    with concerning(key):
        try:
            surface = inputs.surface(given.path, given)
        except InputError as error:
            raise InputError(f"{error} A file with no coordinates needs grid.shape, origin and spacing.") from None
    domain, inputs = masked_grid(section if section.shape else laid_over(surface, [[surface]], section), inputs)
    grid = domain.grid
    is_mapped = np.isfinite(surface.at(inputs.frame.centres(grid).reshape(-1, 2))).reshape(grid.box.array_shape)
    if not is_mapped.all():
        masked = domain.active(grid.box)
        domain = Domain(grid, flags=is_mapped if masked is None else is_mapped & masked)
    return PlainBox(tiling=tile(domain, section, spans_layers=False), inputs=inputs, mask=section.mask)
