"""The horizons and zones of a first study: from its surfaces, or else from its picks."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from geodask.drafting.draft import Draft
from geodask.errors import InputError, abbreviate
from geodask.framework.wells.picking import names_in
from geodask.framework.wells.well import Well
from geodask.geometry.maps import Map
from geodask.io.tables.table import label
from geodask.io.wells.columns import WellTable
from geodask.io.wells.picks import read_tops, surface_names
from geodask.numerics.arrays import Array

# A pick is a surface's if it usually lies this near, in metres.
_NEAR = 25.0
_LAYER = 1.5  # the thickness aimed at, in metres
_FEWEST_LAYERS, _MOST_LAYERS = 3, 20
_PROBES = 4000  # random places at which the surfaces are compared
_LEAST_COVER = 0.05  # of the probes, for a surface to limit the area that is compared
_RAGGED = 0.02  # of the field, which a surface may lack at its edges and faults
_HIGHEST = 1000.0  # metres above sea level
_SAME_DEPTH = 0.02  # metres between the means of one surface in two formats
_SHALLOWEST = 0.2  # of the greatest mean depth. A map of smaller values is likely an isochore or a property


@dataclass
class Horizon:
    name: str
    depth: float  # a usual one
    path: Path | None = None
    surface: Map | None = None
    pick: str | None = None
    holds: str | None = None
    is_partial: bool = False  # its surface is undefined in part of the field
    time: Path | None = None  # in place of a path; the surface then holds times
    thickness: float | None = None  # a stand-in, in place of a surface


@dataclass
class Zone:
    name: str
    layers: int
    code: int | None = None


def pick_positions(wells: Sequence[Well], rows: Mapping[str, WellTable]) -> dict[str, dict[Well, Array]]:
    """Give, for each surface in the table of picks, where each well first meets it."""
    names = list(dict.fromkeys(name for table in rows.values() for name in surface_names(table).tolist()))
    found: dict[str, dict[Well, Array]] = {name: {} for name in names}
    for well in [well for well in wells if well.name in rows]:
        is_measured = well.placed is None or well.placed.is_measured
        tops = read_tops(well.name, rows[well.name], names, well.path, well.head.datum, is_measured=is_measured)
        for pick in tops.picks:
            if pick.kind.lies_on_its_horizon:
                found[names[pick.horizon]].setdefault(well, pick.position)
    return {name: places for name, places in found.items() if places}


def plain_name(name: str, prefix: str = "") -> str:
    """A number in front is dropped, or kept behind the `prefix`."""
    name = prefix * name[:1].isdigit() + name
    return re.sub(r"^[\d\W_]+(?=[^\W\d_])|[/\\]", "", name).strip(". ")[:60] or prefix or "horizon"


def probes_of(surfaces: Sequence[Map]) -> Array:
    outline = np.vstack([surface.outermost() for surface in surfaces] or [np.zeros(2)])
    return np.random.default_rng(0).uniform(outline.min(axis=0), outline.max(axis=0), (_PROBES, 2))


def _zone_codes(wells: Sequence[Well], log: str) -> Iterator[tuple[Array, Array]]:
    """Give the positions and codes of the readings, in each well that has the log."""
    names = names_in(wells, log)
    for well in wells:
        if well.placed and well.column(log):
            yield well.placed.path.at(well.placed.depths), well.readings(log, names)


def horizons_of_surfaces(
    surfaces: Mapping[Path, Map], picks: Mapping[str, Mapping[Well, Array]], draft: Draft
) -> list[Horizon]:
    """Make horizons of the surfaces, ordered by their mean depth over the places that they all cover."""
    probes = probes_of([*surfaces.values()][:1])
    horizons: dict[str, Horizon] = {}
    values = np.array([surface.at(probes) for surface in surfaces.values()])
    covers = np.isfinite(values).mean(axis=1) > _LEAST_COVER
    means = values[:, np.isfinite(values[covers]).all(axis=0)].mean(axis=1)
    near_sea = _sign_near_sea_level(dict(zip(surfaces, means, strict=True)))
    means = near_sea * means if near_sea else np.abs(means)
    for (path, surface), depth in zip(surfaces.items(), means, strict=True):
        name = plain_name(path.stem)
        is_twin = any(abs(other.depth - depth) < _SAME_DEPTH for other in horizons.values())
        if (
            name.casefold() in horizons
            or is_twin
            or not depth > (-np.inf if near_sea else _SHALLOWEST * np.nanmax(means))
        ):
            draft.guessed.append(f"that {path.name} is no horizon of its own, and left it out")
            continue
        is_elevation = near_sea < 0 if near_sea else np.nanmax(surface.values) < 0
        surface = replace(surface, values=-surface.values) if is_elevation else surface
        holds = ("elevation" if is_elevation else "depth") if near_sea else None
        horizons[name.casefold()] = Horizon(name, float(depth), path, surface, holds=holds)
    ordered = sorted(horizons.values(), key=lambda horizon: horizon.depth)
    mark_partial(ordered)
    _match_picks(ordered, picks)
    return ordered


def _sign_near_sea_level(means: Mapping[Path, float]) -> int:
    """Where a reservoir reaches above sea level, a top and a base by name tell depths (1) from elevations (−1)."""
    tops, bases = (
        [mean for path, mean in means.items() if re.search(word, path.stem.lower())] for word in ("top", "base|bot")
    )
    if not (tops and bases) or not np.abs(list(means.values())).max() < _HIGHEST:
        return 0
    sign = 1 if np.mean(tops) < np.mean(bases) else -1
    return sign if min(sign * top for top in tops) < 0 else 0


def mark_partial(horizons: list[Horizon]) -> None:
    surfaces = [horizon.surface for horizon in horizons if horizon.surface]
    probes = probes_of(surfaces)
    defined = [np.isfinite(surface.at(probes)) for surface in surfaces]
    in_field = np.any([*defined[:1], *(upper & lower for upper, lower in pairwise(defined))], axis=0)
    for horizon, own in zip(horizons, defined, strict=True):
        horizon.is_partial = bool(np.sum(in_field & ~own) > _RAGGED * np.sum(in_field))


def _match_picks(horizons: list[Horizon], picks: Mapping[str, Mapping[Well, Array]]) -> None:
    """Give each horizon its pick: one of the same name, or else the one that lies nearest to its surface."""
    offers = []
    for number, horizon in enumerate(horizons):
        assert horizon.surface is not None
        for name, places in picks.items():
            positions = np.array(list(places.values()))
            misses = np.abs(horizon.surface.at(positions[:, :2]) - positions[:, 2])
            is_named = re.sub(r"[\W_]", "", label(name)) == re.sub(r"[\W_]", "", label(horizon.name))
            offers.append((-1.0 if is_named else np.median(np.nan_to_num(misses, nan=1e9)), number, name))
    for miss, number, name in sorted(offers):
        if miss < _NEAR and not horizons[number].pick and name not in [horizon.pick for horizon in horizons]:
            horizons[number].pick = name


def horizons_of_picks(picks: Mapping[str, Mapping[Well, Array]], known: Sequence[Horizon]) -> list[Horizon]:
    """Give a top and a base of one name, if there are such; or else every pick that two wells have, beside `known`."""
    depths = {
        name: float(np.median([at[2] for at in places.values()])) for name, places in picks.items() if len(places) > 1
    }
    units = {name: re.sub(r"top|base", "", label(name)) for name in depths}
    pairs = [
        (a, b) for a in depths for b in depths if units[a] == units[b] and "top" in label(a) and "base" in label(b)
    ]
    names = list(max(pairs, key=lambda pair: len(picks[pair[0]]) + len(picks[pair[1]]))) if pairs else list(depths)

    def rank(name: str) -> float:
        """Wells meet different sets of picks, so they are ordered within wells."""
        return sum(
            np.sign(sum(at[2] - picks[other][well][2] for well, at in picks[name].items() if well in picks[other]))
            for other in names
        )

    mapped = {horizon.pick: horizon for horizon in known}
    horizons = [
        mapped.get(name) or Horizon(plain_name(name), depths[name], pick=name) for name in sorted(names, key=rank)
    ]
    if len(horizons) < 2:
        raise InputError("a field needs two horizons: surfaces, or picks in two wells or more. Add those files.")
    return horizons


def _layers(thickness: float) -> int:
    return int(np.clip(round(thickness / _LAYER), _FEWEST_LAYERS, _MOST_LAYERS))


def zones_between(
    horizons: Sequence[Horizon], wells: Sequence[Well], zone_log: str | None, picks: Mapping[str, Mapping[Well, Array]]
) -> list[Zone]:
    zones, names = list[Zone](), names_in(wells, zone_log) if zone_log else {}
    for number, (top, base) in enumerate(pairwise(horizons), 1):
        thickness = base.depth - top.depth
        if not (top.surface and base.surface) and top.pick and base.pick:
            gaps = [
                picks[base.pick][well][2] - at[2] for well, at in picks[top.pick].items() if well in picks[base.pick]
            ]
            thickness = float(np.median(gaps)) if gaps else thickness
        code = _commonest_code(top, base, wells, zone_log, [zone.code for zone in zones]) if zone_log else None
        name = plain_name(names.get(str(code)) or re.sub(r"(?i)^top[\W_]*|[\W_]*top$", "", top.name) or f"Zone{number}")
        if any(name.casefold() == zone.name.casefold() for zone in zones):
            name += f" {number}"
        zones.append(Zone(name, _layers(thickness), code))
    return zones


def _commonest_code(top: Horizon, base: Horizon, wells: Sequence[Well], log: str, taken: list[int | None]) -> int:
    """Find the zone log's code between two surfaces. Each well has one vote, shared among the codes it has there."""
    votes: Counter[int] = Counter()
    assert top.surface and base.surface
    for positions, codes in _zone_codes(wells, log):
        places, depths = positions[:, :2], positions[:, 2]
        is_between = (depths > top.surface.at(places)) & (depths < base.surface.at(places))
        found, counts = np.unique(codes[is_between & np.isfinite(codes)], return_counts=True)
        votes.update(
            {int(code): count / counts.sum() for code, count in zip(found, counts, strict=True) if code not in taken}
        )
    if not votes:
        raise InputError(
            f"no well has a code of its own in {log} between {abbreviate([top.name, base.name])}. Move one out."
        )
    return votes.most_common(1)[0][0]


def with_unmapped_zones(
    horizons: Sequence[Horizon], zones: Sequence[Zone], wells: Sequence[Well], log: str
) -> tuple[list[Horizon], list[Zone]]:
    """Where two surfaces hold several zones of the log, the horizons between those come from the picks."""
    names, taken = names_in(wells, log), [zone.code for zone in zones]
    all_horizons, all_zones = [horizons[0]], []
    for zone, (top, base) in zip(zones, pairwise(horizons), strict=True):
        shares = _shares_down(top, base, wells, log)
        inside = {
            code: own
            for code, own in shares.items()
            if code == zone.code or (code not in taken and len(own) > 1 and 0.05 < np.median(own) < 0.95)
        }
        codes = sorted(inside, key=lambda code: np.median(inside[code]))
        if len(codes) < 2:
            all_zones.append(zone)
        else:
            layers = max(zone.layers // len(codes), _FEWEST_LAYERS)
            parts = [Zone(plain_name(names.get(str(code), f"Zone{code}")), layers, code) for code in codes]
            all_zones += parts
            all_horizons += [Horizon(f"Top{part.name}", top.depth) for part in parts[1:]]
        all_horizons.append(base)
    return all_horizons, all_zones


def _shares_down(top: Horizon, base: Horizon, wells: Sequence[Well], log: str) -> dict[int, list[float]]:
    """Give, for each code, how far from one surface to the other it usually lies in each well."""
    found: dict[int, list[float]] = {}
    assert top.surface and base.surface
    for positions, codes in _zone_codes(wells, log):
        upper, lower = top.surface.at(positions[:, :2]), base.surface.at(positions[:, :2])
        shares = (positions[:, 2] - upper) / np.maximum(lower - upper, 1e-3)
        for code in np.unique(codes[np.isfinite(codes + shares)]):
            found.setdefault(int(code), []).append(float(np.nanmedian(shares[codes == code])))
    return found


def horizons_of_zone_log(
    wells: Sequence[Well], log: str, mapped: Sequence[Horizon]
) -> tuple[list[Horizon], list[Zone], Array]:
    """With one surface or none, the zones are the codes that two wells pass through. Give those wells' places too."""
    names, passages, places = names_in(wells, log), dict[int, list[Array]](), []
    for positions, readings in _zone_codes(wells, log):
        codes = np.nan_to_num(readings, nan=np.inf)
        changes = np.flatnonzero(codes[1:] != codes[:-1]) + 1
        places.append(positions[changes, :2])
        for start, stop in pairwise(changes):
            if np.isfinite(codes[start]):
                passages.setdefault(int(codes[start]), []).append(positions[[start, stop], 2])
    spans = {code: np.array(found) for code, found in passages.items() if len(found) > 1}
    if not spans:
        raise InputError(f"a field needs two horizons, and no two wells pass through a zone of {log}. Add surfaces.")
    are_words = bool(names) and not any(well.logs and well.logs.code_names for well in wells)
    ordered = sorted(spans, key=lambda code: np.median(spans[code]) if are_words else code)
    zones = [
        Zone(plain_name(names.get(str(code), f"Zone{code}")), _layers(np.diff(spans[code]).mean()), code)
        for code in ordered
    ]
    depths = [np.median(spans[code][:, 0]) for code in ordered] + [np.median(spans[ordered[-1]][:, 1])]
    titles = [f"Top{zone.name}" for zone in zones] + [f"Base{zones[-1].name}"]
    horizons = [Horizon(title, float(depth)) for title, depth in zip(titles, depths, strict=True)]
    for known in mapped:
        assert known.surface is not None
        if np.isfinite(levels := known.surface.at(np.vstack(places))).any():
            nearest = int(np.argmin(np.abs(depths - np.nanmedian(levels))))
            horizons[nearest] = replace(known, name=horizons[nearest].name)
    return horizons, zones, np.vstack(places)
