"""From surfaces and picks to the fields that draw the horizons, and the mean horizons that logs are blocked in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from geodask.engine.runner import Call, Runner
from geodask.errors import InputError, abbreviate, concerning, counted, note, warn
from geodask.framework.faults.faulted import Faults
from geodask.framework.faults.throws import Throws
from geodask.framework.horizons.conditioning import conditioned, no_ties, tying_picks
from geodask.framework.horizons.conversion import Conversion
from geodask.framework.horizons.converted_errors import ConvertedErrors, Converting
from geodask.framework.horizons.coverage import check_gaps, continued, in_the_field
from geodask.framework.horizons.errors import Modeller
from geodask.framework.horizons.movement import Moving
from geodask.framework.horizons.numbers import middles_of
from geodask.framework.horizons.plausibility import check_depths, check_slips, lone_picks
from geodask.framework.keys import FrameworkKeys
from geodask.framework.wells.well import Well
from geodask.geometry.along_pillars import AlongPillars
from geodask.geometry.maps import Surface
from geodask.geometry.picks import FLAT, Kind, Pick, out_of_order, without_repeats
from geodask.inputs.files import Inputs
from geodask.inputs.keys import GridFileSection
from geodask.model.frame import Frame
from geodask.model.grid import Box, Grid
from geodask.model.tiling import Tiling
from geodask.model.units import METRES
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.reserves.blocks import Faulting
from geodask.reserves.terms import Drawn
from geodask.simulation.alternating import Alternating
from geodask.simulation.horizons import ErrorField, Stacking, Structure
from geodask.simulation.increments import Increment, Source
from geodask.simulation.method import Problem
from geodask.simulation.spectral import Spectral

# Picks and logs count up to this share of the grid's width beyond its edge.
_MARGIN = 0.5
_NOTABLE_CROSSING = 0.01
LEAST_CUT = 3.0  # metres of throw, below which a fault leaves a pick as it is


@dataclass(frozen=True, eq=False)
class Interpretation:
    """A field's horizons as they were mapped, before any well ties them."""

    keys: FrameworkKeys
    surfaces: Mapping[str, Surface]  # in depth
    tiling: Tiling
    inputs: Inputs
    deepest_contact: float
    seed: int
    conversion: Conversion | None = None  # by which some of the surfaces were made
    faults: Faults | None = None
    pillars: AlongPillars | None = None  # of the corner-point grid whose surfaces these are

    @property
    def frame(self) -> Frame:
        """That which leads from the grid to the surfaces and the wells."""
        return self.pillars or self.inputs.frame


@dataclass(frozen=True, eq=False)
class Horizons:
    names: list[str]
    structure: Structure
    fields: dict[str, ErrorField]
    picks: list[Pick]  # all of them, in the grid's frame
    misfits: list[float]  # of each, from its surface
    mean_depths: Array  # (horizon, y, x), on `mean_grid`
    assumed: list[str]  # those with a usual error, since the study gives none and no pick tells it
    exact: list[str]
    moving: Moving | None
    faulting: Faulting | None  # given the wells
    lone: Mapping[Pick, float]  # the picks that no other agrees with, and how much deeper each is than they put it

    @property
    def mean_grid(self) -> Grid:
        return grid_of(self.structure.box, self.structure.grid)

    def on_the_grid(self, values: Array) -> Array:
        """Cut a map on `mean_grid` down to the field's own columns."""
        return values[self.structure.grid.box.slices_in(self.structure.box)[1:]]

    def error_of(self, number: int) -> float:
        """Give the usual size of an increment's smooth errors, away from the wells."""
        return float(np.nanmean(self.structure.spread(number)))

    def stacking(self, first_tile: Box | None = None) -> Stacking:
        return Stacking(self.structure, list(self.fields), self.names, first_tile)


def grid_of(box: Box, grid: Grid) -> Grid:
    return Grid(box.counts[:2], grid.origin + np.multiply(box.start[:2], grid.spacing), grid.spacing)


def tie_horizons(given: Interpretation, wells: Sequence[Well], runner: Runner) -> Horizons:
    keys, frame, tiling = given.keys, given.frame, given.tiling.in_dimensions(2)
    names, grid, metre = list(keys.horizons), tiling.domain.grid, 1 / METRES[given.inputs.unit]
    surfaces = {names.index(name): surface for name, surface in given.surfaces.items()}
    picks = [replace(pick, position=frame.from_map(pick.position)) for well in wells for pick in well.picks]
    box = _box_around(grid, picks)
    centres = frame.centres(wider := grid_of(box, grid))
    gridded = {number: each.at(centres.reshape(-1, 2)).reshape(centres.shape[:2]) for number, each in surfaces.items()}
    _check_order(names, gridded, box, tiling)
    is_mapped = in_the_field(keys, gridded) if gridded else np.ones(centres.shape[:2], dtype=bool)
    gridded, gaps = continued(keys, gridded, is_mapped)
    check_gaps(keys, gridded, gaps, tiling.domain, grid.box.slices_in(box)[1:], given.deepest_contact)
    throws = given.faults.throws if given.faults else None
    picks = _usable(_with_fault_cuts(picks, wells, throws, metre) if throws else picks, names, is_mapped, wider)
    on_horizons = [pick for pick in picks if pick.kind.lies_on_its_horizon]

    sections, stds = list(keys.horizons.values()), [_std(name, "std", centres, box, given) for name in names]
    if converted := _converted_errors(given, on_horizons, centres, box):
        sections, stds = converted.in_depth(stds)
    slack = throws.slack if throws and throws.is_uncertain else None
    modeller = Modeller(
        sections, surfaces, gridded, gaps, stds, on_horizons, tiling.domain, frame, wider, metre, given.seed, slack
    )
    modeller.pillars = given.pillars
    increments, of_times = _increments(names, modeller, runner), dict[int, Source]()
    if converted:
        increments, of_times = converted.shared_out(increments, [modeller.model(n) for n in range(len(names))])
    moving = _moving(given, converted)
    untied = [pick for number in surfaces for pick in modeller.untied(number) if not (moving or of_times)]
    picks = [replace(pick, kind=Kind.UNTIED) if pick in untied else pick for pick in picks]

    untied_yet = Structure(
        grid, box, increments, no_ties(), list(of_times.values()), moving, 0.0, stream_key(given.seed, "horizons")
    )
    structure, moving = conditioned(untied_yet, moving, wells, picks, modeller, is_mapped, throws, names)
    labels = [*names, *(f"time of {names[number]}" for number in of_times)]
    fields = [_field(label, number, structure, tiling, given.seed) for number, label in enumerate(labels)]
    _tell_of_picks(picks)
    faulting = given.faults.faulting if given.faults else None
    if faulting and moving and moving.throws:
        positions = moving.drawn[moving.first_fault :]
        faulting = replace(faulting, positions=positions, central=middles_of(positions))
    return Horizons(
        names,
        structure,
        {field.name: field for field in fields},
        picks,
        _misfits(picks, modeller),
        structure.mean_depths(),
        [names[number] for number in modeller.assumed],
        [name for number, name in enumerate(names) if _is_exact(number, structure, given)],
        moving,
        faulting,
        _lone(structure, picks, names, surfaces, metre),
    )


def _misfits(picks: list[Pick], modeller: Modeller) -> list[float]:
    places, misfits = np.reshape([pick.position for pick in picks], (-1, 3)), np.full(len(picks), np.nan)
    for number in modeller.surfaces:
        own = np.flatnonzero([pick.horizon == number for pick in picks])
        misfits[own] = places[own, 2] - modeller.on_its_map(number, places[own])
    return misfits.tolist()


def _with_fault_cuts(picks: list[Pick], wells: Sequence[Well], throws: Throws, metre: float) -> list[Pick]:
    """A change of zone in a fault's heave is on the fault, and on no horizon. A flat well's may be anywhere near."""
    paths = {well.name: well.placed.path if well.placed else well.path for well in wells}
    places = np.nan_to_num(np.reshape([pick.position[:2] for pick in picks], (-1, 2)), nan=1e12)
    within, near = (throws.may_cut(places, margin, LEAST_CUT * metre) for margin in (0, throws.network.cell / 4))

    def is_cut(row: int, pick: Pick) -> bool:
        path = paths[pick.well]
        is_flat = near[row] and path is not None and path.inclination(pick.depth) > FLAT
        return pick.kind.lies_on_its_horizon and bool(within[row] or is_flat)

    return [replace(pick, kind=Kind.FAULTED) if is_cut(row, pick) else pick for row, pick in enumerate(picks)]


def _converted_errors(given: Interpretation, picks: list[Pick], centres: Array, box: Box) -> ConvertedErrors | None:
    if not ((conversion := given.conversion) and conversion.cake.layers):
        return None
    names, grid = list(given.keys.horizons), grid_of(box, given.tiling.domain.grid.areal())
    times, velocities = (
        {n: std for n in conversion.times if (std := _std(names[n], key, centres, box, given)) is not None}
        for key in ("time_std", "velocity_std")
    )
    sections, picked = list(given.keys.horizons.values()), [pick.horizon for pick in picks]
    return ConvertedErrors(conversion, Converting.of(conversion, grid, centres), sections, times, velocities, picked)


def _moving(given: Interpretation, converted: ConvertedErrors | None) -> Moving | None:
    numbers = converted.conversion.numbers if converted else []
    converting = converted.converting if converted and any(isinstance(each, Drawn) for each in numbers) else None
    if given.faults and given.faults.throws.is_uncertain:
        return Moving([*numbers, *given.faults.faulting.positions], converting, given.faults.throws)
    return Moving(numbers, converting, None) if converting else None


def _is_exact(number: int, structure: Structure, given: Interpretation) -> bool:
    """An error of throw or of position is the fault's, and gives the surface none between the faults."""
    conversion = given.conversion
    is_drawn = conversion and any(conversion.is_drawn(x) for x in conversion.cake.layers if x.horizon == number)
    return not (structure.spread(number).any() or is_drawn)


def _lone(
    structure: Structure, picks: list[Pick], names: list[str], mapped: Iterable[int], metre: float
) -> dict[Pick, float]:
    tying, uncertain = tying_picks(picks), [number for number in mapped if structure.spread(number).any()]
    found = {
        tying[row]: miss
        for row, miss in lone_picks(structure, np.array([p.well for p in tying]), uncertain, metre).items()
    }
    for pick, miss in found.items():
        warn(
            f"horizons.{names[pick.horizon]}: no other pick agrees with {pick.well}'s, which lies {abs(miss):.1f} "
            f"{'deeper' if miss > 0 else 'shallower'} than they put it. It is used: check it and the well's datum."
        )
    return found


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
                'from the top down, as depths; or add holds = "elevation", or give a surface in time as time = "FILE".'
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
            f"structure is missing from the range: there is no std and no pick for {abbreviate(unstated)}. Give a std"
            + (", or a time_std and a velocity_std." if any(each.time for each in modeller.sections) else ".")
        )
    if usual := [f"{names[number]} ± {modeller.usual_error(number):.2g}" for number in modeller.assumed]:
        warn(
            f"horizons: the picks say nothing of the error between the wells, since they are too few or the surfaces "
            f"are tied to them. So a usual error is assumed: {abbreviate(usual)}. Give a std if you know better."
        )
    calls = {n: Call(f"horizons.{names[n]}", each) for n, each in enumerate(found) if callable(each)}
    inferred = dict(zip(calls, runner.call("Inferring the horizons", list(calls.values())), strict=True))
    return [inferred.get(number, each) for number, each in enumerate(found)]


def _std(name: str, key: str, centres: Array, box: Box, mapped: Interpretation) -> Array | None:
    given = dict(mapped.keys.horizons[name])[key]
    if not isinstance(given, GridFileSection):
        return None if given is None else np.full(centres.shape[:2], given)
    domain = mapped.tiling.in_dimensions(2).domain
    with concerning(f"horizons.{name}: {key}"):
        values = mapped.inputs.grid_values(given, domain, mapped.inputs.unit if key == "std" else "")[0]
        if values.min() < 0 or not values.any():
            raise InputError(f"{given.path} runs from {values.min():g} to {values.max():g}. Give a map of 0 or more.")
    margins = [(-box.start[axis], box.stop[axis] - domain.grid.shape[axis]) for axis in (1, 0)]
    return np.pad(values, margins, mode="edge")


def _field(name: str, number: int, structure: Structure, tiling: Tiling, seed: int) -> ErrorField:
    models, method = structure.sources[number].models, None
    if models:
        problem = Problem(structure.grid, models[0], structure.ties.nodes, tiling.tile)
        method = Alternating(problem, models, Spectral) if len(models) > 1 else Spectral(problem)
    return ErrorField(f"error of {name}", structure, number, method, stream_key(seed, "horizon", name))


def _tell_of_picks(picks: list[Pick]) -> None:
    for kind in Kind:
        wells = [pick.well for pick in picks if pick.kind is kind]
        if wells and kind not in (Kind.PLAIN, Kind.UNTIED):
            tell = warn if kind is Kind.UNPLACED else note
            tell(f"{counted(len(wells), 'pick')} of {abbreviate(dict.fromkeys(wells))}: {kind.value}.")
