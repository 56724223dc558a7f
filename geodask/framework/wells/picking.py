"""Each well's picks and zones, from its zone log or from a table."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, suggest, warn
from geodask.framework.keys import FrameworkKeys
from geodask.framework.wells.spelling import refuse_near_misses
from geodask.framework.wells.well import Well
from geodask.framework.zones import zones_of
from geodask.geometry.picks import Guide, ZoneCodes, read_zone_log, stretches_between
from geodask.io.tables.table import label
from geodask.io.wells.columns import WellTable
from geodask.io.wells.picks import Tops, read_tops, surface_names


def logged_with(wells: Sequence[Well], log: str) -> list[Well]:
    """Give the wells that have a log, of which there must be one."""
    if found := [well for well in wells if well.column(log)]:
        return found
    names = {str(name): 0 for well in wells if well.logs for name in well.logs.readings.table.frame}
    raise InputError(f"no well has a log {log!r}. {suggest(log, names)}")


def names_in(wells: Sequence[Well], log: str) -> dict[str, str]:
    """Give the names that the files have for a log's codes. A log of words gets codes in the order of the alphabet."""
    names: dict[str, str] = {}
    words, tables = dict[str, str](), {}
    for well in wells:
        if well.logs and (column := well.column(log)):
            tables[well.logs.readings.table] = column
            for code, name in well.logs.code_names.get(column, {}).items():
                if label(names.setdefault(code, name)) != label(name):
                    raise InputError(
                        f"{well.logs.path} calls code {code} of {column} {name!r}, and another well calls it "
                        f"{names[code]!r}. Export all the wells with one table of codes."
                    )
    for table, column in tables.items():
        words |= {label(word): word for word in table.words(column)}
    if words and not names:
        for table, column in tables.items():
            if column not in table.text_rows and table.frame[column].count():
                raise InputError(
                    f"{column} holds codes in {table.path}, and words such as {next(iter(words.values()))!r} in other "
                    "wells. Say which word each code has in the variable's names, or write them alike."
                )
    return names or {str(code): words[word] for code, word in enumerate(sorted(words))}


def add_picks_from_zone_log(wells: Sequence[Well], log: str, keys: FrameworkKeys, guide: Guide) -> None:
    with concerning("wells.zone_log"):
        logged, names = logged_with(wells, log), names_in(wells, log)
        codes = {well: well.readings(log, names) for well in logged}
    seen, spans = np.unique(np.concatenate(list(codes.values()))), {}
    seen = seen[np.isfinite(seen)]
    holds_words = bool(names) and not any(well.logs and well.logs.code_names for well in logged)
    for name, zone in zones_of(keys).items():
        code = _code_of(name, None if holds_words else keys.zones[name].code, names)
        if code in spans:
            raise InputError(f"zones.{name}.code: another zone has {code:g} too. Give each its own.")
        if code not in seen:
            warn(f"zones.{name}: no well has its code {code:g} in {log}, only {abbreviate(f'{c:g}' for c in seen)}.")
        spans[code] = zone.top, zone.base
    zones = ZoneCodes(spans, is_blank_outside=bool(np.isin(seen, list(spans)).all()), is_ordered=not holds_words)
    for well in logged:
        assert well.placed is not None
        if np.isfinite(codes[well]).any():
            depths, own, step = well.placed.depths, codes[well], None
            if well.placed.spans is not None:  # both ends of each row, so that a pick lies just where two meet
                depths, own, step = (well.placed.spans + np.array([1e-5, -1e-5])).ravel(), own.repeat(2), 0.0
            well.picks, well.stretches = read_zone_log(well.name, well.placed.path, depths, own, zones, guide, step)
    if lacking := [well.name for well in wells if well.logs and not well.stretches]:
        warn(f"wells.zone_log: {abbreviate(lacking)} lack it, and are zoned by the horizons alone.")


def _code_of(zone: str, given: int | None, names: Mapping[str, str]) -> float:
    if given is not None:
        return float(given)
    for code, name in names.items():
        if label(name) == label(zone):
            return float(code)
    known = f" The log has {abbreviate(f'{code} {name}' for code, name in names.items())}." if names else ""
    raise InputError(f"zones.{zone}: give its code in the zone log, or the name that it has there.{known}")


def pick_names(keys: FrameworkKeys) -> list[str]:
    return [section.pick or name for name, section in keys.horizons.items()]


def add_picks_from_table(
    wells: Sequence[Well], rows: Mapping[str, WellTable], renamed: Mapping[str, str], keys: FrameworkKeys, guide: Guide
) -> None:
    horizons = pick_names(keys)
    picked = {well: surface_names(table, renamed).tolist() for well, table in rows.items()}
    refuse_near_misses(picked, rows, horizons, list(renamed.values()))
    present = list(dict.fromkeys(name for names in picked.values() for name in names))
    for (name, section), pick in zip(keys.horizons.items(), horizons, strict=True):
        if label(pick) not in map(label, present):
            message = f"there is no pick {pick!r}, which is horizons.{name}.pick. {suggest(pick, present)}"
            if section.pick or not (section.has_surface or (keys.grid and keys.grid.path)):
                raise InputError(message)
            warn(message)
    tops = {}
    for well in [well for well in wells if well.name in rows]:
        is_measured = well.placed is None or well.placed.is_measured
        tops[well] = read_tops(
            well.name, rows[well.name], horizons, well.path, well.head.datum, is_measured=is_measured, renamed=renamed
        )
    inner = [name for found in tops.values() for name in _within_zones(found)]
    for well, found in tops.items():
        well.picks = found.picks
        if path := well.placed.path if well.placed else well.path:
            exits = found.other_depths[~np.isin(found.other_names, inner)]
            first = well.placed.depths[0] if well.placed else 0.0
            well.stretches = stretches_between(found.picks, path, len(horizons), exits, first, guide)


def _within_zones(tops: Tops) -> list[str]:
    """Name the other surfaces that this well meets on its way from one horizon to the next. They end no zone."""
    picks = sorted((pick for pick in tops.picks if np.isfinite(pick.depth)), key=lambda pick: pick.depth)
    names = []
    for upper, lower in pairwise(picks):
        if upper.horizon < lower.horizon and upper.kind.lies_on_its_horizon and lower.kind.lies_on_its_horizon:
            is_between = (tops.other_depths > upper.depth + 0.01) & (tops.other_depths < lower.depth - 0.01)
            names += tops.other_names[is_between].tolist()
    return names
