"""The box of a corner-point grid: its I, J and K, with cells of their mean size in plan."""

from typing import Any

import numpy as np

from geodask.errors import InputError, concerning
from geodask.geometry.warping import WarpedFrame
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.stages.zones.layout import layer_ranges
from geodask.study.inputs import Inputs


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
    with concerning("grid.mask"):
        masked = inputs.domain(grid, section.mask).active(grid.box)
    return Domain(grid, flags=flags if masked is None else flags & masked)
