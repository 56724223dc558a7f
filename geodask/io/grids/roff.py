"""RMS's ROFF files of grids and their properties. Their K runs up from the base, and their z is scaled to depth."""

import io
import math
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import roffio

from geodask.errors import InputError, suggest
from geodask.geometry.corner_points import CornerPoints
from geodask.io.limits import check_cells
from geodask.io.text import read_start, read_text
from geodask.numerics.arrays import Array

_UNDEFINED, _UNDEFINED_BYTE = -999, 255
# For each number of depths at a node, the one that belongs to each of the eight cells around it: below then above,
# and in each the south-west, south-east, north-west and north-east.
_SPLITS = {1: [0] * 8, 2: [0] * 4 + [1] * 4, 4: [0, 1, 2, 3] * 2, 8: list(range(8))}


def _tags(path: Path) -> dict[str, Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tags = roffio.read(_as_stream(path))
    except Exception as error:  # the library raises many kinds on a damaged file
        raise InputError(f"{path} is a damaged ROFF file ({str(error)[:80]}). Export it again.") from None
    if not {"nX", "nY", "nZ"} <= set(tags.get("dimensions", ())) or "eof" not in tags:
        raise InputError(f"{path} is cut short, or is no ROFF file of a grid. Export it again.")
    check_cells(path, math.prod(_shape(tags)))
    return tags


def _as_stream(path: Path) -> Any:
    """xtgeo spells the flags of a text file as words, which the format does not have."""
    if not read_start(path).startswith(b"roff-asc"):
        return path
    return io.StringIO(
        re.sub(r"(?m)^(True|False)$", lambda word: str(int(word[0] == "True")), read_text(path, has_lines=False))
    )


def _array(data: Any) -> Array:
    return np.frombuffer(data, dtype=np.uint8) if isinstance(data, bytes) else np.asarray(data)


def _shape(tags: Mapping[str, Any]) -> tuple[int, int, int]:
    return int(tags["dimensions"]["nX"]), int(tags["dimensions"]["nY"]), int(tags["dimensions"]["nZ"])


def _by_cell(values: Array, shape: tuple[int, ...]) -> Array:
    """Turn ROFF's (I, J, K), with K from the base, into (K, J, I) with K from the top."""
    return np.ascontiguousarray(values.reshape(shape).T[::-1])


def read_roff_grid(path: Path) -> CornerPoints:
    tags = _tags(path)
    if not {"cornerLines", "zvalues"} <= set(tags):
        raise InputError(f"{path} holds properties, and no geometry. Give the grid's own file.")
    try:
        return _geometry(tags)
    except (KeyError, ValueError, IndexError):
        raise InputError(f"{path}: its arrays do not fit its dimensions. Export it again.") from None


def _geometry(tags: Mapping[str, Any]) -> CornerPoints:
    nx, ny, nz = _shape(tags)
    shift = np.array([tags.get("translate", {}).get(f"{axis}offset", 0) for axis in "xyz"], dtype=float)
    scale = np.array(
        [tags.get("scale", {}).get(f"{axis}scale", usual) for axis, usual in zip("xyz", (1, 1, -1), strict=True)],
        dtype=float,
    )
    pillars = (tags["cornerLines"]["data"].reshape(nx + 1, ny + 1, 2, 3) + shift) * scale
    counts = _array(tags["zvalues"].get("splitEnz", np.ones((nx + 1) * (ny + 1) * (nz + 1)))).astype(np.int64)
    if counts.sum() != len(tags["zvalues"]["data"]) or not np.isin(counts, list(_SPLITS)).all():
        raise ValueError
    places = np.array([_SPLITS.get(count, _SPLITS[1]) for count in range(9)], dtype=np.int8)[counts]
    levels = ((tags["zvalues"]["data"] + shift[2]) * scale[2]).astype(np.float32)
    firsts = np.cumsum(counts) - counts  # where each node's depths start
    around = levels[firsts[:, None] + places].reshape(nx + 1, ny + 1, nz + 1, 2, 2, 2)
    depths = np.empty((nz, ny, nx, 2, 2, 2), dtype=np.float32)
    for k, j, i in np.ndindex(2, 2, 2):
        # Seen from its north-east node, a cell lies to the south-west; and it lies below its top.
        corner = around[i : nx + i, j : ny + j, 1 - k : nz + 1 - k, k, 1 - j, 1 - i]
        depths[..., k, j, i] = _by_cell(corner, (nx, ny, nz))
    active = _array(tags["active"]["data"]) != 0 if "active" in tags else np.ones(nx * ny * nz, dtype=bool)
    return CornerPoints(
        np.ascontiguousarray(pillars.swapaxes(0, 1)[:, :, ::-1]), depths, _by_cell(active, (nx, ny, nz))
    )


def _parameters(tags: Mapping[str, Any]) -> dict[str, Any]:
    listed = tags.get("parameter", [])
    return {str(each.get("name")): each for each in (listed if isinstance(listed, list) else [listed])}


def roff_property_names(path: Path) -> list[str]:
    return list(_parameters(_tags(path)))


def read_roff_property(path: Path, name: str | None) -> Array:
    """Read one property as (K, J, I), with NaN where it is undefined."""
    found = _parameters(tags := _tags(path))
    exact = [each for each in found if name in (None, each)]
    chosen = exact or [each for each in found if each.lower() == str(name).lower()]
    if len(chosen) != 1:
        problem = f"there is no property {name!r}" if name else "say which property with column"
        raise InputError(f"{path}: {problem}. {suggest(name or '', found)}")
    data = _array(found[chosen[0]].get("data", ()))
    if data.size != np.prod(_shape(tags)) or data.dtype.kind not in "biuf":
        raise InputError(f"{path}: {chosen[0]} has no number for each cell. Export it again.")
    undefined = _UNDEFINED_BYTE if data.dtype == np.uint8 else _UNDEFINED
    return _by_cell(np.where(data == undefined, np.nan, data.astype(float)), _shape(tags))


def write_roff(
    path: Path, cells: CornerPoints, zones: list[int], properties: Mapping[str, tuple[Array, Mapping[int, str]]]
) -> None:
    """Write a grid. `zones` has each zone's number of layers; a property is (K, J, I) and the names of its codes."""
    nx, ny, nz = cells.shape
    # ROFF has single precision, so x and y are stored relative to the grid's middle.
    middle = cells.pillars[..., :2].mean(axis=(0, 1, 2)).round()
    shift = np.append(middle, 0).astype(np.float32)
    corner_lines = cells.pillars[:, :, ::-1].swapaxes(0, 1) * [1, 1, -1] - shift
    counts, levels = _nodes(cells.depths)
    tags: list[tuple[str, Any]] = [
        ("filedata", {"filetype": "grid"}),
        ("dimensions", {"nX": nx, "nY": ny, "nZ": nz}),
        ("translate", dict(zip(("xoffset", "yoffset", "zoffset"), shift, strict=True))),
        ("scale", dict(zip(("xscale", "yscale", "zscale"), np.array([1, 1, -1], dtype=np.float32), strict=True))),
        *[("subgrids", {"nLayers": np.array(zones, dtype=np.int32)})] * (len(zones) > 1),
        ("cornerLines", {"data": corner_lines.astype(np.float32).ravel()}),
        ("zvalues", {"splitEnz": counts.tobytes(), "data": -levels}),
        ("active", {"data": cells.active[::-1].T.ravel()}),
    ]
    for name, (values, codes) in properties.items():
        data = np.nan_to_num(values[::-1].T.ravel(), nan=_UNDEFINED).astype(np.int32 if codes else np.float32)
        named = {"codeNames": list(map(_plain, codes.values())), "codeValues": np.array(list(codes), dtype=np.int32)}
        tags.append(("parameter", {"name": _plain(name), **(named if codes else {}), "data": data}))
    with warnings.catch_warnings(action="ignore"):
        roffio.write(path, tags)


def _plain(text: str) -> str:
    return text.replace("\0", " ").encode("ascii", "replace").decode()


def _nodes(depths: Array) -> tuple[Array, Array]:
    """Give the number of depths at each node, and those depths. Beyond the grid, a node repeats what it has."""
    nz, ny, nx = depths.shape[:3]
    around = np.empty((nx + 1, ny + 1, nz + 1, 2, 2, 2), dtype=np.float32)
    i, j, k = np.ogrid[: nx + 1, : ny + 1, : nz + 1]
    for up, north, east in np.ndindex(2, 2, 2):
        x, y, z = (
            np.clip(node + side - 1, 0, count - 1) for node, side, count in ((i, east, nx), (j, north, ny), (k, up, nz))
        )
        around[..., up, north, east] = depths[nz - 1 - z, y, x, 1 - (k - z), j - y, i - x]
    around = around.reshape(-1, 8)
    has_no_gap = np.all(around[:, :4] == around[:, 4:], axis=1)  # between the cells below and those above
    counts = np.where(has_no_gap, np.where(np.ptp(around, axis=1), 4, 1), 8)
    return counts.astype(np.uint8), around[np.arange(8) < counts[:, None]]
