"""Tying a structure to the wells: to their picks, to the zones that they run in, and its numbers to both."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geodask.errors import InputError
from geodask.framework.faults.throws import Throws
from geodask.framework.horizons.bounds import Bounds, bounds_along, check_bounds, that_matter
from geodask.framework.horizons.errors import Modeller
from geodask.framework.horizons.movement import Moving
from geodask.framework.horizons.numbers import given_the_wells, spread_of
from geodask.framework.wells.well import Well
from geodask.geometry.faults import Network
from geodask.geometry.maps import corners_around, interpolate
from geodask.geometry.picks import Kind, Pick
from geodask.kriging.dense import MOST_POINTS
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.simulation.horizons import Structure
from geodask.simulation.increments import chains_of
from geodask.simulation.ties import Ties

# So that the rounding of a coordinate does not decide which cells a pick ties, and with that the random numbers.
_LEAST_WEIGHT = 1e-4
_JUST_WITHIN = 0.99  # its column, and so on its side of a fault
_MOST_NODES = MOST_POINTS // 4
_PLAY, _OUT_OF_REACH = (
    0.1,
    60.0,
)  # in metres: what a tie may miss by before it is pasted, and a horizon that no well meets


def no_ties() -> Ties:
    nothing = np.empty(0, dtype=int)
    return Ties(nothing, np.empty((0, 3)), nothing, np.empty(0), np.empty((0, 3), dtype=int), np.empty((0, 0)))


def tying_picks(picks: Sequence[Pick]) -> list[Pick]:
    return [pick for pick in picks if pick.kind.lies_on_its_horizon and pick.kind is not Kind.UNTIED]


def conditioned(
    structure: Structure,
    moving: Moving | None,
    wells: Sequence[Well],
    picks: Sequence[Pick],
    modeller: Modeller,
    is_mapped: Array,
    throws: Throws | None,
    names: Sequence[str],
) -> tuple[Structure, Moving | None]:
    network, lattice, tying = throws.network if throws else None, modeller.grid, tying_picks(picks)
    means = np.tensordot(chains_of(structure.increments).T, [each.mean for each in structure.increments], 1)

    pillars, gridded = modeller.pillars, np.array(list(modeller.gridded.values()))

    def means_at(points: Array) -> Array:
        places = (points - lattice.origin) / lattice.spacing
        if pillars:
            corrections = [interpolate(each, places) for each in means - gridded]
            return np.where(pillars.are_by_steps(points), np.nan, pillars.depths_at(points) + corrections)
        found = (
            network.interpolate(means, lattice, points, network.as_mapped)
            if network
            else [interpolate(x, places) for x in means]
        )
        return np.where(interpolate(1.0 * is_mapped, places, nearest=True) > 0, found, np.nan)

    places = np.reshape([pick.position for pick in tying], (-1, 3))
    horizons, misfits = np.array([pick.horizon for pick in tying], dtype=int), places[:, 2].copy()
    for number in np.unique(horizons).tolist():
        own = places[horizons == number]
        misfits[horizons == number] -= modeller.expected(number, own) + modeller.corrected(number, own)
    largest = max((float(np.abs(each.of_the_top).max()) for each in throws.throws), default=0) if throws else 0
    reach = _OUT_OF_REACH * modeller.metre + np.abs(misfits).max(initial=0) + largest
    bounds = bounds_along(wells, picks, modeller.frame, float(min(lattice.spacing)), means_at, len(names), reach)
    points = np.vstack([places, bounds.points])
    of_bounds = bounds.points[:, 2] - means_at(bounds.points[:, :2])[bounds.horizons, np.arange(len(bounds.sides))]
    nodes, weights = (_through_corners if pillars else _weights)(points[:, :2], modeller, is_mapped, network)
    horizons, sides = np.r_[horizons, bounds.horizons], np.r_[0 * horizons, bounds.sides]
    if pillars:  # a grid keeps its steps and bends between the columns' centres, which only its movement is drawn at
        relief = pillars.depths_at(points[:, :2]) - gridded[:, nodes[:, 1], nodes[:, 0]] @ weights.T
        points[:, 2] -= np.nan_to_num(relief[horizons, np.arange(len(points))])
    ties = Ties(
        horizons,
        points,
        sides,
        np.r_[misfits, of_bounds],
        nodes + structure.box.start,
        weights,
    )

    def tied(ties: Ties) -> Structure:
        play = _PLAY * modeller.metre * bool(moving or structure.others or ties.sides.any())
        return replace(structure, ties=ties, movement=moving, play=play)

    def pruned(found: Structure, bounds: Bounds) -> tuple[Structure, Bounds]:
        if not len(bounds.sides):
            return found, bounds
        flags = that_matter(bounds, found, spread_of(moving.drawn if moving else []))
        return tied(found.ties.where(np.r_[np.ones(len(tying), dtype=bool), flags])), bounds.where(flags)

    found, bounds = pruned(tied(ties), bounds)
    if moving and len(found.ties.sides):
        moving = replace(
            moving, drawn=given_the_wells(moving.drawn, found.log_likelihood(), stream_key(modeller.seed, "numbers"))
        )
        found, bounds = pruned(tied(found.ties), bounds)
    if len(bounds.sides):
        check_bounds(bounds, found, names, modeller.metre)
    return found, moving


def _through_corners(
    points: Array, modeller: Modeller, is_mapped: Array, network: Network | None
) -> tuple[Array, Array]:
    """A moved grid's corner is the mean of the columns that meet there, and a point lies between four corners."""
    assert modeller.pillars is not None
    lattice, sides = modeller.grid, np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
    j, i, shares = modeller.pillars.interfaces.column_of((points - lattice.origin) / lattice.spacing)
    corners = np.column_stack([i, j])[:, None] + _JUST_WITHIN * (sides - 0.5)
    nodes, weights = _weights(lattice.origin + corners.reshape(-1, 2) * lattice.spacing, modeller, is_mapped, network)
    parts = np.where(sides, shares[:, None], 1 - shares[:, None]).clip(0, 1).prod(axis=2)
    return nodes, np.einsum("pc,pcn->pn", parts, weights.reshape(len(points), 4, len(nodes)))


def _weights(points: Array, modeller: Modeller, is_mapped: Array, network: Network | None) -> tuple[Array, Array]:
    """Give the mapped cells of the box around some points, and the weights (point, cell) between their centres."""
    lattice = modeller.grid
    if network:
        corners, weights = network.corners(points, lattice, network.as_mapped)
    else:
        corners, weights = corners_around((points - lattice.origin) / lattice.spacing, np.array(lattice.shape))
    weights = np.where(is_mapped[corners[..., 1], corners[..., 0]] & (weights > _LEAST_WEIGHT), weights, 0)
    rows, slots = np.nonzero(weights)
    nodes, columns = np.unique(corners[rows, slots], axis=0, return_inverse=True)
    if len(nodes) > _MOST_NODES:
        raise InputError(
            f"horizons: the wells touch {len(nodes):,} cells, and the limit is {_MOST_NODES:,}. Use larger cells."
        )
    matrix = np.zeros((len(points), len(nodes)))
    np.add.at(matrix, (rows, columns), (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30))[rows, slots])
    return np.pad(nodes, ((0, 0), (0, 1))), matrix
