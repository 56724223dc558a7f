"""From surfaces and picks to the fields that draw the horizons, and the mean horizons that logs are blocked in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from geodask.engine.runner import Call, Runner
from geodask.errors import InputError, abbreviate, concerning, counted, note, warn
from geodask.framework.horizons.coverage import check_gaps, continued, in_the_field
from geodask.framework.horizons.errors import Modeller
from geodask.framework.horizons.plausibility import check_depths, check_slips
from geodask.framework.keys import FrameworkKeys
from geodask.framework.wells.well import Well
from geodask.geometry.maps import Map, corners_around
from geodask.geometry.picks import Kind, Pick, out_of_order, without_repeats
from geodask.inputs.files import Inputs
from geodask.inputs.keys import GridFileSection
from geodask.kriging.dense import MOST_POINTS
from geodask.model.grid import Box, Grid
from geodask.model.tiling import Tiling
from geodask.model.units import METRES
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.simulation.alternating import Alternating
from geodask.simulation.horizons import IncrementField, Structure
from geodask.simulation.increments import Increment, Ties
from geodask.simulation.method import Problem
from geodask.simulation.spectral import Spectral

# Picks and logs count up to this share of the grid's width beyond its edge.
_MARGIN = 0.5
# So that the rounding of a coordinate does not decide which cells a pick ties, and with that the random numbers.
_LEAST_WEIGHT = 1e-4
_NOTABLE_CROSSING, _MOST_NODES = 0.01, MOST_POINTS // 4


@dataclass(frozen=True, eq=False)
class Interpretation:
    """A field's horizons as they were mapped, before any well ties them."""

    keys: FrameworkKeys
    surfaces: Mapping[str, Map]
    tiling: Tiling
    inputs: Inputs
    deepest_contact: float
    seed: int


@dataclass(frozen=True, eq=False)
class Horizons:
    names: list[str]
    structure: Structure
    fields: dict[str, IncrementField]
    picks: list[Pick]  # all of them, in the grid's frame
    misfits: list[float]  # of each, from its surface
    mean_depths: Array  # (horizon, y, x), on `mean_grid`
    assumed: list[str]  # those with a usual error, since the study gives none and no pick tells it

    @property
    def mean_grid(self) -> Grid:
        return grid_of(self.structure.box, self.structure.grid)

    def on_the_grid(self, values: Array) -> Array:
        """Cut a map on `mean_grid` down to the field's own columns."""
        return values[self.structure.grid.box.slices_in(self.structure.box)[1:]]

    @property
    def exact(self) -> list[str]:
        return [name for name, each in zip(self.names, self.structure.increments, strict=True) if not each.models]


def grid_of(box: Box, grid: Grid) -> Grid:
    return Grid(box.counts[:2], grid.origin + np.multiply(box.start[:2], grid.spacing), grid.spacing)


def tie_horizons(given: Interpretation, wells: Sequence[Well], runner: Runner) -> Horizons:
    keys, frame, tiling = given.keys, given.inputs.frame, given.tiling.in_dimensions(2)
    names, grid = list(keys.horizons), tiling.domain.grid
    surfaces = {names.index(name): surface for name, surface in given.surfaces.items()}
    picks = [replace(pick, position=frame.from_map(pick.position)) for well in wells for pick in well.picks]
    box = _box_around(grid, picks)
    centres = frame.centres(grid_of(box, grid))
    gridded = {number: each.at(centres.reshape(-1, 2)).reshape(centres.shape[:2]) for number, each in surfaces.items()}
    _check_order(names, gridded, box, tiling)
    is_mapped = in_the_field(keys, gridded) if gridded else np.ones(centres.shape[:2], dtype=bool)
    gridded, gaps = continued(keys, gridded, is_mapped)
    check_gaps(keys, gridded, gaps, tiling.domain, grid.box.slices_in(box)[1:], given.deepest_contact)
    picks = _usable(picks, names, is_mapped, grid_of(box, grid))
    modeller = Modeller(
        list(keys.horizons.values()),
        surfaces,
        gridded,
        gaps,
        [_std(name, centres, box, given) for name in names],
        [pick for pick in picks if pick.kind.lies_on_its_horizon],
        tiling.domain,
        frame,
        grid_of(box, grid),
        1 / METRES[given.inputs.unit],
        given.seed,
    )
    increments = _increments(names, modeller, runner)
    untied = [pick for number in surfaces for pick in modeller.untied(number)]
    picks = [replace(pick, kind=Kind.UNTIED) if pick in untied else pick for pick in picks]
    tying = [p for p in picks if p.kind.lies_on_its_horizon and p.kind is not Kind.UNTIED]
    ties = _ties(tying, modeller, is_mapped, box)
    structure = Structure(grid, box, increments, ties, stream_key(given.seed, "horizons"))
    fields = [_field(name, number, structure, tiling, given.seed) for number, name in enumerate(names)]
    misfits = [
        float(p.position[2] - modeller.on_its_map(p.horizon, p.position[None])[0]) if p.horizon in surfaces else np.nan
        for p in picks
    ]
    _tell_of_picks(picks)
    by_field, assumed = {field.name: field for field in fields}, [names[number] for number in modeller.assumed]
    return Horizons(names, structure, by_field, picks, misfits, structure.mean_depths(), assumed)


def _box_around(grid: Grid, picks: list[Pick]) -> Box:
    """Give the grid's box, grown to take in the picks that lie within the margin beyond its edge."""
    places = np.reshape([pick.position[:2] for pick in picks if np.isfinite(pick.position).all()], (-1, 2))
    cells = grid.locate(places)
    width = np.mean(np.multiply(grid.shape, grid.spacing))
    reach = grid.in_cells(np.full(2, _MARGIN * width))
    beyond = cells[grid.box.grown(reach).holds(cells) & ~grid.box.holds(cells)]
    return Box.around(np.vstack([grid.box.start, np.array(grid.box.stop) - 1, beyond - [2, 2, 0], beyond + [2, 2, 0]]))


def _check_order(names: list[str], gridded: dict[int, Array], box: Box, tiling: Tiling) -> None:
    inner = tiling.domain.grid.box.slices_in(box)[1:]
    for upper, lower in pairwise(gridded):
        thickness = tiling.domain.active_values((gridded[lower] - gridded[upper])[inner][None])
        crossed = np.count_nonzero(thickness < -0.01) / max(np.isfinite(thickness).sum(), 1)
        if crossed > 0.9:
            raise InputError(
                f"horizons: {names[lower]} lies above {names[upper]} in {crossed:.0%} of the cells. List the horizons "
                'from the top down, as depths; or add holds = "elevation".'
            )
        if crossed > _NOTABLE_CROSSING:
            warn(
                f"horizons: {names[lower]} lies above {names[upper]} in {crossed:.0%} of the cells, where the "
                f"zone pinches out."
            )


def _usable(picks: list[Pick], names: list[str], is_mapped: Array, grid: Grid) -> list[Pick]:
    """Mark the picks that lie off the maps, or where their horizon already has one."""
    marked = []
    for pick in picks:
        if pick.kind.lies_on_its_horizon:
            cell = grid.locate(pick.position[None, :2])
            if not (grid.box.holds(cell)[0] and is_mapped[cell[0, 1], cell[0, 0]]):
                pick = replace(pick, kind=Kind.OUTSIDE)
        marked.append(pick)
    reach = 0.5 * min(grid.spacing)
    marked = without_repeats(marked, reach)
    for well in dict.fromkeys(pick.well for pick in marked):
        if pair := out_of_order([pick for pick in marked if pick.well == well], reach):
            upper, lower = (f"{names[pick.horizon]} at {pick.position[2]:.1f}" for pick in pair)
            raise InputError(
                f"wells: {well} has {upper}, below {lower}. Correct the picks, or the order of [horizons]."
            )
    return marked


def _increments(names: list[str], modeller: Modeller, runner: Runner) -> list[Increment]:
    for number, name in enumerate(names):
        with concerning(f"horizons.{name}"):
            modeller.check_picks(number)
    check_depths(names, modeller)
    check_slips(names, modeller)
    found: list[Any] = []
    for number, name in enumerate(names):
        with concerning(f"horizons.{name}"):
            found.append(modeller.increment(number))
    unstated = [name for n, name in enumerate(names) if modeller.sections[n].std is None and modeller.is_exact(n)]
    if unstated:
        warn(
            f"structure is missing from the range: there is no std and no pick for {abbreviate(unstated)}. Give a std."
        )
    if usual := [f"{names[number]} ± {modeller.usual_error(number):.2g}" for number in modeller.assumed]:
        warn(
            f"horizons: the picks say nothing of the error between the wells, since they are too few or the surfaces "
            f"are tied to them. So a usual error is assumed: {abbreviate(usual)}. Give a std if you know better."
        )
    calls = {n: Call(f"horizons.{names[n]}", each) for n, each in enumerate(found) if callable(each)}
    inferred = dict(zip(calls, runner.call("Inferring the horizons", list(calls.values())), strict=True))
    return [inferred.get(number, each) for number, each in enumerate(found)]


def _std(name: str, centres: Array, box: Box, mapped: Interpretation) -> Array | None:
    given = mapped.keys.horizons[name].std
    if not isinstance(given, GridFileSection):
        return None if given is None else np.full(centres.shape[:2], given)
    domain = mapped.tiling.in_dimensions(2).domain
    with concerning(f"horizons.{name}: std"):
        values = mapped.inputs.grid_values(given, domain, mapped.inputs.unit)[0]
        if values.min() < 0 or not values.any():
            raise InputError(f"{given.path} runs from {values.min():g} to {values.max():g}. Give a map of 0 or more.")
    margins = [(-box.start[axis], box.stop[axis] - domain.grid.shape[axis]) for axis in (1, 0)]
    return np.pad(values, margins, mode="edge")


def _ties(picks: list[Pick], modeller: Modeller, is_mapped: Array, box: Box) -> Ties:
    """Tie each pick to the mapped cells around it, with the weights that interpolate between their centres."""
    grid, places = modeller.domain.grid, np.reshape([pick.position for pick in picks], (-1, 3))
    in_cells = (places[:, :2] - grid.origin) / grid.spacing - box.start[:2]
    corners, weights = corners_around(in_cells, np.array(box.counts[:2]))
    weights = np.where(is_mapped[corners[..., 1], corners[..., 0]] & (weights > _LEAST_WEIGHT), weights, 0)
    rows, slots = np.nonzero(weights)
    nodes, columns = np.unique(corners[rows, slots], axis=0, return_inverse=True)
    if len(nodes) > _MOST_NODES:
        raise InputError(
            f"horizons: the picks touch {len(nodes):,} cells, and the limit is {_MOST_NODES:,}. Use larger cells."
        )
    matrix = np.zeros((len(picks), len(nodes)))
    np.add.at(matrix, (rows, columns), (weights / weights.sum(axis=1, keepdims=True))[rows, slots])
    horizons, expected = np.array([pick.horizon for pick in picks], dtype=int), np.zeros(len(picks))
    for number in np.unique(horizons).tolist():
        own = places[horizons == number]
        expected[horizons == number] = modeller.expected(number, own) + modeller.corrected(number, own)
    cells = np.pad(nodes, ((0, 0), (0, 1))) + box.start
    return Ties(horizons, places[:, 2], places[:, 2] - expected, cells, matrix)


def _field(name: str, number: int, structure: Structure, tiling: Tiling, seed: int) -> IncrementField:
    models, method = structure.increments[number].models, None
    if models:
        problem = Problem(structure.grid, models[0], structure.ties.nodes, tiling.tile)
        method = Alternating(problem, models, Spectral) if len(models) > 1 else Spectral(problem)
    return IncrementField(f"increment of {name}", structure, number, method, stream_key(seed, "horizon", name))


def _tell_of_picks(picks: list[Pick]) -> None:
    for kind in Kind:
        wells = [pick.well for pick in picks if pick.kind is kind]
        if wells and kind not in (Kind.PLAIN, Kind.UNTIED):
            tell = warn if kind is Kind.UNPLACED else note
            tell(f"{counted(len(wells), 'pick')} of {abbreviate(dict.fromkeys(wells))}: {kind.value}.")
