"""Both sides of a fault, along its trace: what an Allan (1989) diagram shows."""

from typing import NamedTuple

import numpy as np

from geodask.errors import InputError, suggest
from geodask.geometry.faults import values_in
from geodask.numerics.arrays import Array

from .field import CONTACTS, Field
from .run import Run

_MOST_AVERAGED = 16
_GAP = 3.0  # cells along the trace, with no face


class Juxtaposition(NamedTuple):
    """Each array ends in the axes (side, place). The left side is first."""

    along: Array
    zones: Array  # (zone, 2, ...): their tops and bases
    contacts: Array  # (contact, ...): NaN where that side has no hydrocarbons
    averaged: int = 0  # realizations, if it is the mean of the stored ones

    @property
    def overlaps(self) -> Array:
        """Give the top and base (2, pair, place) of each zone against each across the fault, or NaN."""
        tops = np.maximum(self.zones[:, None, 0, 0], self.zones[:, 0, 1]).reshape(-1, len(self.along))
        bases = np.minimum(self.zones[:, None, 1, 0], self.zones[:, 1, 1]).reshape(-1, len(self.along))
        return np.where(tops < bases - 1e-3, [tops, bases], np.nan)

    @property
    def leak_point(self) -> tuple[float, float] | None:
        """The place and the depth of the shallowest reservoir against reservoir."""
        depths = np.fmin.reduce(self.overlaps[0])
        return (self.along[np.nanargmin(depths)], np.nanmin(depths)) if np.isfinite(depths).any() else None


def juxtaposition(run: Run, fault: str, realization: int | None = None) -> Juxtaposition:
    """The mean maps blur a fault that moves. Its mean is that of the stored realizations, each at its own position."""
    field = Field(run, realization, is_whole=True)
    names = field.faults.stored.names if field.faults else []
    if fault not in names:
        raise InputError(f"{run.location} has no fault {fault!r}. {suggest(fault, names)}")
    own = _of_one(field, fault)
    if realization is not None or not np.ptp(run["faults"]["position"].values[:, names.index(fault)]):
        return own
    drawn = [_of_one(Field(run, number, is_whole=True), fault) for number in field.realizations[:_MOST_AVERAGED]]
    if not (drawn := [each for each in drawn if len(each.along)]):
        return own
    zones = [
        np.apply_along_axis(lambda x, at=each.along: np.interp(own.along, at, x), -1, each.zones) for each in drawn
    ]
    return own._replace(
        zones=np.ma.masked_invalid(zones).mean(axis=0).filled(np.nan) + 0 * own.zones, averaged=len(drawn)
    )


def _of_one(field: Field, fault: str) -> Juxtaposition:
    assert field.faults
    faces, rows = field.faults.faces_of(fault)
    sides = np.where(faces.across[0, rows] > 0, [[0], [1]], [[1], [0]])
    gaps = np.flatnonzero(np.diff(faces.along[rows]) > _GAP * field.cell_size) + 1

    def parted(values: Array) -> Array:
        return np.insert(np.array(values)[..., sides, rows], gaps, np.nan, axis=-1)

    ends = [(zone.top, zone.base) for zone in field.framework.zones.values()]
    zones = [[faces.extrapolate(field.map(name).values.astype(float))[0] for name in zone] for zone in ends]
    contacts = [values_in(field.contact(key)[1], faces.columns, np.nan) for key in CONTACTS]
    along = np.insert(faces.along[rows], gaps, faces.along[rows[gaps - 1]] + 1e-3)
    return Juxtaposition(along, parted(np.array(zones)), parted(np.array(contacts)))
