"""The box of a corner-point grid: its I, J and K, with cells of their mean size in plan."""

from typing import Any

import numpy as np

from geodask.errors import InputError, concerning
from geodask.geometry.warping import WarpedFrame
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.stages.zones.layout import layer_ranges
from geodask.study.inputs import Inputs
from geodask.study.keys import GridFileSection


def corner_point_domain(study: Any, inputs: Inputs) -> Domain:
    """A cell is active if the file says so, the mask has it, and it lies in a zone."""
    section = study.grid
    given = [
        f"grid.{key}" for key in ("shape", "origin", "spacing", "rotation", "stratigraphic") if getattr(section, key)
    ]
    given += [key for key in ("horizons", "data", "surfaces", "province") if getattr(study, key)]
    if given:
        raise InputError(f"{given[0]}: grid.path gives all the geometry, and [wells] the logs. Remove it.")
    with concerning("grid.path"):
        cells = inputs.corner_points(section.path)
    inputs.frame = frame = WarpedFrame.of(cells)
    grid, flags = Grid(cells.shape, (0, 0, 1), (*frame.spacing, 1)), np.zeros_like(cells.active)
    for name, layers in layer_ranges(study, cells.shape[2]).items():
        if layers.stop > cells.shape[2]:
            raise InputError(f"zones.{name}.layers: {section.path} has only {cells.shape[2]} layers. Correct them.")
        flags[layers] = cells.active[layers]
    _check_net_to_gross(study.reserves, Domain(grid, flags=flags), inputs)
    with concerning("grid.mask"):
        masked = inputs.domain(grid, section.mask).active(grid.box)
    return Domain(grid, flags=flags if masked is None else flags & masked)


def _check_net_to_gross(reserves: Any, domain: Domain, inputs: Inputs) -> None:
    """A simulator's PORO is that of the net rock, so without its NTG there would be too many pores."""
    if reserves is None or "net_to_gross" in reserves.model_fields_set:
        return
    porosity = reserves.porosity
    if not (isinstance(porosity, GridFileSection) and inputs.has_property(porosity.path, "NTG")):
        return
    with concerning("reserves.porosity"):
        shares = domain.active_values(
            inputs.cell_values(GridFileSection(path=porosity.path, column="NTG"), domain.grid)
        )
    if np.any(shares < 1) and not any(each.net_to_gross is not None for each in reserves.compartments.values()):
        raise InputError(
            f"reserves.net_to_gross: {porosity.path} has an NTG beside its porosity. Add net_to_gross = "
            f'{{ path = "{porosity.path}", column = "NTG" }}; or net_to_gross = 1, to count all the rock.'
        )
