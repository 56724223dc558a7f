"""The interpreted surfaces of a field, as depths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from geodask.errors import InputError, concerning, warn
from geodask.framework.keys import FrameworkKeys, HorizonSection
from geodask.framework.wells.well import Well
from geodask.geometry.maps import Map, Surface
from geodask.inputs.files import Inputs
from geodask.io.maps.atlas import sign_in_words
from geodask.io.understood import understood
from geodask.model.spacing import even_points
from geodask.model.units import METRES
from geodask.numerics.arrays import Array

# In metres. A reservoir may lie so far above sea level, and nearer to it than this a sign alone tells nothing.
_HIGHEST, _NEAR_THE_DATUM = 1000.0, 150.0
_THICKEST = 700.0  # metres, that a field which straddles sea level may span
_PROBES = 400


def read_surfaces(horizons: Mapping[str, HorizonSection], inputs: Inputs, wells: Sequence[Well]) -> dict[str, Map]:
    """`holds` or the file tells elevations from depths; or else the picks, and the horizons' order."""
    surfaces = {}
    for name, section in horizons.items():
        if section.path:
            with concerning(f"horizons.{name}"):
                surfaces[name] = inputs.surface(section.path, section, name, section.pick)
    if not surfaces:
        return {}
    stated = np.array([inputs.sign_of(horizons[name].path or "", horizons[name]) for name in surfaces])
    pick_depths = [pick.position[2] for well in wells for pick in well.picks if np.isfinite(pick.position[2])]
    signs = _signs(list(surfaces.values()), stated, pick_depths, 1 / METRES[inputs.unit])
    for name, sign, is_stated in zip(list(surfaces), signs, stated, strict=True):
        source = "the study" if horizons[name].holds else "the file" if is_stated else "the field's order and picks"
        understood(inputs.path(horizons[name].path or ""), sign=sign_in_words(sign, source))
        if sign < 0:
            why = "is negative throughout" if np.nanmax(surfaces[name].values) < 0 else "rises where the picks fall"
            surfaces[name] = replace(surfaces[name], values=-surfaces[name].values)
            if not is_stated:
                warn(f"horizons.{name}: {horizons[name].path} {why}, so it is taken as elevations.")
    return surfaces


def _signs(surfaces: list[Map], stated: Array, pick_depths: list[float], metre: float) -> Array:
    """Far from the datum each file may have its own sign. Near it, the whole field has one."""
    middles = np.array([np.nanmedian(surface.values) for surface in surfaces]) / metre
    picked = float(np.median(pick_depths)) / metre if pick_depths else None
    is_far = np.abs(middles) > _NEAR_THE_DATUM
    told = np.sign(stated.sum())
    usual = told or (np.sign(middles[np.abs(middles).argmax()]) if is_far.any() else 1)
    deep = np.where(is_far, np.sign(middles), usual)
    if picked is not None and abs(picked) > _NEAR_THE_DATUM:
        return np.where(stated, stated, deep * np.sign(picked))
    choices = [deep]
    if told and np.ptp(np.sign(middles)) == 0:  # what is said of one surface holds for its like
        choices.insert(0, np.full(len(surfaces), told))
    if middles.min() > -_HIGHEST:
        choices.append(np.ones(len(surfaces)))
    if picked is not None or all(np.nanmax(surface.values) < 0 for surface in surfaces):
        choices.append(-np.ones(len(surfaces)))
    choices = [np.where(stated, stated, signs) for signs in choices]
    outline = surfaces[0].outermost()
    probes = outline.min(axis=0) + even_points(_PROBES, 2) * np.ptp(outline, axis=0)
    values = np.array([surface.at(probes) for surface in surfaces])
    in_order = [signs for signs in choices if _are_in_order(signs[:, None] * values)] or choices[:1]
    if picked is None and not told and np.ptp(in_order[0]) and len(in_order) > 1 and np.ptp(middles) < _THICKEST:
        raise InputError(
            f"horizons: their surfaces lie near {middles.min() * metre:.0f} and {middles.max() * metre:.0f}. These may "
            'be on both sides of sea level, or elevations beside depths. Give each holds = "depth" or "elevation".'
        )
    return in_order[0] if picked is None else min(in_order, key=lambda signs: abs(np.mean(signs * middles) - picked))


def _are_in_order(depths: Array) -> bool:
    return all(np.sum(lower < upper) <= 9 * np.sum(lower >= upper) for upper, lower in pairwise(depths))


def check_units(keys: FrameworkKeys, surfaces: Mapping[str, Surface], metre: float) -> None:
    """No zone is over twice as thick as it is deep, by just the factor from metres to feet."""
    for zone in [zone for zone in keys.zones.values() if zone.top in surfaces and zone.base in surfaces]:
        names = [name for name in surfaces if name in (zone.top, zone.base)]
        outline = surfaces[names[0]].outermost()
        probes = outline.min(axis=0) + even_points(_PROBES, 2) * np.ptp(outline, axis=0)
        top, base = np.array([surfaces[name].at(probes) for name in names]).reshape(len(names), -1)[[0, -1]]
        is_deep = (top > _NEAR_THE_DATUM * metre) & np.isfinite(base)
        is_stated = any(keys.horizons[name].unit for name in names)
        if is_deep.any() and not is_stated and 0.98 < np.median(base[is_deep] / top[is_deep]) * METRES["ft"] < 1.4:
            raise InputError(
                f"horizons: {names[0]} lies at about {np.median(top[is_deep]):.0f}, and {names[1]} at "
                f"{np.median(base[is_deep]):.0f}, so one seems to be in metres and the other in feet. Give each its "
                'unit, "m" or "ft".'
            )


def check_sign_of(contact: float, surfaces: Mapping[str, Surface], metre: float) -> None:
    """Surfaces that came as elevations are now depths, and a contact that came with them would hold nothing."""
    if surfaces and -np.inf < contact < -_NEAR_THE_DATUM * metre:
        top = next(iter(surfaces.values()))
        outline = top.outermost()
        if np.nanmin(top.at(outline.min(axis=0) + even_points(_PROBES, 2) * np.ptp(outline, axis=0))) > 0:
            raise InputError(
                f"reserves.contact: {contact:g} is an elevation, and with horizons or faults all levels are depths, "
                "whatever the maps hold. Give the contacts as positive depths."
            )
