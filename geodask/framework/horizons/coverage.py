"""Where a field is mapped, and what becomes of a surface that ends before the others do."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from geodask.errors import InputError, note
from geodask.framework.keys import FrameworkKeys
from geodask.framework.zones import zones_of
from geodask.model.domain import Domain
from geodask.numerics.arrays import Array

# The share of the columns above the contact in which a surface may be continued unasked: ragged edges, fault gaps.
_SLIGHT = 0.05


class Gap(NamedTuple):
    """Where a surface was continued. Both are (y, x)."""

    distances: Array  # from its mapped part, in cells
    is_absent: bool


def outlining(keys: FrameworkKeys) -> list[list[int]]:
    """Give sets of surfaces. The field lies where all of any one are defined: its top, or those that a zone needs."""
    mapped = [number for number, section in enumerate(keys.horizons.values()) if section.has_surface]
    sets = []
    for zone in zones_of(keys).values() if mapped else ():
        top = max((number for number in mapped if number <= zone.top), default=mapped[0])
        sets.append([top, min((number for number in mapped if number >= zone.base), default=mapped[-1])])
    return [sets[0][:1], *sets[1:]] if sets else []


def in_the_field(keys: FrameworkKeys, values: Mapping[int, Array]) -> Array:
    return np.any([np.isfinite(sum(values[number] for number in needed)) for needed in outlining(keys)], axis=0)


def continued(
    keys: FrameworkKeys, gridded: Mapping[int, Array], is_mapped: Array
) -> tuple[dict[int, Array], dict[int, Gap]]:
    """Continue each surface over the field, at the thickness that it has at its nearest mapped cell.

    Between two others it keeps its share of the way instead, so that it moves neither.
    """
    names, leader = list(keys.horizons), outlining(keys)[0][0] if gridded else 0
    depths, gaps = {number: np.where(is_mapped, own, np.nan) for number, own in gridded.items()}, {}
    for number in sorted(gridded, key=lambda number: (number != leader, number < leader, abs(number - leader))):
        if not np.any(missing := is_mapped & np.isnan(depths[number])):
            continue
        is_absent = keys.horizons[names[number]].beyond == "absent"
        above = [depths[other] for other in sorted(gridded, reverse=True) if other < number]
        below = [depths[other] for other in sorted(gridded) if other > number]
        own = gridded[number]
        above = [] if is_absent and number <= leader else above  # a top then sinks to the horizon below
        guesses = [_between(own, upper, lower, is_absent) for upper in above for lower in below]
        guesses += [other + (0 if is_absent else _spread_out(own - other)) for other in above + below]
        for guess in guesses:
            depths[number] = np.where(np.isnan(depths[number]), guess, depths[number])
        if np.isnan(depths[number][is_mapped]).any():
            raise InputError(
                f"horizons.{names[number]}: it has no cell in common with the grid and the other surfaces. Give them "
                "all in the same coordinates."
            )
        gaps[number] = Gap(ndimage.distance_transform_edt(np.isnan(own)) * missing, is_absent)
    return depths, gaps


def _between(own: Array, upper: Array, lower: Array, is_absent: bool) -> Array:
    shares = np.clip((own - upper) / np.maximum(lower - upper, 1e-6), 0, 1)
    return upper + (0 if is_absent else _spread_out(shares)) * (lower - upper)


def _spread_out(values: Array) -> Array:
    return values[tuple(ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True))]


def check_gaps(
    keys: FrameworkKeys,
    depths: Mapping[int, Array],
    gaps: Mapping[int, Gap],
    domain: Domain,
    inner: tuple[slice, ...],
    contact: float,
) -> None:
    """A surface may end because its zone does, or because its interpreter did. Above the contact, that matters."""
    names = list(keys.horizons)
    zones = list(zones_of(keys).values())
    bounding: Collection[int] = {end for zone in zones for end in (zone.top, zone.base)}.union(*outlining(keys))
    for number, gap in gaps.items():
        is_missing, own, top = (
            domain.active_values(each[inner][None])
            for each in (gap.distances > 0, depths[number], depths[outlining(keys)[0][0]])
        )
        if not is_missing.any() or number not in bounding:
            continue
        share = int(np.sum(is_missing & (own < contact))) / max(int(np.sum((top < contact) | (own < contact))), 1)
        if share > _SLIGHT and not keys.horizons[names[number]].beyond:
            raise InputError(
                f"horizons.{names[number]}: it is undefined in {share:.0%} of the columns that may hold oil or gas. "
                'Add beyond = "parallel" if its zone goes on there, or beyond = "absent" if it ends; or leave those '
                "columns out with grid.mask."
            )
        how = "its zone is absent" if gap.is_absent else "it follows the other surfaces"
        note(f"horizons.{names[number]}: it is undefined in {is_missing.mean():.1%} of the columns, where {how}.")
