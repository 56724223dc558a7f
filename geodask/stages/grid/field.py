"""The grid of a field: columns that cover its first surface, and the layers of all its zones, counted from the top."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geodask.errors import InputError
from geodask.geometry.maps import Map
from geodask.model.domain import Domain
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array
from geodask.stages.grid.keys import GridSection
from geodask.stages.zones.layout import zones_of


def field_section(study: Any, surfaces: Mapping[str, Map]) -> GridSection:
    """Give the section that a 3-D study would have."""
    section, layers = study.grid, sum(zone.layers for zone in zones_of(study).values())
    if study.data or section.stratigraphic:
        raise InputError(
            "a field takes its logs from [wells] and its layers from [zones]. Remove [data] and stratigraphic."
        )
    spacing = section.spacing * 2 if len(section.spacing) == 1 else section.spacing
    if any(len(given) != 2 for given in (section.shape or [0, 0], section.origin or [0, 0], spacing)):
        raise InputError("grid: in a field, shape, origin and spacing have two numbers each. [zones] give the layers.")
    shape, origin, rotation = section.shape, section.origin, section.rotation
    if shape is None or origin is None:
        if shape or origin or not surfaces:
            raise InputError(
                "grid: give both shape and origin; or neither, and a horizon with a path for it to follow."
            )
        first = next(iter(surfaces.values()))
        rotation = first.rotation if rotation is None else rotation
        shape, origin = _covering(first.outermost(), np.array(spacing), Frame(rotation))
    changes = {"shape": [*shape, layers], "origin": [*origin, 1.0], "spacing": [*spacing, 1.0], "rotation": rotation}
    return section.model_copy(update=changes)


def _covering(points: Array, spacing: Array, frame: Frame) -> tuple[list[int], list[float]]:
    """Give the shape and the origin of a grid that spans the points, to the nearest whole cell."""
    local = frame.from_map(points)
    shape = np.maximum(np.round(np.ptp(local, axis=0) / spacing + 1e-6), 1)
    middle = (local.min(axis=0) + local.max(axis=0)) / 2
    origin = frame.to_map(middle - (shape - 1) * spacing / 2)
    return [int(count) for count in shape], origin.round(6).tolist()


def where_defined(domain: Domain, surfaces: Mapping[str, Map], frame: Frame) -> Domain:
    """A column in which any surface is undefined is inactive."""
    grid, centres = domain.grid, frame.centres(domain.grid).reshape(-1, 2)
    flags = np.ones(grid.areal().box.array_shape, dtype=bool)
    for name, surface in surfaces.items():
        flags &= np.isfinite(surface.at(centres)).reshape(flags.shape)
        if not flags.any():
            own, wanted = (
                ", ".join(f"{at:.0f}" for at in each.mean(axis=0)) for each in (surface.outermost(), centres)
            )
            raise InputError(
                f"horizons.{name}: it lies around ({own}), and has no cell in common with the grid around "
                f"({wanted}) and the surfaces above. Give them all in the same coordinates."
            )
    if flags.all():
        return domain
    masked = domain.flags if domain.outline is None else domain.areal().active(grid.areal().box)
    return Domain(grid, flags=flags if masked is None else flags & masked)
