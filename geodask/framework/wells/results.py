"""How each well was matched and placed, and its path in the store."""

import hashlib
from collections.abc import Sequence

import numpy as np
from pandas.util import hash_pandas_object

from geodask.engine.paragraphs import Table
from geodask.engine.results import Results
from geodask.errors import abbreviate
from geodask.framework.wells.well import Well
from geodask.numerics.arrays import Array
from geodask.store.writing import Group

_STATIONS = 200


def wells_table(wells: Sequence[Well]) -> Table:
    sources = [key for key in ("heads", "surveys", "picks") if any(key in well.called for well in wells)]
    rows = [
        [
            well.name,
            abbreviate(well.files, 3) or "-",
            *(well.called.get(key, "-") for key in sources),
            well.how or "its picks",
        ]
        for well in wells
    ]
    header = ["well", "logs", *(f"in the {key}" for key in sources), "placed by"]
    return Table(header, rows, len(header))


def stations_of(well: Well) -> Array:
    """Give x, y, depth and measured depth along the part that has logs or picks, or else NaN."""
    along = np.r_[well.placed.depths if well.placed else [], [pick.depth for pick in well.picks]]
    if not (well.path and np.isfinite(along).any()):
        return np.full((_STATIONS, 4), np.nan)
    depths = np.linspace(np.nanmin(along), np.nanmax(along), _STATIONS)
    return np.c_[well.path.at(depths), depths]


def record_wells(wells: Sequence[Well], results: Results) -> None:
    if not wells:
        return
    paths = np.array([stations_of(well) for well in wells])
    rows = {
        well.name: len(well.placed.rows.table.frame.index[well.placed.rows.rows]) if well.placed else 0
        for well in wells
    }
    group = Group(attributes={"digests": {well.name: _digests(well) for well in wells}, "rows": rows})
    group.add("well", "well", [well.name for well in wells])
    for name, values in zip(("easting", "northing", "depth", "measured_depth"), np.moveaxis(paths, 2, 0), strict=True):
        group.add(name, ("well", "station"), values)
    results.groups["wells"] = group


def _digests(well: Well) -> dict[str, str]:
    """Give a digest of each part of a well, by which `compare` tells what has changed."""
    places = [[pick.horizon, pick.kind.lies_on_its_horizon, *pick.position] for pick in well.picks]
    parts = {"logs": b"", "path": b"", "picks": np.round(places, 3).tobytes()}
    if well.placed:
        readings = well.placed.rows.table.frame.iloc[well.placed.rows.rows]
        parts["logs"] = hash_pandas_object(readings, index=False).to_numpy().tobytes()
    if well.path:
        parts["path"] = well.path.positions.round(3).tobytes()
    return {name: hashlib.sha256(content).hexdigest()[:16] for name, content in parts.items()}
