"""How the wells' files were understood, for `geodask check`."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from geodask.errors import counted
from geodask.geometry.footprints import Footprint
from geodask.io.tables.table import Table
from geodask.io.understood import extent_of, located, understood
from geodask.io.wells.columns import WellTable

_LABELS = ("well", "surface", "qualifier", "used", "parent", "inclination", "azimuth")
ROLES = {
    "logs": ("well", "md", "depth", "to", "x", "y", "tvdss", "z", "tvd"),
    "heads": ("well", "x", "y", "kb", "floor", "ground", "height", "z", "parent"),
    "surveys": ("well", "md", "depth", "inclination", "azimuth", "x", "y", "dx", "dy", "tvdss", "z", "tvd"),
    "picks": ("well", "surface", "qualifier", "used", "md", "depth", "x", "y", "tvdss", "z", "tvd"),
}
_SIGNS = {1: "depths", -1: "elevations", 0: "not used"}


def tell_of(wells: Iterable[WellTable], kind: str, what: str) -> None:
    """`what` says what a row is."""
    tables: dict[Table, list[WellTable]] = {}
    for rows in wells:
        tables.setdefault(rows.table, []).append(rows)
    located(lambda: _places(kind, chain(*tables.values())))
    for table, own in tables.items():
        rows = own[0]
        columns = {column: role for role in ROLES[kind][::-1] if (column := rows.column(role))}
        columns = dict(reversed(columns.items()))
        lengths = [column for column, role in columns.items() if role not in _LABELS and column not in table.text_rows]
        units: dict[tuple[str, str], list[str]] = {}
        for column in lengths:
            units.setdefault(rows.length_unit(column), []).append(column)
        understood(
            table.path,
            unit="; ".join(f"{', '.join(names)} in {unit}, by {who}" for (unit, who), names in units.items()),
            sign=_signs(own) if kind != "heads" else "",
            columns=", ".join(name if name.lower() == role else f"{name} as {role}" for name, role in columns.items()),
            extent=extent_of(**{name: np.concatenate([each.lengths_in(name) for each in own]) for name in lengths}),
            rows=f"{sum(len(each.lines) for each in own):,} {what}, of {counted(len(own), 'well')}",
        )


def _places(kind: str, wells: Iterable[WellTable]) -> Iterator[Footprint]:
    """Give each well's last row."""
    columns = [
        (x, y) for rows in wells if (x := rows.lengths("x")) is not None and (y := rows.lengths("y")) is not None
    ]
    if ends := [(x[np.isfinite(x)][-1], y[np.isfinite(y)][-1]) for x, y in columns]:
        yield Footprint(f"wells' {kind}", "points", [np.array(ends)])


def _signs(wells: Sequence[WellTable]) -> str:
    signs = {f"{rows.column(role)}: {_SIGNS[rows.sign]}": 0 for rows in wells if (role := rows.level_role)}
    return "; ".join(signs)
