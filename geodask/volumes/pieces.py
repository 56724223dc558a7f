"""Cutting the columns at the edges of the mask, the compartments and the regions, so that no edge moves any rock."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geodask.errors import InputError, collected_warnings
from geodask.fluids.compartments import Divisions
from geodask.geometry.faults import Network
from geodask.geometry.overlay import cut_columns
from geodask.inputs.keys import GridFileSection
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.model.polygons import Outline
from geodask.numerics.arrays import Array
from geodask.reserves.edges import Edges
from geodask.reserves.regions import Patch, Regions
from geodask.reserves.rock import BetweenHorizons
from geodask.volumes.reservoir import Reservoir

# A map that is finer than the grid is read at so many points in all, and at most so many along a cell.
_POINTS, _MOST_ALONG = 2**20, 16
_NEIGHBOURS = np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])
_COLUMN = ["x", "y"]


def regions_and_edges(outlines: Mapping[str, Outline], reservoir: Reservoir) -> tuple[Regions, Edges | None]:
    tiling, divisions = reservoir.framework.tiling.in_dimensions(2), reservoir.fluids.compartments
    grid, mask = tiling.domain.grid, reservoir.framework.mask
    licence = [reservoir.framework.inputs.polygon(mask)] if mask and not isinstance(mask, GridFileSection) else []
    polygons = divisions.polygons if divisions else {}
    network = _network(reservoir) if licence else None
    traces = [fault.trace.vertices for fault in network.faults if not fault.play] if network else []
    cut = cut_columns([*licence, *polygons.values(), *outlines.values()], grid, traces)
    by_maps = _cut_by_maps(grid, reservoir)
    if not len(cut.shares) and by_maps.empty:
        return Regions.of(outlines, grid, tiling.tiles), None

    # A column that receives a piece, or that only a map cuts, is one piece here.
    touched = np.vstack([cut.columns, by_maps[_COLUMN].to_numpy(dtype=np.int64)])
    near = np.unique((touched[:, None] + _NEIGHBOURS).reshape(-1, 2), axis=0)
    whole = cut.whole(near[np.all((near >= 0) & (near < grid.shape), axis=1)])
    in_licence, in_polygons, in_regions = np.split(whole.is_inside, np.cumsum([len(licence), len(polygons)]))
    patches: list[Patch] = [tuple(np.compress(flags, list(outlines)).tolist()) for flags in in_regions.T]
    regions = Regions.of(outlines, grid, tiling.tiles, patches)
    numbers = np.full(len(patches), -1)
    for number, flags in reversed(list(zip(polygons, in_polygons, strict=True))):
        numbers[flags] = number

    pieces = pd.DataFrame(whole.columns, columns=_COLUMN).assign(
        share=whole.shares,
        east=whole.points[:, 0],
        north=whole.points[:, 1],
        polygon=numbers,
        patch=[regions.patches.index(patch) for patch in patches],
        is_cut=(is_cut := np.arange(len(patches)) < len(cut.shares)),
        is_licensed=is_cut & bool(licence),
    )
    pieces = pieces[in_licence.all(axis=0)].merge(by_maps, how="left", on=_COLUMN)
    if network and traces:
        pieces = _on_their_sides(pieces, network)
    return regions, _hosted(pieces, tiling.domain, divisions, reservoir)


def _network(reservoir: Reservoir) -> Network | None:
    """Give the faults, if they pass through the cells."""
    faulting, geometry = reservoir.framework.faulting, reservoir.framework.geometry(1)
    return faulting.network if faulting and isinstance(geometry, BetweenHorizons) else None


def _on_their_sides(pieces: pd.DataFrame, network: Network) -> pd.DataFrame:
    """A piece that a fixed fault parts from its column's centre has the rock of a column on its own side."""
    points, is_near = network.centres(pieces[["east", "north"]].to_numpy() - 0.5), np.zeros(len(pieces), dtype=bool)
    for fault in [each for each in network.faults if not each.play]:
        is_near[fault.trace.near(points, 1.1 * network.cell)] = True
    pieces.loc[is_near, _COLUMN] = network.columns_by(points[is_near], network.as_mapped)
    return pieces.assign(is_cut=pieces["is_cut"] | is_near, shift=pieces["shift"].mask(is_near, 0.0))


def _hosted(pieces: pd.DataFrame, domain: Domain, divisions: Divisions | None, reservoir: Reservoir) -> Edges | None:
    is_mapped = pieces["part"].notna().to_numpy()
    is_cut, columns = pieces["is_cut"].to_numpy() | is_mapped, pieces[_COLUMN].to_numpy()
    shares, shifts = (pieces["share"] * pieces["part"].fillna(1)).to_numpy(), pieces["shift"].fillna(0).to_numpy()
    is_active, hosts = domain.holds(np.pad(columns, ((0, 0), (0, 1)))), columns.copy()
    is_stray = (pieces["is_licensed"] | (pieces["is_flagged"] > 0)).to_numpy() & ~is_active & (shares > 0)
    if not is_active.any():
        return None
    if is_stray.any():
        nearest = KDTree(columns[is_active] + 0.5).query(pieces[["east", "north"]].to_numpy()[is_stray])[1]
        hosts[is_stray], roof = columns[is_active][nearest], _roof(reservoir)
        shifts = shifts + is_stray * (roof[*columns.T[::-1]] - roof[*hosts.T[::-1]])
        # A field has no rock where it has no top. Another study's top may just be cut to its mask.
        is_stray &= np.isfinite(shifts) | (not reservoir.framework.bounds_the_rock)

    groups = np.unique(hosts, axis=0, return_inverse=True)[1]
    counts = (is_active | is_stray) & (shares > 0)
    counts &= np.bincount(groups, is_cut & (is_active | is_stray))[groups] > 0
    numbers = np.zeros((1, len(pieces)), dtype=np.int16)
    if divisions:
        coded = np.where(is_mapped, pieces["coded"].fillna(-1), divisions.coded[:, *columns.T[::-1]])
        numbers = np.where(pieces["polygon"] >= 0, pieces["polygon"], coded).astype(np.int16)
    patches = pieces["patch"].to_numpy()
    if divisions and divisions.borders:
        # The fault itself divides the compartments there, so a column that no other edge cuts stays whole.
        is_at_fault = divisions.borders.flags[*hosts.T[::-1]] & ~is_stray
        is_alike = pd.Series(patches).groupby(groups).transform("nunique").to_numpy() == 1
        is_whole = np.isclose(np.bincount(groups, shares * counts), 1) & (np.bincount(groups, is_stray) == 0)
        counts, shifts = counts & ~(is_at_fault & is_alike & is_whole[groups]), np.where(is_at_fault, 0, shifts)
    found = Edges(hosts[counts], numbers[:, counts], patches[counts], shares[counts], np.nan_to_num(shifts[counts]))
    return found if counts.any() else None


def _roof(reservoir: Reservoir) -> Array:
    """Give the depth (y, x) of the reservoir's top as far as a file tells it, also beyond the mask."""
    reserves = reservoir.reserves
    if (top := reservoir.framework.usual_top()) is not None:
        return top
    if files := [each for each in (reserves.top, reserves.base) if isinstance(each, GridFileSection)]:
        return reserves.down * reservoir.maker.map_of(files[0])[0]
    return np.zeros(reservoir.framework.grid.shape[1::-1])


def _cut_by_maps(grid: Grid, reservoir: Reservoir) -> pd.DataFrame:
    """Give the parts of the columns in which a map of compartments, or of the mask, has more than one value."""
    along = min(_MOST_ALONG, 2 * int(math.sqrt(_POINTS / grid.size) / 2))
    nothing = pd.DataFrame(
        {name: np.empty(0, dtype=np.int64) for name in (*_COLUMN, "coded", "part", "shift", "is_flagged")}
    )
    if along < 2:
        return nothing
    step = np.divide(grid.spacing, along)
    fine, divisions = (
        Grid(np.multiply(grid.shape, along), grid.corners[0] + step / 2, step),
        reservoir.fluids.compartments,
    )
    codes = _finer(reservoir.reserves.compartment_map, fine, along, reservoir, has_codes=True)
    flags = _finer(reservoir.framework.mask, fine, along, reservoir, is_mask=True)
    if codes is None and flags is None:
        return nothing

    shape = (*grid.shape[::-1], along**2)
    numbers = divisions.coded[0, ..., None] if divisions else np.array(-1)
    numbers = np.broadcast_to(numbers if codes is None or not divisions else divisions.numbers_of(codes), shape)
    labels = numbers if flags is None else np.where(flags > 0, numbers, -2)
    y, x = np.nonzero(np.ptp(labels, axis=2))
    points = pd.DataFrame({"x": x.repeat(along**2), "y": y.repeat(along**2), "coded": labels[y, x].ravel()})
    points["shift"] = _relief(x, y, fine, along, reservoir).ravel() if codes is not None else 0.0
    parts = points.groupby([*_COLUMN, "coded"], as_index=False).agg(part=("shift", "size"), shift=("shift", "mean"))
    return parts.assign(part=parts["part"] * (parts["coded"] > -2) / along**2, is_flagged=float(flags is not None))


def _finer(given: object, fine: Grid, along: int, reservoir: Reservoir, **options: bool) -> Array | None:
    """Give (y, x, point); or None for a file that has just a value for each cell."""
    if not isinstance(given, GridFileSection):
        return None
    with collected_warnings(), suppress(InputError):  # it has been read on the grid itself
        values = reservoir.framework.inputs.cell_values(given, fine, "", None, **options)[0]
        return _by_column(values, along) if _is_finer(values, along) else None
    return None


def _by_column(values: Array, along: int) -> Array:
    rows, columns = (count // along for count in values.shape)
    return values.reshape(rows, along, columns, along).swapaxes(1, 2).reshape(rows, columns, -1)


def _is_finer(values: Array, along: int) -> bool:
    """A map at the columns' own centres ends at those of the outermost ones, and says nothing within a column."""
    inner = np.nan_to_num(_by_column(values, along)[1:-1, 1:-1], nan=-1e9)
    return bool(np.ptp(inner, axis=2).any())


def _relief(x: Array, y: Array, fine: Grid, along: int, reservoir: Reservoir) -> Array:
    """Give the top's depth at each point of some columns, less that at their centres. A fault often lies between."""
    within = np.stack(np.meshgrid(np.arange(along), np.arange(along)), axis=-1).reshape(-1, 2)
    offsets = np.vstack([within, [(along - 1) / 2] * 2])
    points = fine.origin + (along * np.column_stack([x, y])[:, None] + offsets) * fine.spacing
    depths = reservoir.framework.top_between_columns(points.reshape(-1, 2)).reshape(points.shape[:2])
    return np.nan_to_num(depths[:, :-1] - depths[:, -1:])
