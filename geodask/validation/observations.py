"""What each well measured, in the cells of the grid."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geodask.errors import abbreviate, warn
from geodask.framework.framework import Framework
from geodask.framework.horizons.errors import TIED
from geodask.framework.horizons.tying import Horizons
from geodask.framework.zonation import Zonation
from geodask.geometry.maps import corners_around
from geodask.geometry.picks import Pick
from geodask.model.domain import Domain
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array
from geodask.properties.steps import Blocked
from geodask.validation.wells import Wells

# Misfits below this share of a horizon's stated error are too small for chance: the surface was tied to its picks.
_TIED_SHARE = 0.25


class Picked(NamedTuple):
    horizon: str
    depth: float
    cells: Array  # the four around it
    weights: Array


class Log(NamedTuple):
    """One variable in one zone, or in the whole grid."""

    variable: Blocked
    cells: Array  # of the whole grid
    values: Array

    @property
    def name(self) -> str:
        return self.variable.in_zone.variable if self.variable.in_zone else self.variable.name


class Passage(NamedTuple):
    """The cells of a field that a well goes through."""

    cells: Array
    lengths: Array
    heights: Array
    is_picked: Array  # both ends of the cell's zone, so that its height is a measurement


@dataclass
class Observed:
    picks: list[Picked] = field(default_factory=list)
    logs: list[Log] = field(default_factory=list)
    passage: Passage | None = None

    @property
    def cells(self) -> Array:
        passed = self.passage.cells if self.passage else np.empty((0, 3), dtype=np.int64)
        return np.vstack([*(pick.cells for pick in self.picks), *(log.cells for log in self.logs), passed])


def observations_of(wells: Wells) -> dict[str, Observed]:
    """Whatever two wells share, as a sidetrack does with its parent, is blind for neither and is left out."""
    framework, observed = wells.framework, defaultdict[str, Observed](Observed)
    if horizons := framework.horizons:
        for pick in _blind_picks(horizons, domain := framework.domain.areal()):
            observed[pick.well].picks.append(_picked(pick, horizons.names[pick.horizon], domain, framework))
    passages = _passages(framework.zonation, framework.domain, observed) if framework.zonation else {}
    for name, passage in passages.items():
        observed[name].passage = passage
    for variable in wells.whole.properties.blocked.values():
        if variable.section.method != "kriging" and len(variable.samples):
            logs = (
                _in_a_zone(variable, passages, framework.layers) if variable.in_zone else _in_a_table(variable, wells)
            )
            for name, log in logs.items():
                observed[name].logs.append(log)
    return {name: observed[name] for name in wells.names if name in observed}


def _blind_picks(horizons: Horizons, domain: Domain) -> list[Pick]:
    picks = [pick for pick in horizons.picks if pick.kind.lies_on_its_horizon]
    untested, reach = _untested_horizons(horizons), 0.5 * min(domain.grid.spacing)

    def is_shared(pick: Pick) -> bool:
        others = [other for other in horizons.picks if other.horizon == pick.horizon and other.well != pick.well]
        return any(np.hypot(*(other.position - pick.position)[:2]) < reach for other in others)

    return [
        pick
        for pick in picks
        if horizons.names[pick.horizon] not in untested
        and domain.holds(domain.grid.locate(pick.position[None, :2]))[0]
        and not is_shared(pick)
    ]


def _untested_horizons(horizons: Horizons) -> list[str]:
    tied = []
    for number, name in enumerate(horizons.names):
        pairs = zip(horizons.picks, horizons.misfits, strict=True)
        misfits = np.abs([misfit for pick, misfit in pairs if pick.horizon == number and np.isfinite(misfit)])
        error = horizons.error_of(number)
        if len(misfits) and np.median(misfits) <= min(TIED, _TIED_SHARE * error):
            tied.append(name)
    if tied:
        warn(
            f"the picks of {abbreviate(tied)} are not tested: the surfaces already pass through them, so no well is "
            "blind to its depths. To test the structure, give the surfaces as they were before the tie."
        )
    if horizons.exact:
        warn(f"the picks of {abbreviate(horizons.exact)} are not tested, since those horizons have no error.")
    return tied + horizons.exact


def _picked(pick: Pick, horizon: str, domain: Domain, framework: Framework) -> Picked:
    place = (pick.position[None, :2] - domain.grid.origin) / domain.grid.spacing
    corners, weights = (each[0] for each in corners_around(place, np.array(domain.grid.shape)))
    cells = np.pad(corners, ((0, 0), (0, 1)))
    is_active = domain.holds(cells)
    weights = weights[is_active] / weights[is_active].sum()
    return Picked(horizon, framework.between_centres(pick, cells[is_active], weights), cells[is_active], weights)


def _passages(zonation: Zonation, domain: Domain, observed: dict[str, Observed]) -> dict[str, Passage]:
    passages = {}
    for well, pieces in zonation.pieces.items():
        cells, first, groups = np.unique(zonation.cells_of(pieces), axis=0, return_index=True, return_inverse=True)
        lengths = np.bincount(groups, pieces.lengths)
        heights = np.bincount(groups, pieces.lengths * pieces.heights) / lengths
        picked = {pick.horizon for pick in observed[well.name].picks}
        is_picked = np.array([zone in zonation.ends and set(zonation.ends[zone]) <= picked for zone in zonation.layers])
        passages[well.name] = Passage(cells, lengths, heights, is_picked[pieces.zones[first]])
    if not passages:
        return {}
    every, counts = np.unique(np.vstack([each.cells for each in passages.values()]), axis=0, return_counts=True)
    alone = every[(counts == 1) & domain.holds(every)]
    kept = {name: rows_in(alone, passage.cells) >= 0 for name, passage in passages.items()}
    return {name: Passage(*(array[rows] for array in passages[name])) for name, rows in kept.items() if rows.any()}


def _in_a_zone(variable: Blocked, passages: dict[str, Passage], layers: dict[str, slice]) -> dict[str, Log]:
    assert variable.in_zone is not None and variable.in_zone.log is not None
    blocked = variable.in_zone.log.blocked
    cells = blocked.cells + [0, 0, layers[variable.in_zone.zone].start]
    own = {name: rows_in(passage.cells, cells) >= 0 for name, passage in passages.items()}
    return {name: Log(variable, cells[rows], blocked.values[rows]) for name, rows in own.items() if rows.any()}


def _in_a_table(variable: Blocked, wells: Wells) -> dict[str, Log]:
    data, cells = variable.section.data or wells.whole.source.study.data, variable.places
    assert variable.domain is not None and data is not None
    table = wells.whole.inputs.table(data)
    of_readings = wells.of_rows(table, data)[np.searchsorted(table.lines[:-1], variable.readings.rows)]
    samples = rows_in(cells, variable.domain.grid.locate(variable.readings.coords))
    owners = defaultdict[int, set[str]](set)
    for sample, name in zip(samples.tolist(), of_readings.tolist(), strict=True):
        owners[sample].add(name)
    rows = defaultdict[str, list[int]](list)
    for sample in np.flatnonzero(variable.domain.holds(cells)).tolist():
        if len(owners[sample]) == 1:
            rows[min(owners[sample])].append(sample)
    return {name: Log(variable, cells[own], variable.samples.values[own]) for name, own in rows.items() if name}
