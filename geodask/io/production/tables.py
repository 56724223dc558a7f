"""A table of production, as each well's periods."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geodask.errors import InputError, abbreviate, counted, note, suggest, warn
from geodask.io.production.columns import Column, Form, find_labels, find_quantities
from geodask.io.production.dates import days_in, periods_of
from geodask.io.production.history import FLUIDS, WHOLE_FIELD, Periods, first_days, months_of
from geodask.io.production.measures import days_of_rates, stated_unit, units_of
from geodask.io.production.request import Request
from geodask.io.production.units import BAR_IN_A_PSI, Unit, bars_in, spelled_out
from geodask.io.tables.table import Table, label
from geodask.io.understood import understood
from geodask.io.wells.matching import folded
from geodask.numerics.arrays import Array

_SUMS = re.compile(r"field|all( wells)?|(grand |field )?totals?|sum", re.IGNORECASE)
_OF_ONE_WELL = re.compile(r"(W[A-Z]{3,4}):\s*(.+?)\s*([(\[].*)?")
# Rows of one well and date that differ in such a column are parts, and add up.
_PARTS = r"zone|pool|formation|reservoir|layer|completion|string|interval|flow kind|well type|well ?bore|sidetrack"
_PARTS += r"|api|uwi|lease"
_FEWEST_RISES = 6


@dataclass(frozen=True, eq=False)
class Records:
    wells: dict[str, Periods]
    end: float  # of the file's last row, which may be another field's

    def total(self, quantity: str) -> float:
        return float(sum(own.volumes[quantity].sum() for own in self.wells.values() if quantity in own.volumes))


def records_in(table: Table, request: Request) -> Records:
    table = _by_rows(table)
    labels, quantities = find_labels(table, request.columns), find_quantities(table, request.columns)
    if not {"oil", "gas"} & set(quantities):
        raise InputError(
            f'{table.path} has no column of oil or gas. Name it: columns = {{ oil = "..." }}. '
            + suggest("oil", map(str, table.frame.columns))
        )
    days, wells = days_in(table, labels), _wells(table, labels, request)
    is_filled = table.frame[[own[0].name for own in quantities.values()]].notna().any(axis=1).to_numpy()
    days = np.where(days <= np.nanmax(days[is_filled]), days, np.nan)  # a sheet may have its dates ready for years
    is_kept = np.isfinite(days) & _is_of_the_field(table, labels, request.field_name)
    is_kept &= (wells != WHOLE_FIELD) | np.all(wells[is_kept] == WHOLE_FIELD)
    kept = np.flatnonzero(is_kept)[np.lexsort((days[is_kept], wells[is_kept]))]
    own = table.take(kept)
    begins, ends, period = periods_of(wells[kept], days[kept])
    understood(table.path, rows=f"{len(kept):,} of {len(days):,}, by the {period}")
    rows = pd.DataFrame({"well": wells[kept], "begin": begins, "end": ends, "day": days[kept], "line": own.lines})
    units = units_of(own, quantities, request, period)
    for quantity, (column, *_) in quantities.items():
        rows[quantity] = own.numbers(column.name) * units[quantity].cubic_metres
        if units[quantity].is_daily:
            rows[quantity] *= days_of_rates(own, column.name, labels, ends - begins, request)
        elif column.form is Form.VOLUME and "total" in column.name.lower():
            steps = rows.groupby("well")[quantity].diff()
            if (steps > 0).sum() >= _FEWEST_RISES and not (steps < 0).any():
                raise InputError(
                    f"{table.path}: {column.name!r} never falls. If it is cumulative, put 'cum' in its name; "
                    "if not, take out 'total'."
                )
    if name := labels.get("pressure"):
        usual = 1.0 if next(iter(units.values())).system == "metric" else BAR_IN_A_PSI
        rows["pressure"] = own.numbers(name) * (bars_in(f"{name} {own.units.get(name, '')}") or usual)
    rows = rows.assign(**{f"earlier {name}": _earlier(own, quantities[name], units[name]) for name in quantities})
    rows = _one_for_each_period(own, rows, list(quantities), labels)
    forms = {quantity: columns[0].form for quantity, columns in quantities.items()}
    _tell_of_gaps(own, rows, forms)
    found = {str(name): _periods(group, forms) for name, group in rows.groupby("well")}
    end = max(each.ends[-1] for each in found.values())
    # A field that stopped long ago has no later rows, although others have.
    has_stopped = np.nanmax(days) > end + 2 * np.max(ends - begins) + 60
    return Records(found, float(first_days(months_of(np.nanmax(days)) + 1)) if has_stopped else float(end))


def _by_rows(table: Table) -> Table:
    """Turn columns such as WOPR:A-1 into a row for each well."""
    found = {name: match for name in map(str, table.frame.columns) if (match := _OF_ONE_WELL.fullmatch(name))}
    if not found:
        return table
    for key in ("OPTH", "OPT", "OPRH", "OPR", "GPT", "GPR"):  # the wells that it has may not be all
        if of_the_field := [name for name in map(str, table.frame.columns) if re.match(rf"F{key}\b", name)]:
            own = [np.nansum(table.numbers(name)) for name, match in found.items() if match[1] == f"W{key}"]
            has_other = not own and any(re.match(r"W[OG]P", name) for name in found)
            if not has_other and sum(own) < 0.995 * np.nansum(table.numbers(of_the_field[0])):
                return replace(table, frame=table.frame.drop(columns=list(found)))
    rest = [name for name in table.frame.columns if name not in found and not re.match(r"[FG][OGW][PI][RT]", name)]
    wells = list(dict.fromkeys(match[2] for match in found.values()))
    frames = [
        table.frame[rest].assign(well=well, **{x[1]: table.numbers(name) for name, x in found.items() if x[2] == well})
        for well in wells
    ]
    count, units = len(table.lines), {x[1]: table.units.get(name) or x[3] or "" for name, x in found.items()}
    texts = {name: np.arange(count * len(wells)) for name in ("well", *table.text_rows) if name in frames[0]}
    frame = pd.concat(frames, ignore_index=True)
    return replace(table, frame=frame, lines=np.tile(table.lines, len(wells)), text_rows=texts, units=units)


def _wells(table: Table, labels: Mapping[str, str], request: Request) -> Array:
    if "well" not in labels or table.frame[labels["well"]].isna().all():
        return np.full(len(table.lines), WHOLE_FIELD)
    # A spreadsheet may name a well only in its first row.
    rows, names = pd.factorize(table.frame[labels["well"]].ffill().bfill())
    spelt = [request.well_called(name if isinstance(name, str) else f"{name:.15g}") for name in names]
    first = {folded(name): name for name in spelt[::-1]}
    return np.array([WHOLE_FIELD if _SUMS.fullmatch(name) else first[folded(name)] for name in spelt])[rows]


def _is_of_the_field(table: Table, labels: Mapping[str, str], wanted: str | None) -> Array:
    if "field" not in labels:
        if wanted:
            raise InputError(
                f'{table.path} has no column of fields. Remove field, or set columns = {{ field = "..." }}.'
            )
        return np.ones(len(table.lines), dtype=bool)
    entries = table.frame[labels["field"]].ffill().bfill().astype(str)
    names, is_wanted = entries.unique().tolist(), (entries.map(label) == label(wanted)).to_numpy()
    if wanted and not is_wanted.any():
        raise InputError(f"{table.path} has no field {wanted!r}. {suggest(wanted, names)}")
    if not wanted and len(set(map(label, names))) > 1:
        raise InputError(f'{table.path} has the fields {abbreviate(names)}. Say which: field = "{names[0]}".')
    return is_wanted | (not wanted)


def _earlier(table: Table, columns: list[Column], unit: Unit) -> Array:
    """Give each row's cumulative, where the table has that beside its volume. It may have begun before the table."""
    first, *others = columns
    if not (found := [each.name for each in others if each.form is Form.CUMULATIVE]) or first.form is Form.TOTAL:
        return np.zeros(len(table.lines))
    return np.nan_to_num(table.numbers(found[0])) * (stated_unit(table, found[0]) or unit).cubic_metres


def _one_for_each_period(
    table: Table, rows: pd.DataFrame, quantities: list[str], labels: Mapping[str, str]
) -> pd.DataFrame:
    """A later row for a well and date corrects an earlier one. Parts of a well, and negative entries, add up."""
    if not rows.duplicated(["well", "begin"]).any():
        return rows
    parts = [name for name in table.frame.columns if re.search(rf"\b({_PARTS})\b", spelled_out(str(name)))]
    parts += [labels["well"]] if "well" in labels else []
    rows = rows.assign(part=table.frame[parts].map(lambda x: folded(str(x))).agg("|".join, axis=1) if parts else "")
    if (repeats := (rows := rows.sort_values("line")).duplicated(["well", "begin", "part", *quantities])).any():
        warn(f"{table.path}, {table.row_word} {abbreviate(rows['line'][repeats], 5)}: a repeated row counts once.")
    rows = rows[~repeats]
    is_adjustment = (rows[quantities] < 0).any(axis=1)
    entries = rows[~is_adjustment]
    is_replaced = entries.duplicated(["well", "begin", "part"], keep="last")
    if is_replaced.sum() > max(0.2 * len(rows), 3):
        raise InputError(
            f"{table.path}, {table.row_word} {entries['line'][is_replaced].iloc[0]}: many dates have several rows, and "
            'nothing tells them apart. Name the column that does: columns = { well = "..." }.'
        )
    if is_replaced.any():
        lines = abbreviate(entries["line"][is_replaced], 5)
        warn(f"{table.path}, {table.row_word} {lines}: a later row has the same date, and is taken as its correction.")
    groups = pd.concat([entries[~is_replaced], rows[is_adjustment]]).groupby(["well", "begin"], as_index=False)
    rest = {name: "max" for name in rows if name not in ("well", "begin", "part", *quantities)}
    return groups.agg(rest).join(groups[quantities].sum(min_count=1)[quantities])


def _tell_of_gaps(table: Table, rows: pd.DataFrame, forms: Mapping[str, Form]) -> None:
    first, *others = (quantity for quantity in forms if quantity in FLUIDS)
    if (is_empty := rows[first].isna() & (rows[others] > 0).any(axis=1)).any() and forms[first] in (
        Form.VOLUME,
        Form.RATE,
    ):
        lines = abbreviate(rows["line"][is_empty], 5)
        warn(f"{table.path}, {table.row_word} {lines}: it flowed, but has no {first}, which counts as 0. Fill it in.")
    gaps = (rows["begin"] - rows.groupby("well")["end"].shift()).clip(lower=0).sum()
    if gaps and next(iter(forms.values())) in (Form.VOLUME, Form.RATE):
        note(f"{table.path}: {counted(gaps, 'day')} between a well's rows have none, and count as shut in.")


def _periods(rows: pd.DataFrame, forms: Mapping[str, Form]) -> Periods:
    begins, ends, volumes = rows["begin"].to_numpy(float), rows["end"].to_numpy(float), {}
    for quantity, form in forms.items():
        is_cumulative = form in (Form.TOTAL, Form.CUMULATIVE)
        values = rows[quantity].replace(0, np.nan).ffill() if is_cumulative else rows[quantity]
        volumes[quantity] = (
            np.diff(values.fillna(0), prepend=0) if is_cumulative else values.fillna(0).to_numpy(copy=True)
        )
        if (earlier := rows[f"earlier {quantity}"].iloc[0]) > 1.1 * max(volumes[quantity][0], 0):
            volumes[quantity][0] = earlier
    if (form := next(iter(forms.values()))) in (Form.TOTAL, Form.CUMULATIVE):
        ends = rows["day"].to_numpy(float) if form is Form.TOTAL else ends
        begins = np.r_[ends[0] - (rows["end"] - rows["begin"]).iloc[0], ends[:-1]]
    return Periods(begins, ends, volumes, rows["pressure"].to_numpy() if "pressure" in rows else None)
