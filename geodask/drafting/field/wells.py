"""The [wells] of a first study, and the wells that it then reads."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from geodask.drafting.draft import Draft, Keys
from geodask.drafting.field.sorting import Contents
from geodask.errors import InputError, abbreviate, counted
from geodask.framework.wells.keys import WellsSection
from geodask.framework.wells.reading import read_wells
from geodask.framework.wells.well import Well
from geodask.inputs.files import Inputs
from geodask.io.files import files_in
from geodask.io.tables.reading import load_table
from geodask.io.wells.columns import WellTable
from geodask.io.wells.logs import Logs, read_logs
from geodask.io.wells.matching import folded
from geodask.io.wells.traces import read_surveys

_ZONE = re.compile(r"zon(e|es|ation)(_?log)?(_?(id|code))?", re.IGNORECASE)
_DECORATION = re.compile(r"\(.*\)|actual|definitive|survey|(?<![a-z])dev(?![a-z])", re.IGNORECASE)


def guess_wells(contents: Contents, draft: Draft) -> tuple[WellsSection, list[Well], dict[str, WellTable]]:
    """Give the section, its wells, and each one's picks."""
    places = {
        "path": contents.place_of("logs") or contents.place_of("tables"),
        "surveys": contents.place_of("surveys"),
    }
    places |= {use: next(iter(contents[use]), None) for use in ("heads", "picks")}
    places["intervals"] = next(filter(_holds_facies, contents["intervals"]), None)
    logs = read_logs(files_in(places["path"]), "m", ()) if places["path"] else []
    keys: Keys = {key: draft.path(place) for key, place in places.items() if place}
    if zone_log := find_log(logs, [_ZONE]):
        keys = {key: value for key, value in keys.items() if key != "picks"} | {"zone_log": zone_log}
    tables: dict[str, dict[str, WellTable]] = {
        key: WellTable(load_table(path), "m").by_well()
        for key in ("heads", "picks")
        if key in keys and (path := places[key])
    }
    if places["surveys"]:
        tables["surveys"] = read_surveys(files_in(places["surveys"]), "m")
    if aliases := _aliases(logs, tables.values()):
        keys["aliases"] = aliases
        draft.guessed.append(f"the other names of {counted(len(aliases), 'well')}, in [wells.aliases]. Check each")
    if (datum := _datum(logs, tables, aliases)) is not None:
        keys["datum"] = datum
        draft.guessed.append(f"the datum, {datum:g}, from the picks' TVD and TVDSS")
    section = WellsSection(**keys)
    draft.study["wells"] = section.model_dump(exclude_defaults=True)
    wells, picks = read_wells(section, Inputs(draft.folder))
    if not (logs or picks or contents.surfaces or contents.times):
        raise InputError("there are no wells and no surfaces in it. For one table of samples, name that file.")
    logged = [well.name for well in wells if well.logs]
    draft.guessed.insert(
        0, f"{counted(len(logged), 'well')} with logs: {abbreviate(logged)}" if logged else "that no well has logs"
    )
    return section, wells, picks


def _holds_facies(path: Path) -> bool:
    """Other tables of intervals, such as perforations, are of no use to a first study."""
    return any(re.search("facies|lith", str(name), re.IGNORECASE) for name in load_table(path).frame)


def find_log(logs: Iterable[Logs], patterns: Iterable[re.Pattern[str]]) -> str | None:
    """Give the log that the most wells have, among those that fit; of two, that of the earlier pattern."""
    names = [str(name) for each in logs for name in each.readings.table.frame]
    fitting = [
        name
        for pattern in patterns
        for name in dict.fromkeys(names)
        if pattern.fullmatch(re.split(r" ?[(\[]", name)[0])
    ]
    return max(fitting, key=lambda name: sum(other.casefold() == name.casefold() for other in names), default=None)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", _DECORATION.sub("", name)).casefold()


def _aliases(logs: list[Logs], tables: Iterable[dict[str, WellTable]]) -> dict[str, list[str]]:
    """Two names are offered as one well's if, but for punctuation, one ends in the other and fits no third."""
    aliases: dict[str, list[str]] = {}
    for table in tables:
        known = set(map(folded, table))
        lacking = dict.fromkeys(
            each.name for each in logs if not known & set(map(folded, [each.name, *each.other_names]))
        )
        free = [name for name in table if folded(name) not in {folded(each.name) for each in logs}]
        pairs = [(own, other) for own in lacking for other in free if _is_alike(_letters(own), _letters(other))]
        for own, other in pairs:
            if sum(own == pair[0] or other == pair[1] for pair in pairs) == 1:
                aliases.setdefault(own, []).append(other)
    return aliases


def _is_alike(first: str, second: str) -> bool:
    shorter, longer = sorted((first, second), key=len)
    is_cut_in_a_number = shorter[:1].isdigit() and longer.removesuffix(shorter)[-1:].isdigit()
    return len(shorter) > 1 and longer.endswith(shorter) and not is_cut_in_a_number


def _datum(logs: list[Logs], tables: dict[str, dict[str, WellTable]], aliases: dict[str, list[str]]) -> float | None:
    """Give the datum as the picks' TVD less TVDSS, if the wells agree on it and no table of heads gives it."""
    names, gaps = {folded(name) for each in logs for name in (each.name, *aliases.get(each.name, ()))}, []
    for name, rows in tables.get("picks", {}).items():
        below_datum, below_sea = rows.lengths("tvd"), rows.lengths("tvdss")
        if folded(name) in names and below_datum is not None and below_sea is not None:
            gaps.append(np.nanmedian(below_datum - np.abs(below_sea)))
    return round(float(np.median(gaps)), 2) if gaps and np.ptp(gaps) < 0.1 and "heads" not in tables else None
