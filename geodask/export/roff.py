"""A corner-point grid and its properties for RMS."""

from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.export.eclipse import Case
from geodask.export.selection import Selection
from geodask.export.simulator_grid import simulator_grid
from geodask.io.grids import roff


def write_roff(selection: Selection, path: Path) -> None:
    """Write the grid with the selected properties. A realization with volumes gets the Eclipse deck's too."""
    if len(selection.realizations) > 1:
        raise InputError("a ROFF file holds one realization. Choose one, or put {} in -o to get a file for each.")
    source, realization = selection.source, selection.realizations[0]
    case = Case(source, realization) if realization is not None and "terms" in source else None
    grid = case.grid if case else simulator_grid(source, realization)
    properties = {}
    for quantity in selection.quantities:
        values = quantity.read(source.grid.box, realization)
        grid, codes = grid.with_active(np.isfinite(values)), {}
        if source.has_categories(quantity.variable) and quantity.statistic in (None, "most_likely"):
            numbers = source[f"maps/{quantity.variable}"]["category"].to_numpy().tolist()
            codes = quantity.categories or {code: str(code) for code in numbers}
        properties[quantity.name] = grid.ordered(values), codes
    if case:
        added = {keyword: (values, dict[int, str]()) for keyword, values in case.properties.items()}
        added |= {keyword: (numbers, dict(enumerate(names, 1))) for keyword, (numbers, names) in case.regions.items()}
        properties |= {keyword + "_" * (keyword in properties): each for keyword, each in added.items()}
    firsts = sorted({0, *(zone["first"] - 1 for zone in source.zones.values())})
    roff.write_roff(path, grid.cells, np.diff([*firsts, grid.cells.shape[2]]).tolist(), properties)
