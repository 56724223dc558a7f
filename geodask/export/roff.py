"""A corner-point grid and its properties for RMS."""

from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.export.selection import Selection
from geodask.io.grids import roff
from geodask.restoring.flow_model import flow_model


def write_roff(selection: Selection, path: Path) -> None:
    """Write the grid with the selected properties. A realization with volumes gets the Eclipse deck's too."""
    if len(selection.realizations) > 1:
        raise InputError("a ROFF file holds one realization. Choose one, or put {} in -o to get a file for each.")
    source, realization = selection.source, selection.realizations[0]
    if source.has_own_cells:
        raise InputError("this format needs the study's [grid], and these maps have other cells. Choose another.")
    model = flow_model(source, realization) if realization is not None and "terms" in source else None
    grid = model.grid if model else source.framework.simulator_grid(realization)
    properties = {}
    for quantity in selection.quantities:
        values = quantity.read(source.grid.box, realization)
        grid, codes = grid.with_active(np.isfinite(values)), {}
        if source.has_categories(quantity.variable) and quantity.statistic in (None, "most_likely"):
            numbers = source[f"maps/{quantity.variable}"]["category"].to_numpy().tolist()
            codes = quantity.categories or {code: str(code) for code in numbers}
        properties[quantity.name] = grid.ordered(values), codes
    if model:
        added = {keyword: (values, dict[int, str]()) for keyword, values in model.properties.items()}
        added |= {keyword: (numbers, dict(enumerate(names, 1))) for keyword, (numbers, names) in model.regions.items()}
        properties |= {keyword + "_" * (keyword in properties): each for keyword, each in added.items()}
    firsts = sorted({0, *(zone.layers.start for zone in source.framework.zones.values())})
    roff.write_roff(path, grid.cells, np.diff([*firsts, grid.cells.shape[2]]).tolist(), properties)
