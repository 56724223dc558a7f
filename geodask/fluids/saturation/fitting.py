"""Fitting a saturation-height function to the logs, and keeping what its curves leave of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import fclusterdata

from geodask.errors import InputError, abbreviate, note, warn
from geodask.fluids.compartments import sections_of
from geodask.fluids.contacts import Contacts
from geodask.inference.probes import extent_and_probes
from geodask.numerics.arrays import Array, evenly_chosen
from geodask.numerics.noise import stream_key
from geodask.properties.readings.logs import Logs, Track
from geodask.properties.readings.readings import Readings
from geodask.reserves.curve_fitting import CurveFit, Logged, lateral_correlations
from geodask.reserves.curves import log_quality, mean_saturation
from geodask.reserves.legs import Cutoffs
from geodask.reserves.saturation import ByHeight, Calibration, InWells
from geodask.reserves.scatter import NODES, passing_table
from geodask.reserves.terms import Simulated
from geodask.terms.keys import CompartmentSection, ReservesSection
from geodask.terms.making import FRACTION, TermMaker

_MOST_CELLS, _MOST_WELLS, _MOST_READINGS, _FEWEST_FOR_A_TABLE = 1500, 40, 20_000, 30
FEWEST_FOR_A_CURVE = 3
_SPANNED = 0.75  # of a cell's height: a shorter log does not tell the cell's Sw


@dataclass(frozen=True, eq=False)
class _InCells:
    """The wells' cells. Each array has a number for each of those in `logs`, or NaN."""

    function: ByHeight
    logs: Logs
    track: Track
    reserves: ReservesSection
    contacts: Contacts
    everyone: Readings
    maker: TermMaker

    @cached_property
    def readings(self) -> Array:
        water = self.logs.fraction(self.function.name, self.everyone.sections[self.function.name])
        return np.where(self.logs.counts(self.function.name) & np.isfinite(self.track.tops), water, np.nan)

    @cached_property
    def pores(self) -> Array:
        """Each reading's net pore volume, but for a factor if porosity is no log."""
        return np.where(np.isfinite(self.readings), self.logs.weights[self.function.name], 0)

    @cached_property
    def net(self) -> Array:
        """Each reading's net-to-gross, as far as the logs tell it."""
        names = [name for name in self.reserves.variables_for("porosity") if name in self.logs.weights]
        return np.isfinite(self.readings) * (self.logs.weights[names[0]] if names else self.pores)

    @cached_property
    def water(self) -> Array:
        return self.logs.mean(self.readings, np.maximum(self.pores, 1e-9))

    @cached_property
    def cells(self) -> Array:
        return self.logs.of_cells(self.logs.cells)

    @cached_property
    def spans(self) -> Array:
        tops, bases = np.full((2, len(self.cells)), np.nan)
        is_logged = np.isfinite(self.readings)
        np.fmin.at(tops, self.logs.groups[is_logged], self.track.tops[is_logged])
        np.fmax.at(bases, self.logs.groups[is_logged], self.track.bases[is_logged])
        return np.array([tops, np.maximum(bases, tops + 1e-3)])

    @cached_property
    def compartments(self) -> Array:
        return self.logs.of_cells(self.contacts.compartments_at(self.logs))

    def levels(self, probability: float) -> Array:
        return self.logs.of_cells(self.contacts.depths(self.logs, probability))

    def blocked(self, name: object) -> Array:
        if not isinstance(name, str) or not (logs := self.everyone.logs.get(name)):
            return np.full(len(self.cells), np.nan)
        return self.everyone.blocked_at(name, self.cells * [1, 1, logs.coords.shape[1] == 3])

    @cached_property
    def kinds(self) -> Array:
        function, layers = self.function, self.cells[:, 2]
        kinds = function.zone_of_layer[layers.clip(0, len(function.zone_of_layer) - 1)] * float(function.shape[1])
        if function.facies:
            codes = self.blocked(function.facies.variable)
            kinds += np.where(
                np.isin(codes, function.facies.codes), np.searchsorted(function.facies.codes, codes), np.nan
            )
        return kinds

    @cached_property
    def porosity(self) -> Array:
        """Where a well has Sw and no porosity, that of the other wells stands in."""
        reserves, maker, porosity = self.reserves, self.maker, np.full(len(self.cells), np.nan)
        for number, own in enumerate([CompartmentSection(), *sections_of(reserves, self.contacts.compartments)], -1):
            if np.any(rows := self.compartments == number):
                term = maker.build("porosity", given := reserves.term_in(own, "porosity"), FRACTION)
                logged = self.blocked(given) * (term.scale if isinstance(term, Simulated) else 1.0)
                porosity[rows] = np.where(np.isnan(logged), maker.usual_at(term, self.cells), logged)[rows]
        return porosity

    @cached_property
    def quality(self) -> Array:
        permeability = self.function.permeability
        return log_quality(
            self.porosity, self.blocked(permeability.variable) if isinstance(permeability, Simulated) else None
        )

    @cached_property
    def is_used(self) -> Array:
        """Leave out the compartments that have another Sw, unless only they have logs."""
        reserves = self.reserves
        given = [reserves.term_in(own, "water_saturation") for own in sections_of(reserves, self.contacts.compartments)]
        is_used = np.isin(self.compartments, [n for n, each in enumerate(given) if each == self.function.name])
        return np.isfinite(self.water) & (is_used if np.any(is_used & np.isfinite(self.water)) else ~is_used)


def fitted_to_the_logs(
    function: ByHeight,
    fitted: Array,
    reserves: ReservesSection,
    contacts: Contacts,
    readings: Readings,
    maker: TermMaker,
) -> ByHeight:
    logs = readings.logs.get(function.name)
    if not (logs and logs.track and np.isfinite(levels := contacts.depths(logs, 0.5)).any()):
        raise InputError(
            "there is no contact, or no log of Sw with depths, to fit a curve to. Give both; or give the curve, as in "
            "curve = { irreducible = 0.15, entry_height = 1, exponent = 0.7 }."
        )
    wells, levels = _InCells(function, logs, logs.track, reserves, contacts, readings, maker), logs.of_cells(levels)
    (tops, bases), grid = wells.spans, maker.framework.grid
    # A contact that the run finds may lie deeper than expected, so some of the water leg is kept for the fit.
    margin = np.max(np.nan_to_num(levels - tops, posinf=0, neginf=0), initial=0) / 4
    is_usable = wells.is_used & np.isin(wells.kinds, fitted) & np.isfinite(wells.quality + levels)
    rows = evenly_chosen(
        np.flatnonzero(is_usable & (tops < np.maximum(wells.levels(0.999), levels + margin))), _MOST_CELLS
    )
    if np.count_nonzero(is_above := tops[rows] < levels[rows]) < FEWEST_FOR_A_CURVE:
        raise InputError(
            "too few cells above the contact have Sw, with porosity and any facies, to fit a curve. Check the contact, "
            "or give a curve."
        )

    own, cells = np.searchsorted(fitted, wells.kinds[rows]), wells.cells[rows]
    groups, sites = _sites(logs.of_cells(logs.track.wells)[rows], cells[:, :2] * grid.steps[:2])
    heights = np.where(logs.track.heights > 0, logs.track.heights, np.inf)
    shares = np.minimum(logs.add_up(np.isfinite(wells.readings) / heights), 1) if logs.pieces else 1.0
    weights = shares * np.maximum(logs.mean(wells.net, np.isfinite(wells.readings)) * wells.porosity, 0.002)
    logged = Logged(wells.water[rows], tops[rows], bases[rows], wells.quality[rows], weights[rows], own, groups, sites)
    _tell_of_unseen(function, fitted, own[is_above])
    slope = 1.0 if function.permeability else None if np.ptp(logged.quality) > 1e-6 else 0.0
    extent, probes = extent_and_probes(maker.framework.domain.areal())
    fit = CurveFit.of(logged, levels[rows], fitted % function.shape[1], slope, extent[:2].mean())

    stream, columns = (
        stream_key(maker.seed, function.name, "curves"),
        cells[:, :2].clip(0, np.array(grid.shape[:2]) - 1),
    )
    in_wells = InWells(
        fit, fitted, columns, wells.compartments[rows], levels[rows], _unexplained(fit, probes[:, :2]), stream
    )
    is_fitted = np.isin(np.arange(np.prod(function.shape[:2])), fitted)
    tables = _tables(wells, is_usable, fit, fitted, levels)
    calibration = Calibration(is_fitted, sites / fit.reach, grid.steps[:2] / fit.reach, *_spanned(wells), tables)
    return replace(function, in_wells=in_wells, calibration=calibration)


def _sites(wells: Array, places: Array) -> tuple[Array, Array]:
    """Give each cell's well, and where that lies. Of many wells, neighbours count as one."""

    def middles(groups: Array) -> Array:
        return np.column_stack([np.bincount(groups, along) / np.bincount(groups) for along in places.T])

    groups = np.unique(wells, return_inverse=True)[1]
    if groups.max() >= _MOST_WELLS:
        groups = fclusterdata(middles(groups), _MOST_WELLS, "maxclust", method="ward")[groups] - 1
    return groups, middles(groups)


def _unexplained(fit: CurveFit, probes: Array) -> float:
    to_the_field = lateral_correlations(fit.logged.sites, probes, fit.reach).mean(axis=1)
    variance = lateral_correlations(probes, probes, fit.reach).mean() - to_the_field @ np.linalg.solve(
        fit.among_wells, to_the_field
    )
    return float(fit.well_effect * np.sqrt(max(variance, 0)))


def _spanned(wells: _InCells) -> tuple[Array, Array, Array]:
    """Give the cells that a log spans, its depths in them, and the shares that `Calibration` has."""
    logs, track, oil = wells.logs, wells.track, 1 - wells.readings
    logged = np.bincount(logs.groups, np.nan_to_num(track.bases - track.tops) * np.isfinite(oil))
    rows = np.flatnonzero(wells.is_used & (logged >= _SPANNED * logs.of_cells(track.heights)))
    passes = 1.0 * Cutoffs(None, wells.reserves.water_saturation_cutoff).passes_water(wells.readings) + 0 * oil
    shares = [1 - wells.water, *(logs.mean(passes, each) for each in (wells.net, wells.pores, wells.pores * oil))]
    return wells.cells[rows], wells.spans.T[rows], np.nan_to_num(np.transpose(shares)[rows])


def _tables(wells: _InCells, is_usable: Array, fit: CurveFit, fitted: Array, levels: Array) -> Array:
    """Each facies that has enough readings above the contact has its own scatter."""
    cutoff, (zones, count, _) = wells.reserves.water_saturation_cutoff, wells.function.shape
    if cutoff is None:
        return np.zeros((zones * count, 3, 1))
    groups, track = wells.logs.groups, wells.track
    rows = np.flatnonzero(is_usable[groups] & (wells.net > 0) & (track.bases <= levels[groups] + 1e-6))
    rows = (
        evenly_chosen(rows, _MOST_READINGS)
        if len(rows)
        else np.flatnonzero(is_usable[groups] & np.isfinite(wells.readings))
    )
    cells, kinds = groups[rows], wells.kinds[groups[rows]].astype(int)
    curves, heights = (
        fit.curves(fit.best)[np.searchsorted(fitted, kinds)],
        levels[cells] - (track.tops + track.bases)[rows] / 2,
    )
    predicted = mean_saturation(curves, wells.quality[cells], heights, heights)
    places = wells.cells[cells, :2] * wells.maker.framework.grid.steps[:2]
    effects = lateral_correlations(places, fit.logged.sites, fit.reach) @ np.linalg.solve(
        fit.among_wells, fit.effects(fit.best)
    )
    predicted += effects.clip(-1, 1) * predicted * (1 - predicted)
    net = np.maximum(wells.net[rows], 1e-9)
    columns = predicted, wells.readings[rows], track.lengths[rows] * net, wells.pores[rows] / net
    tables = np.empty((count, 3, len(NODES)))
    for number in range(count):
        own = kinds % count == number
        own |= len(np.unique(wells.logs.lines[rows][own])) < _FEWEST_FOR_A_TABLE
        predicted, logged, lengths, porosity = (each[own] for each in columns)
        tables[number] = passing_table(predicted, logged, lengths, porosity, cutoff + 1e-6)
    return np.tile(tables, (zones, 1, 1))


def _tell_of_unseen(function: ByHeight, fitted: Array, seen: Array) -> None:
    zones, facies = np.divmod(fitted, function.shape[1])
    if function.facies and len(unseen := np.setdiff1d(facies, facies[seen])):
        names = abbreviate(function.facies.names[number] for number in unseen)
        warn(
            f"no well has {names} above the contact, so it takes the others' curve at its own porosity. Give it one in "
            f"curves."
        )
    if len(unseen := np.setdiff1d(zones, zones[seen])):
        note(
            f"no well has {abbreviate(function.zones[n] for n in unseen)} above the contact, so it takes the other "
            f"zones' curves."
        )
