"""Where a field is mapped, and what becomes of a surface that ends before the others do."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from geodask.errors import InputError, note
from geodask.model.domain import Domain
from geodask.numerics.arrays import Array
from geodask.stages.zones.layout import zones_of

# The share of the columns above the contact in which a surface may be continued unasked: ragged edges, fault gaps.
_SLIGHT = 0.05


class Gap(NamedTuple):
    """Where a surface was continued. Both are (y, x)."""

    distances: Array  # from its mapped part, in cells
    is_absent: bool


def outlining(study: Any) -> list[list[int]]:
    """Give sets of surfaces. The field lies where all of any one are defined: its top, or those that a zone needs."""
    mapped = [number for number, section in enumerate(study.horizons.values()) if section.path]
    sets = []
    for zone in zones_of(study).values() if mapped else ():
        top = max((number for number in mapped if number <= zone.top), default=mapped[0])
        sets.append([top, min((number for number in mapped if number >= zone.base), default=mapped[-1])])
    return [sets[0][:1], *sets[1:]] if sets else []


def in_the_field(study: Any, values: Mapping[int, Array]) -> Array:
    return np.any([np.isfinite(sum(values[number] for number in needed)) for needed in outlining(study)], axis=0)


def continued(study: Any, gridded: Mapping[int, Array], is_mapped: Array) -> tuple[dict[int, Array], dict[int, Gap]]:
    """Continue each surface over the field, at the thickness that it has at its nearest mapped cell.

    Between two others it keeps its share of the way instead, so that it moves neither.
    """
    names, leader = list(study.horizons), outlining(study)[0][0] if gridded else 0
    depths, gaps = {number: np.where(is_mapped, own, np.nan) for number, own in gridded.items()}, {}
    for number in sorted(gridded, key=lambda number: (number != leader, number < leader, abs(number - leader))):
        if not np.any(missing := is_mapped & np.isnan(depths[number])):
            continue
        is_absent = study.horizons[names[number]].beyond == "absent"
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
    study: Any, depths: Mapping[int, Array], gaps: Mapping[int, Gap], domain: Domain, inner: tuple[slice, ...]
) -> None:
    """A surface may end because its zone does, or because its interpreter did. Above the contact, that matters."""
    names, contact = list(study.horizons), _deepest_contact(study)
    zones = list(zones_of(study).values())
    bounding: Collection[int] = {end for zone in zones for end in (zone.top, zone.base)}.union(*outlining(study))
    for number, gap in gaps.items():
        is_missing, own, top = (
            domain.active_values(each[inner][None])
            for each in (gap.distances > 0, depths[number], depths[outlining(study)[0][0]])
        )
        if not is_missing.any() or number not in bounding:
            continue
        share = int(np.sum(is_missing & (own < contact))) / max(int(np.sum((top < contact) | (own < contact))), 1)
        if share > _SLIGHT and not study.horizons[names[number]].beyond:
            raise InputError(
                f"horizons.{names[number]}: it is undefined in {share:.0%} of the columns that may hold oil or gas. "
                'Add beyond = "parallel" if its zone goes on there, or beyond = "absent" if it ends; or leave those '
                "columns out with grid.mask."
            )
        how = "its zone is absent" if gap.is_absent else "it follows the other surfaces"
        note(f"horizons.{names[number]}: it is undefined in {is_missing.mean():.1%} of the columns, where {how}.")


def _deepest_contact(study: Any) -> float:
    """Give a depth below which no rock counts, as far as the study's own numbers tell."""
    if (reserves := study.reserves) is None:
        return -np.inf
    if reserves.levels == "elevation":
        return np.inf
    contacts = [reserves.contact if each.contact is None else each.contact for each in reserves.compartments.values()]
    named = [study.parameters.get(each) if isinstance(each, str) else each for each in contacts or [reserves.contact]]
    return max(map(_deepest, named))


def _deepest(contact: Any) -> float:
    if not hasattr(contact, "distribution"):
        return float(contact) if isinstance(contact, int | float) else np.inf
    if contact.values or contact.max is not None:
        return float(max(contact.values or [contact.max]))
    if contact.std and contact.mean is not None:
        return float(contact.mean + 3 * contact.std)
    return (
        np.inf
        if None in (contact.p90, contact.p10)
        else float(max(contact.p90, contact.p10) + abs(contact.p10 - contact.p90))
    )
