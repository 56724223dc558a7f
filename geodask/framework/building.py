"""From the keys of a study to its framework."""

from collections.abc import Mapping

from geodask.engine.runner import Runner
from geodask.errors import InputError
from geodask.framework.between_horizons import BetweenHorizons
from geodask.framework.corner_point import CornerPoint
from geodask.framework.faults.faulted import put_in_faults
from geodask.framework.framework import Framework, PlainBox
from geodask.framework.horizons.conversion import fitted, read_conversion
from geodask.framework.horizons.covering import field_section, where_defined
from geodask.framework.horizons.numbers import MakeNumber
from geodask.framework.horizons.surfaces import check_sign_of, check_units, read_surfaces
from geodask.framework.horizons.tying import Interpretation
from geodask.framework.keys import FrameworkKeys, GridSection
from geodask.framework.moving_grid import MovingGrid
from geodask.framework.tiling import masked_grid, tile
from geodask.framework.wells.reading import Picker, picked_wells
from geodask.framework.wells.well import Well
from geodask.framework.zones import zones_of
from geodask.geometry.maps import Map, Surface
from geodask.inputs.files import Inputs


def build_framework(
    keys: FrameworkKeys, inputs: Inputs, deepest_contact: float, seed: int, make: MakeNumber, runner: Runner
) -> Framework | None:
    """No rock counts below `deepest_contact`, so a surface may be continued there unasked."""
    section = keys.grid
    if keys.wells and not (keys.horizons or (section and section.path)):
        raise InputError(
            "wells: they belong to a field. Add [horizons] and [zones], or grid.path; or give a table in [data] "
            "instead."
        )
    if section is None:
        return None
    wells, pick = picked_wells(keys.wells, keys, inputs) if keys.wells else ([], lambda _: [])
    if section.path and (keys.horizons or keys.faults):
        zones_of(keys)  # to refuse those that do not fit the horizons
        return MovingGrid.of(CornerPoint.read(section.path, keys, inputs, ()), keys, wells, pick, seed, runner)
    if section.path:
        return CornerPoint.read(section.path, keys, inputs, wells)
    if not keys.horizons:
        if section.spacing is None:
            raise InputError("grid.spacing: this key is needed. Add it.")
        domain, inputs = masked_grid(section, inputs)
        tiling = tile(domain, section, spans_layers=False)
        return PlainBox(tiling=tiling, inputs=inputs, mask=section.mask, is_stratigraphic=section.stratigraphic)
    return BetweenHorizons.tied(
        _interpreted(keys, section, inputs, wells, pick, deepest_contact, seed, make), wells, runner
    )


def _interpreted(
    keys: FrameworkKeys,
    section: GridSection,
    inputs: Inputs,
    wells: list[Well],
    pick: Picker,
    deepest_contact: float,
    seed: int,
    make: MakeNumber,
) -> Interpretation:
    names, conversion, faults = list(keys.horizons), read_conversion(keys.horizons, inputs, make), None
    of_depths: Mapping[str, Surface] = read_surfaces(keys.horizons, inputs, wells)
    if conversion.cake.layers:
        first = fitted(conversion, names, [each for well in wells for each in well.picks])
        # Where a flat well leaves a zone, the surfaces say on which side, and only now are they all known.
        conversion = fitted(conversion, names, picks) if (picks := pick(first.surfaces(names, of_depths))) else first
    surfaces = conversion.surfaces(names, of_depths)
    check_units(keys, surfaces, conversion.cake.metre)
    check_sign_of(deepest_contact, surfaces, conversion.cake.metre)
    maps = [of_depths.get(name) or conversion.times.get(number) for number, name in enumerate(names)]
    lead = next((each for each in maps if isinstance(each, Map)), None)
    domain, inputs = masked_grid(field_section(keys, section, surfaces, lead), inputs)
    if keys.faults:
        if surfaces:
            where_defined(keys, domain, surfaces, inputs.frame)  # to refuse a surface that is elsewhere
        faults, of_depths, conversion = put_in_faults(
            keys, of_depths, conversion, wells, domain.grid.areal(), inputs, deepest_contact, seed
        )
        surfaces = conversion.surfaces(names, of_depths)
    tiling = tile(
        where_defined(keys, domain, surfaces, inputs.frame) if surfaces else domain, section, spans_layers=True
    )
    return Interpretation(keys, surfaces, tiling, inputs, deepest_contact, seed, conversion, faults)
