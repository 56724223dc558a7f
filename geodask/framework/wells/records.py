"""What the files hold of each well, matched by name."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from geodask.errors import InputError, abbreviate, concerning, suggest, warn
from geodask.framework.wells.keys import ReadSection, WellsSection
from geodask.inputs.files import Inputs, resolve
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.reading import parse_table
from geodask.io.understood import understood
from geodask.io.wells.columns import Stated, WellTable
from geodask.io.wells.logs import Logs, Sampling, read_intervals, read_logs
from geodask.io.wells.matching import WellNames, folded
from geodask.io.wells.signs import signed
from geodask.io.wells.systems import on_the_map
from geodask.io.wells.telling import tell_of
from geodask.io.wells.traces import read_surveys

_ROWS = {"heads": "heads", "surveys": "stations", "picks": "picks"}


@dataclass(frozen=True)
class Records:
    """`tables` and `called` are by key, and then by well."""

    names: WellNames
    runs: dict[str, list[Logs]]
    tables: dict[str, dict[str, WellTable]]
    called: dict[str, dict[str, str]]


def gather_records(section: WellsSection, inputs: Inputs, horizons: Sequence[str]) -> Records:
    records = Records(names := WellNames(section.aliases), {}, {}, {})
    _add_logs(records, section, inputs)
    found = {key: _table(key, section, inputs, horizons) for key in ("heads", "picks")}
    listed = {folded(name) for tables in found.values() for name in tables}
    with concerning("wells.surveys"):
        files = inputs.files(section.surveys) if section.surveys else []
        found["surveys"] = read_surveys(
            files, inputs.unit, _stated(section, "surveys"), lambda name: names.knows(name) or folded(name) in listed
        )
    for key, rows in _ROWS.items():
        _check_columns(found[key].values())
        with concerning(f"wells.{key}"):
            found[key] = dict(zip(found[key], on_the_map(found[key].values(), inputs.atlas), strict=True))
            tell_of(found[key].values(), key, rows)
        records.called[key] = names.match(found[key], f"wells.{key}")
        records.tables[key] = {well: found[key][name] for well, name in records.called[key].items()}
    _warn_of_strays(section, records)
    return records


def _stated(section: WellsSection, key: str) -> Stated:
    own = {str(name): keys for name, keys in section.read.items()}.get(key, ReadSection())
    sign = {"depth": 1, "elevation": -1, None: 0}[own.holds]
    return Stated(
        f"wells.read.{key}", {str(role): name for role, name in own.columns.items()}, own.unit, own.map_unit, sign
    )


def _check_columns(wells: Iterable[WellTable]) -> None:
    """Among several files, one that lacks a stated column is read by its own names. Some file must have it."""
    if tables := {rows.table: rows.stated for rows in wells}:
        first, stated = next(iter(tables.items()))
        for role, name in stated.columns.items():
            if not any(table.has(name) for table in tables):
                with concerning(f"{stated.key}.columns.{role}"):
                    first.find(name)


def _add_logs(records: Records, section: WellsSection, inputs: Inputs) -> None:
    with concerning("wells.intervals"):
        own = inputs.files(section.intervals) if section.intervals else []
        intervals = read_intervals(own, inputs.unit, section.missing, _stated(section, "intervals"))
    with concerning("wells.path"):
        named = {resolve(inputs.folder, path) for path in (section.heads, section.surveys, section.picks) if path}
        files = [file for file in inputs.files(section.path) if file not in {*named, *own}] if section.path else []
        stated = _stated(section, "logs")
        logs = read_logs(files, inputs.unit, section.missing, stated, change_points=section.change_points)
        moved = on_the_map([run.readings for run in logs], inputs.atlas)
        logs = [replace(run, readings=rows) for run, rows in zip(logs, moved, strict=True)]
    for key, runs in (("path", logs), ("intervals", intervals)):
        _check_columns(run.readings for run in runs)
        with concerning(f"wells.{key}"):
            for sampling in Sampling:
                tell_of([run.readings for run in runs if run.sampling is sampling], "logs", sampling.value)
    in_file: dict[Path, dict[str, str]] = {}
    for run in logs + intervals:
        wells = in_file.setdefault(run.path, {})
        if run.name not in wells:
            wells[run.name] = records.names.take_in(run.name, run.other_names, wells.values())
        earlier = records.runs.setdefault(wells[run.name], [])
        _check_identity(run, earlier)
        earlier.append(run)


def _check_identity(run: Logs, earlier: Sequence[Logs]) -> None:
    """A sidetrack's file often bears its parent's name. A number may be written with or without its last zeros."""
    for other in earlier:
        one, two = (re.sub(r"[\W_]", "", each.identifier).casefold().rstrip("0") for each in (run, other))
        if one and two and not (one.endswith(two) or two.endswith(one)):
            raise InputError(
                f"wells.path: {other.path} and {run.path} are both of the well {run.name!r}, but one is "
                f"{other.identifier} and the other {run.identifier}. Give a sidetrack its own WELL, or correct the UWI."
            )


def _table(key: str, section: WellsSection, inputs: Inputs, horizons: Sequence[str]) -> dict[str, WellTable]:
    if not (given := getattr(section, key)):
        return {}
    with concerning(f"wells.{key}"):
        file = InputFile(inputs.path(given))
        table = WellTable(
            parse_table(file, section.missing, needs_header=True), inputs.unit, stated=_stated(section, key)
        )
        understood(file.path, format=file.format.value)
        if file.format is Format.PETREL and (column := table.column("z")):  # its Z is an elevation
            table = replace(table, roles={"z": column})
        wells = table.by_well()
        return wells if key == "heads" else dict(zip(wells, signed(list(wells.values()), horizons), strict=True))


def _warn_of_strays(section: WellsSection, records: Records) -> None:
    """A survey that found no log, beside a log that found no survey, is most likely one well under two names."""
    logs, called = records.runs, records.called
    for key, effect in (
        ("surveys", "taken as vertical, unless placed by the logs"),
        ("picks", "zoned by the horizons alone"),
    ):
        lacking = [name for name in logs if name not in called[key]]
        unclaimed = [name for well, name in called[key].items() if well not in logs]
        if key == "surveys":
            unclaimed = [name for well, name in called[key].items() if well not in logs and well not in called["picks"]]
        if getattr(section, key) and lacking and (unclaimed or key == "picks"):
            advice = suggest(lacking[0], unclaimed) if unclaimed else ""
            warn(
                f"wells.{key}: there are none for {abbreviate(lacking)}: {effect}. "
                f"List any other name in wells.aliases. {advice if advice.endswith('?') else ''}".strip()
            )
