"""Writing a first study of a field."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from geodask.drafting.customs import MOST_FRACTION, STAND_INS, THICKNESS, round_step
from geodask.drafting.draft import Commented, Draft, Example, Keys
from geodask.drafting.field import framework
from geodask.drafting.field.faults import write_faults
from geodask.drafting.field.framework import Horizon, Zone
from geodask.drafting.field.sorting import Contents, sort_files
from geodask.drafting.field.times import horizons_of_times, with_times
from geodask.drafting.field.wells import find_log, guess_wells
from geodask.drafting.field.without_horizons import (
    COLUMNS,
    fill_if_closed,
    guess_on_a_grid,
    guess_on_a_map,
    is_thickness,
)
from geodask.errors import InputError, abbreviate, collected_warnings, concerning
from geodask.framework.wells.well import Well
from geodask.io.maps.statements import named_as
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array
from geodask.properties.readings.in_one_unit import is_discrete

_LOGS = {
    "facies": [r"facies", r"\w*facies\w*|fac|lith\w*"],
    "porosity": [r"phie|phif", r"phit?|poro(sity)?|por", r"(phi|por)\w*"],
    "sw": [r"sw", r"sw[et]|water.?sat\w*"],
}
_SECONDS = 20  # no time in ms is so short
_OIL = 0.5  # the most Sw of a reading that has seen oil


def guess_field(draft: Draft) -> None:
    draft.study |= {"seed": 1, "realizations": 160, "keep": 16}
    with concerning(str(draft.source)), collected_warnings():  # a run gives them, with the keys that they concern
        contents = sort_files(draft.source)
        has_wells = any(contents[use] for use in ("logs", "tables", "picks"))
        thicknesses = {path: found for path, found in contents.maps.items() if is_thickness(path)}
        if has_wells and contents["grids"] and not (contents.surfaces or contents.times or contents["picks"]):
            terms = guess_on_a_grid(contents["grids"], draft)
            _, wells, _ = guess_wells(contents, draft)
            draft.study["wells"].pop("zone_log", None)  # the grid is one zone
            _write_reserves(wells, _write_variables(wells, draft), draft, terms)
        elif has_wells or len(contents.surfaces) > 1 or _needs_horizons(contents):
            _guess_horizons(contents, draft)
        elif contents["grids"]:
            _write_reserves([], {}, draft, guess_on_a_grid(contents["grids"], draft))
        elif contents.surfaces or thicknesses:
            _write_reserves([], {}, draft, guess_on_a_map(contents.surfaces, thicknesses, draft))
        else:
            raise InputError(_why_nothing(contents))
    draft.lost += contents.problems
    if contents.times and not _is_in_time(contents):
        draft.guessed.append(f"that depths go before {_names(contents['times'])}, which seem to hold seismic times")
    text, uses = draft.text, ("unread", "maps", "grids", "faults")
    if unused := [path for use in uses for path in contents[use] if path.name not in text]:
        draft.guessed.append(f"that these are not needed: {_names(unused)}")


def _is_in_time(contents: Contents) -> bool:
    return len(contents.times) > len(contents.surfaces) < 2


def _needs_horizons(contents: Contents) -> bool:
    """A lone map does if it is in time, or has faults."""
    return not contents["grids"] and (_is_in_time(contents) or bool(contents.surfaces and contents["faults"]))


def _names(paths: Sequence[Path]) -> str:
    return abbreviate(path.name for path in paths)


def _why_nothing(contents: Contents) -> str:
    nothing = "there are no wells and no surfaces in it, and no grid. For one table of samples, name that file."
    return next(iter(contents.problems), nothing)


def _guess_horizons(contents: Contents, draft: Draft) -> None:
    section, wells, rows = guess_wells(contents, draft)
    picks = framework.pick_positions(wells, rows)
    times = horizons_of_times(contents.times, draft) if _is_in_time(contents) else []
    horizons = (
        framework.horizons_of_surfaces(contents.surfaces, picks, draft) if contents.surfaces and not times else []
    )
    if not wells and len(horizons) < 2:
        horizons = times or horizons
        if len(horizons) < 2:
            name = "Base" + re.sub(r"(?i)^top", "", horizons[0].name)
            horizons = [*horizons, Horizon(name, horizons[0].depth + THICKNESS, thickness=THICKNESS)]
        zones, places = framework.zones_between(horizons, wells, None, picks), np.empty((0, 2))
    elif len(horizons) < 2 and section.zone_log:
        horizons, zones, places = framework.horizons_of_zone_log(wells, section.zone_log, horizons)
    else:
        if len(named := named_as([horizon.name for horizon in times], picks)) > 1:
            picks = {name: picks[name] for name in named}
        horizons = horizons if len(horizons) > 1 else framework.horizons_of_picks(picks, horizons)
        zones = framework.zones_between(horizons, wells, section.zone_log, picks)
        if section.zone_log:
            horizons, zones = framework.with_unmapped_zones(horizons, zones, wells, section.zone_log)
        places = _picked_places(horizons, picks)
    depth = np.nan if times and not wells else horizons[0].depth
    horizons = with_times(horizons, times, draft) if wells else horizons
    cell = _write_grid(horizons, places, contents, draft)
    _write_framework(horizons, zones, draft, has_wells=bool(wells))
    top, is_lone = horizons[0].surface, not (wells or times) and horizons[-1].thickness
    terms = fill_if_closed(top, draft) if top and is_lone else {}
    if outline := [horizon.surface.outermost() for horizon in horizons if horizon.surface]:
        write_faults(contents["faults"], outline[0], depth, cell, draft, needs_seals=bool(terms))
    _write_reserves(wells, _write_variables(wells, draft), draft, terms)


def _picked_places(horizons: Sequence[Horizon], picks: dict[str, dict[Well, Array]]) -> Array:
    """Give the picks' x and y, in the wells with logs if there are any: a table may cover a whole region."""
    places = [(well, at[:2]) for horizon in horizons for well, at in picks.get(horizon.pick or "", {}).items()]
    return np.array([at for well, at in places if well.logs] or [at for _, at in places])


def _write_grid(horizons: Sequence[Horizon], places: Array, contents: Contents, draft: Draft) -> float:
    """Give the size of its cells."""
    surface = next((horizon.surface for horizon in horizons if horizon.surface), None)
    if surface:
        extent = np.ptp(Frame(surface.rotation).from_map(surface.outermost()), axis=0)
    else:
        # Each side gets a margin of 30 % of the wells' spread, and 50 m.
        extent = np.ptp(places, axis=0) + 0.6 * np.ptp(places, axis=0).max() + 100
    size = round_step(float(np.sqrt(extent.prod() / COLUMNS)) or 1.0)
    follows = "its extent and rotation follow the first surface" if surface else ""
    grid: Keys = {"spacing": Commented([size, size], follows)}
    if not surface:
        shape = np.ceil(extent / size)
        middle = (places.min(axis=0) + places.max(axis=0)) / 2
        origin = (np.round(middle / size - (shape - 1) / 2) * size).tolist()
        grid |= {"shape": shape.astype(int).tolist(), "origin": Commented(origin, "the centre of the first cell")}
        draft.wanted.append(
            "the field's outline, as grid.mask. With no surfaces the grid is only a box around the wells"
        )
    outlines = [draft.path(outline) for outline in contents["outlines"]]
    if len(outlines) == 1:
        grid["mask"] = outlines[0]
        draft.guessed.append(f"that {contents['outlines'][0].name} is the field's outline")
    elif outlines:
        grid["mask"] = Example(outlines[0])
        draft.wanted.append(f"which is the field's outline, as grid.mask: {abbreviate(outlines)}")
    draft.study["grid"] = grid
    draft.guessed.append(f"cells of {size:g} m, and that all lengths are metres")
    return size


def _write_framework(horizons: Sequence[Horizon], zones: Sequence[Zone], draft: Draft, *, has_wells: bool) -> None:
    draft.study |= {"horizons": {}, "zones": {}}
    for number, horizon in enumerate(horizons):
        keys: Keys = {"path": horizon.path and draft.path(horizon.path), "pick": horizon.pick, "holds": horizon.holds}
        if horizon.is_partial:
            keys["beyond"] = Commented("parallel", 'where it is undefined; or "absent", if its zone ends there')
            draft.guessed.append(f"that {horizon.name} goes on where it is not mapped")
        if horizon.thickness:
            keys["thickness"] = Commented(horizon.thickness, "a stand-in")
            draft.wanted.append(f"horizons.{horizon.name}.thickness, or its surface. {horizon.thickness} m stands in")
        if horizon.time:
            keys = {"time": draft.path(horizon.time), "unit": "s" if horizon.depth < _SECONDS else None} | keys
            keys |= _keys_of_time(horizon.name, draft, has_wells=has_wells)
        if horizon.path:
            what = "thickness from the horizon above" if number else "depth"
            keys["std"] = Example(3 if number else 10, f"the error of its {what}, away from the wells")
        draft.study["horizons"][horizon.name] = keys
    for zone, (top, base) in zip(zones, pairwise(horizons), strict=True):
        code = {} if zone.code is None else {"code": zone.code}
        draft.study["zones"][zone.name] = {"top": top.name, "base": base.name, **code, "layers": zone.layers}
    draft.guessed.append(f"the horizons, from the top: {abbreviate((horizon.name for horizon in horizons), 20)}")
    draft.guessed.append(f"the zones and their layers: {abbreviate((zone.name for zone in zones), 20)}")
    if any(horizon.path for horizon in horizons):
        draft.wanted.append("each horizon's std, the error of the seismic between the wells")


def _keys_of_time(name: str, draft: Draft, *, has_wells: bool) -> Keys:
    """No velocity stands in: a wrong one gives a volume that looks right."""
    if has_wells:
        draft.wanted.append(f"horizons.{name}.time_std. Its velocity is fitted to the picks, unless you give that")
    else:
        draft.wanted.append(f"horizons.{name}.velocity, without which the study does not run")
    return {
        "time_std": Example(3, "the error of the time, in ms"),
        "velocity": Example({"distribution": "normal", "mean": 2400, "std": 100}, "of the interval above it, in m/s"),
        "velocity_std": Example(20, "its error from place to place"),
    }


def _write_variables(wells: Sequence[Well], draft: Draft) -> dict[str, str]:
    """Write a variable for each of facies, porosity and Sw that has a log, and give those logs by variable."""
    logs = [well.logs for well in wells if well.logs]
    found = {
        name: find_log(logs, [re.compile(each, re.IGNORECASE) for each in patterns]) for name, patterns in _LOGS.items()
    }
    chosen = {name: log for name, log in found.items() if log and (name == "facies") == is_discrete(wells, log)}
    if chosen:
        draft.study["variables"] = {}
        draft.guessed.append("the logs: " + ", ".join(f"{log} for {name}" for name, log in chosen.items()))
    for name, log in chosen.items():
        keys = {"column": log} | ({"within": "facies"} if "facies" in chosen and name != "facies" else {})
        if name == "sw" and _deepest_oil(wells, log):
            keys["method"] = "saturation_height"
        if name != "facies" and _is_in_per_cent(wells, log):
            keys["unit"] = "%"
        draft.study["variables"][name] = keys
    return chosen


def _is_in_per_cent(wells: Sequence[Well], log: str) -> bool:
    """Judge by the values, in the wells that state no unit. Those that state one are converted in any case."""
    silent = [
        well for well in wells if well.placed and (column := well.column(log)) and not well.placed.rows.unit_of(column)
    ]
    return any(
        np.nanmedian(values) > MOST_FRACTION for well in silent if np.isfinite(values := well.readings(log)).any()
    )


def _deepest_oil(wells: Sequence[Well], log: str) -> float | None:
    """Give the oil-down-to depth of an Sw log. Each well's deepest 2 % of oil are passed over, as stray readings."""
    depths = []
    for well in [well for well in wells if well.placed and well.column(log)]:
        values = well.readings(log)
        values = values / (100 if np.any(values > 5) else 1)  # from per cent
        assert well.placed is not None
        if np.count_nonzero(values < _OIL) > 5:
            depths.append(np.quantile(well.placed.path.at(well.placed.depths[values < _OIL])[:, 2], 0.98))
    return float(np.ceil(max(depths))) if depths else None


def _write_reserves(wells: Sequence[Well], logs: dict[str, str], draft: Draft, terms: Keys | None = None) -> None:
    """`terms` are those that files give, which a log of the same goes before."""
    reserves = draft.study["reserves"] = dict(terms or {})
    for key, name in (("porosity", "porosity"), ("water_saturation", "sw")):
        if name in logs:
            reserves[key] = name
        elif key not in reserves:
            reserves[key] = Commented(STAND_INS[key], "a stand-in")
            draft.wanted.append(f"reserves.{key}, of which there is no log. {STAND_INS[key]} stands in")
    oil, bo = _deepest_oil(wells, logs["sw"]) if "sw" in logs else None, STAND_INS["formation_volume_factor"]
    usual = -2000 if reserves.get("levels") == "elevation" else 2000
    contact = f"{oil:g}, the deepest oil in the logs, stands in" if oil else "Without it, all the rock holds oil"
    contact = "A fill of the closure stands in" if "contact" in reserves else contact
    level = Commented(oil, "the deepest oil in the logs") if oil else Example(usual, "the oil-water contact")
    reserves |= {
        "contact": reserves.get("contact", level),
        "formation_volume_factor": Commented(bo, "a stand-in for Bo"),
        "recovery_factor": Example(STAND_INS["recovery_factor"]),
    }
    draft.wanted += [
        f"the oil-water contact and its range. {contact}",
        f"Bo, for which {bo} stands in, and the recovery factor",
    ]
