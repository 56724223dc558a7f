"""The grid of a field: columns that cover its surfaces, and the layers of all its zones, counted from the top."""

import math
from collections.abc import Mapping

import numpy as np

from geodask.errors import InputError, note
from geodask.framework.horizons.coverage import in_the_field, outlining
from geodask.framework.keys import FrameworkKeys, GridSection
from geodask.framework.zones import zones_of
from geodask.geometry.maps import LatticeMap, Map, Surface
from geodask.model.domain import Domain
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array

_MOST_COLUMNS = 5_000_000  # its surfaces are held whole
_SAME_SIZE = 5e-4  # files round their coordinates
# Of a grid with no spacing: the most columns that follow a map's nodes, their number otherwise, and the most cells.
_MOST_NODES, _USUAL_COLUMNS, _MOST_CELLS = 160_000, 40_000, 1_600_000


def field_section(
    keys: FrameworkKeys, section: GridSection, surfaces: Mapping[str, Surface], first: Map | None
) -> GridSection:
    """Give the section that a 3-D study would have. `first` is the map of the first surface, in depth or in time."""
    layers = sum(zone.layers for zone in zones_of(keys).values())
    if section.stratigraphic:
        raise InputError("a field takes its layers from [zones]. Remove stratigraphic.")
    spacing = section.spacing * 2 if section.spacing and len(section.spacing) == 1 else section.spacing
    if any(len(given or [0, 0]) != 2 for given in (section.shape, section.origin, spacing)):
        raise InputError("grid: in a field, shape, origin and spacing have two numbers each. [zones] give the layers.")
    if first and not (section.shape or section.origin):
        names = list(keys.horizons)
        outlines = [[surfaces[names[number]] for number in needed] for needed in outlining(keys)]
        section = laid_over(first, outlines, section, layers)
        spacing = section.spacing
    if not (section.shape and section.origin and spacing):
        raise InputError(
            "grid: give shape, origin and spacing; or neither shape nor origin, and a horizon with a path for it to "
            "follow."
        )
    _check_size(section.shape)
    changes = {"shape": [*section.shape, layers], "origin": [*section.origin, 1.0], "spacing": [*spacing, 1.0]}
    return section.model_copy(update=changes)


def laid_over(
    first: Map, outlines: list[list[Surface]], section: GridSection, layers: int | None = None
) -> GridSection:
    """Give the section with its columns. With no spacing, the first map's nodes are among them, unless too many.

    A field, which has `layers`, divides a coarse map further: its faults and wells lie between the nodes.
    """
    frame = Frame(outlines[0][0].rotation if section.rotation is None else section.rotation)
    area, most = np.ptp(frame.from_map(first.outermost()), axis=0).prod(), min(_MOST_NODES, _MOST_CELLS / (layers or 1))
    spacing, on_nodes = np.resize(section.spacing or math.sqrt(area / min(_USUAL_COLUMNS, most)), 2), False
    if isinstance(first, LatticeMap) and not section.spacing and first.rotation == frame.rotation:
        steps = np.linalg.norm(first.steps, axis=1)
        if on_nodes := (nodes := max(area / steps.prod(), 1)) <= most:
            parts = min(math.ceil(math.sqrt(_USUAL_COLUMNS / nodes)), int(math.sqrt(most / nodes)))
            spacing = steps / (parts if layers else 1)
    shape, origin, sizes = _covering(outlines, spacing, frame, on_nodes)
    _check_size(shape)
    return section.model_copy(update={"shape": shape, "origin": origin, "spacing": sizes, "rotation": frame.rotation})


def _check_size(shape: list[int]) -> None:
    if (columns := math.prod(shape)) > _MOST_COLUMNS:
        raise InputError(
            f"grid.spacing: the field would have {shape[0]:,} × {shape[1]:,} = {columns:,} columns, and the limit is "
            f"{_MOST_COLUMNS:,}. Use larger cells, and check that the maps are in grid.unit."
        )


def _covering(
    outlines: list[list[Surface]], spacing: Array, frame: Frame, on_nodes: bool
) -> tuple[list[int], list[float], list[float]]:
    """Give the shape, the origin and the spacing of a grid that spans what each set of surfaces has in common.

    Its cells are stretched a little to a whole number, since a part of a cell more or less would be rock.
    """
    boxes = []
    for surfaces in outlines:
        local = [frame.from_map(surface.outermost()) for surface in surfaces]
        low, high = np.max([each.min(axis=0) for each in local], 0), np.min([each.max(axis=0) for each in local], 0)
        boxes += [low, high] if np.all(low <= high) else []
    extent, middle = np.ptp(boxes, axis=0) + on_nodes * spacing, (np.min(boxes, axis=0) + np.max(boxes, axis=0)) / 2
    shape = np.maximum(np.round(extent / spacing + 1e-6), 1)
    if np.any(is_off := (np.abs(extent / shape / spacing - 1) > _SAME_SIZE) & (extent > 0)):
        spacing = np.where(is_off, (extent / shape).round(6), spacing)
        note(f"grid: the cells are {spacing[0]:.5g} by {spacing[1]:.5g}, so that a whole number spans the surfaces.")
    origin = frame.to_map(middle - (shape - 1) * spacing / 2)
    return [int(count) for count in shape], origin.round(6).tolist(), spacing.tolist()


def where_defined(keys: FrameworkKeys, domain: Domain, surfaces: Mapping[str, Surface], frame: Frame) -> Domain:
    """A column is active where the reservoir's top is defined, or the top and the base of any zone."""
    grid, centres = domain.grid, frame.centres(domain.grid).reshape(-1, 2)
    values = {list(keys.horizons).index(name): surface.at(centres) for name, surface in surfaces.items()}
    for (name, surface), own in zip(surfaces.items(), values.values(), strict=True):
        if np.isnan(own).all():
            found, wanted = (
                ", ".join(f"{at:.0f}" for at in each.mean(axis=0)) for each in (surface.outermost(), centres)
            )
            raise InputError(
                f"horizons.{name}: it lies around ({found}), and has no cell in common with the grid around "
                f"({wanted}). Give them all in the same coordinates."
            )
    flags = in_the_field(keys, values).reshape(grid.areal().box.array_shape)
    if flags.all():
        return domain
    masked = domain.flags if domain.outline is None else domain.areal().active(grid.areal().box)
    return Domain(grid, flags=flags if masked is None else flags & masked)
