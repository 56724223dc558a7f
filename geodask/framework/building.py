"""From the keys of a study to its framework."""

from geodask.engine.runner import Runner
from geodask.errors import InputError
from geodask.framework.between_horizons import BetweenHorizons
from geodask.framework.corner_point import CornerPoint
from geodask.framework.framework import Framework, PlainBox
from geodask.framework.horizons.covering import field_section, where_defined
from geodask.framework.horizons.surfaces import read_surfaces
from geodask.framework.horizons.tying import Interpretation
from geodask.framework.keys import FrameworkKeys
from geodask.framework.tiling import masked_grid, tile
from geodask.framework.wells.reading import picked_wells
from geodask.inputs.files import Inputs


def build_framework(
    keys: FrameworkKeys, inputs: Inputs, deepest_contact: float, seed: int, runner: Runner
) -> Framework | None:
    """No rock counts below `deepest_contact`, so a surface may be continued there unasked."""
    section = keys.grid
    if keys.wells and not (keys.horizons or (section and section.path)):
        raise InputError(
            "wells: they belong to a field. Add [horizons] and [zones], or grid.path; or give a table in [data] "
            "instead."
        )
    if section is None:
        if keys.horizons:
            raise InputError(
                "grid: a field needs the size of its cells. Add [grid], with spacing = [100, 100] or the like."
            )
        return None
    wells = picked_wells(keys.wells, keys, inputs) if keys.wells else []
    if section.path:
        return CornerPoint.read(section.path, keys, inputs, wells)
    if section.spacing is None:
        raise InputError("grid.spacing: this key is needed. Add it.")
    if not keys.horizons:
        domain, inputs = masked_grid(section, inputs)
        tiling = tile(domain, section, spans_layers=False)
        return PlainBox(tiling=tiling, inputs=inputs, mask=section.mask, is_stratigraphic=section.stratigraphic)
    surfaces = read_surfaces(keys.horizons, inputs, wells)
    domain, inputs = masked_grid(field_section(keys, section, surfaces), inputs)
    tiling = tile(
        where_defined(keys, domain, surfaces, inputs.frame) if surfaces else domain, section, spans_layers=True
    )
    return BetweenHorizons.tied(Interpretation(keys, surfaces, tiling, inputs, deepest_contact, seed), wells, runner)
