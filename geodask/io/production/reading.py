"""From a file of production, of any kind, to a history."""

import re
from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np

from geodask.errors import InputError, abbreviate, collected_warnings, warn
from geodask.io.production.dates import end_of
from geodask.io.production.history import WHOLE_FIELD, History, Periods, dates_of, day_of
from geodask.io.production.request import Request
from geodask.io.production.summaries import Vectors, read_vectors, summary_files
from geodask.io.production.tables import Records, records_in
from geodask.io.production.units import bars_in, unit_in
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.reading import parse_table
from geodask.io.tables.workbooks import sheets_with_numbers
from geodask.io.understood import collected_understanding, understood
from geodask.numerics.arrays import Array

_CODES = {"oil": "OP", "gas": "GP", "water": "WP", "water_injection": "WI", "gas_injection": "GI"}
_MOST_OIL = 3e6  # m³ a day, which is thrice what the largest field has given
_AGREEMENT = 0.005


def read_production(
    path: Path, request: Request, sheet: str | None, until: date | None, on_include: Callable[[Path], None]
) -> tuple[History, History | None]:
    """Give the history up to the effective date and, if there are later rows, the whole of it."""
    if files := summary_files(path):
        for each in files:
            on_include(each)
        understood(path, format="an Eclipse summary")
        records = _of_a_summary(path, read_vectors(files), request)
    else:
        understood(path, format=(file := InputFile(path)).format.value)
        sheets = sheets_with_numbers(path) if file.format is Format.WORKBOOK and not sheet else []
        records = _of_sheets(file, sheets, request) if len(sheets) > 1 else _of_a_table(file, sheet, request)
    if end_of(until) > records.end + 1 and until:
        warn(f"{path} ends on {dates_of(records.end - 1)}, before {until}, so that is the effective date.")
    history = History.of(records.wells, min(records.end, end_of(until)))
    if not (history and (history.produced("oil") or history.produced("gas"))):
        raise InputError(
            f"{path} has no production{f' up to {until}' * bool(until)}. Remove [production], or check it."
        )
    if (most := np.median(history.of_field("oil") / history.days)) > _MOST_OIL:
        raise InputError(f"{path} gives {most:,.0f} m3 of oil a day, as no field does. Check production.unit.")
    understood(path, extent=f"{dates_of(history.edges[0])} to {history.effective_date}")
    return history, History.of(records.wells, records.end) if records.end > history.end else None


def _of_a_table(file: InputFile, sheet: str | None, request: Request) -> Records:
    records = records_in(parse_table(file, (), sheet, needs_header=True), request)
    begin = max(own.begins[-1] for own in records.wells.values())
    if begin <= day_of(request.today or date.today()) < records.end <= begin + 366 and records.end - begin >= 365:
        warn(f"{file.path}: its last year is not over, and is left out. Give rows by the month to use it.")
        return Records(records.wells, float(begin))
    return records


def _of_sheets(file: InputFile, sheets: list[str], request: Request) -> Records:
    """A workbook often has its production twice, by the day and by the month. Then the finer is taken."""
    found, faults = {}, []
    for sheet in sheets:
        with collected_warnings() as told, collected_understanding() as facts:
            try:
                found[sheet] = _of_a_table(file, sheet, request), told, facts
            except InputError as error:
                faults += [f"sheet {sheet!r}: {error}"] * ("has no column of" not in str(error))
    totals = [own.total("oil") or own.total("gas") for own, *_ in found.values()]
    if faults or not totals or np.ptp(totals) > _AGREEMENT * max(totals):
        raise InputError(
            f"{file.path} has the sheets {abbreviate(sheets)}, which do not give one history. Say which with sheet, "
            f"or put all the rows on one. {' '.join(faults[:1])}".strip()
        )
    sheet = max(found, key=lambda name: sum(len(own.begins) for own in found[name][0].wells.values()))
    records, told, facts = found[sheet]
    for message in told:
        warn(message)
    understood(file.path, format=f"its sheet {sheet!r}")
    for kind, each in facts.get(file.path, {}).items():
        understood(file.path, **{kind: "; ".join(each)})  # type: ignore[misc]
    return records


def _end_of_the_observed(vectors: Vectors) -> float:
    """Steps that flow with nothing observed are the deck's prediction, and no stop."""
    flows = {mark: np.zeros(len(vectors.days), dtype=bool) for mark in ("H", "")}
    for (key, _), own in vectors.values.items():
        if found := re.fullmatch(r"[WF][OG]P([RT])(H?)", key):
            flows[found[2]] |= (own if found[1] == "R" else np.diff(own, prepend=0)) > 0
    last = vectors.days[flows["H"]].max(initial=0)
    return float(last if flows[""][vectors.days > last].any() else vectors.days.max())


def _of_a_summary(path: Path, vectors: Vectors, request: Request) -> Records:
    """Observed vectors, which end in H, are taken before simulated ones."""
    ends = day_of(vectors.start) + vectors.days
    steps = np.diff(vectors.days, prepend=0)
    is_observed = any(re.fullmatch(r"[WF][OG]P[RT]H", key) and own.any() for (key, _), own in vectors.values.items())

    def vector(well: str, *codes: str) -> tuple[str, Array] | None:
        keys = [("W" if well else "F") + code + mark for mark in ("H", "")[not is_observed :] for code in codes]
        return next(((key, vectors.values[key, well]) for key in keys if (key, well) in vectors.values), None)

    def volumes(well: str, quantity: str) -> Array | None:
        if not (found := vector(well, f"{_CODES[quantity]}T", f"{_CODES[quantity]}R")):
            return None
        key, values = found
        stated = re.sub(r"\*10\*\*(\d)$", r" e\1", vectors.units[key]).split()
        if not (unit := unit_in(" ".join(stated[::-1]))):
            raise InputError(f"{path}: {key} is in {vectors.units[key]!r}. Give a summary in metric or field units.")
        understood(path, columns=f"{quantity} = {key}, in {vectors.units[key]}")
        return unit.cubic_metres * (np.diff(values, prepend=0) if key[3] == "T" else values * steps)

    def periods(well: str) -> Periods:
        own, pressure = {quantity: volumes(well, quantity) for quantity in _CODES}, vector(well, "BHP")
        bars = pressure[1] * (bars_in(vectors.units[pressure[0]]) or 1) if pressure else None
        return Periods(ends - steps, ends, {name: 0 * steps if x is None else x for name, x in own.items()}, bars)

    names = dict.fromkeys(well for _, well in vectors.values if well)
    last = _end_of_the_observed(vectors) if is_observed else vectors.days.max(initial=0)
    field = Records({WHOLE_FIELD: periods(WHOLE_FIELD)}, float(day_of(vectors.start) + np.ceil(last)))
    wells = Records({request.well_called(name): periods(name) for name in names}, field.end)
    has_all_wells = all(wells.total(name) >= (1 - _AGREEMENT) * field.total(name) for name in ("oil", "gas"))
    chosen = wells if names and has_all_wells else field
    known = [name for name in _CODES if chosen.total(name)]
    if not known:
        raise InputError(f"{path} has no FOPT, FOPR, WOPT or WOPR. Add them to the deck's SUMMARY.")
    return Records(
        {w: own._replace(volumes={x: own.volumes[x] for x in known}) for w, own in chosen.wells.items()}, field.end
    )
