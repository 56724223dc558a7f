"""Which cells a simulator keeps, and how their pore volumes differ from rock × PORO × NTG."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from geodask.errors import InputError, counted, note
from geodask.geometry.corner_points import CornerPoints
from geodask.io.grids.edits import LATE_MULTPV, Arrays, box_in, number_in
from geodask.io.grids.grdecl import Keyword
from geodask.io.grids.unformatted import read_unformatted
from geodask.numerics.arrays import Array

_CUBIC_METRES = {"METRES": 1.0, "FEET": 0.158987294928, "CM": 1e-6}  # in a m³, a reservoir barrel and a cm³
_SYSTEMS = {1: "METRES", 2: "FEET", 3: "CM", 4: "METRES"}  # by the third number of INTEHEAD
_SAME_VOLUME = 1e-3  # files hold single precision, and programs cut a twisted cell in their own ways
_LOW_POROSITY = 0.05


def in_unit_of_pores(cubic_metres: Array, system: str) -> Array:
    return cubic_metres / _CUBIC_METRES[system]


def with_the_deck_s_pores(path: Path, cells: CornerPoints, keywords: Sequence[Keyword], arrays: Arrays) -> CornerPoints:
    limits = [each.records[0] for each in keywords if each.name in ("MINPV", "MINPORV")]
    least = number_in(limits[-1], limits[-1].items(1)[0] or "1e-6") if limits else 0.0
    names, is_scaled = set(arrays.names), all(s.operation == "MULTIPLY" for s in arrays.steps if s.target == "PORV")
    has_limit, has_porosity = least > 0 or "MINPVV" in names, "PORO" in names
    wanted = {"ACTNUM", "MULTPV", "MULTREGP", LATE_MULTPV, "MINPVV"}
    if has_limit or "PORV" in names:
        wanted |= {"PORV", "PORO", "NTG"}
    if not has_porosity and is_scaled:  # it drops out of the factors
        arrays = replace(arrays, given={"PORO": np.ones(arrays.shape)})
    arrays.evaluate(wanted)
    stored = cells.active & (arrays.of("ACTNUM") > 0)
    active = stored & ~_aquifers(keywords, arrays.shape)
    factors = arrays.of("MULTPV") * arrays.of("MULTREGP")
    if "PORV" in names:
        factors = _factors(path, arrays.of("PORV"), arrays.bulk() * arrays.of("PORO") * arrays.of("NTG"), active)
    factors = factors * arrays.of(LATE_MULTPV)
    if has_limit:
        pores = arrays.of("PORV") * arrays.of(LATE_MULTPV) * (1 if has_porosity else _LOW_POROSITY)
        is_small = active & (pores < np.where(np.isnan(arrays.of("MINPVV")), least, arrays.of("MINPVV")))
        if not has_porosity and arrays.bulk()[is_small].sum() > _SAME_VOLUME * arrays.bulk()[active].sum():
            raise InputError(f"{path}: its MINPV depends on PORO, which it lacks. Include PORO, or remove MINPV.")
        if has_porosity and is_small.any():
            note(f"{path.name}: MINPV leaves out {counted(is_small.sum(), 'cell')}.")
            active &= ~is_small
    return _with_factors(path, replace(cells, active=active, stored=stored), factors)


def _aquifers(keywords: Sequence[Keyword], shape: tuple[int, ...]) -> Array:
    """A cell that AQUNUM names stands for an aquifer, and no longer for its own rock."""
    flags, whole = np.zeros(shape, dtype=bool), tuple(slice(0, count) for count in shape)
    for record in (record for each in keywords if each.name == "AQUNUM" for record in each.records):
        flags[box_in(record, [word or "0" for word in record.items(4)[1:] for _ in range(2)], whole, shape)] = True
    return flags


def _factors(path: Path, pores: Array, unedited: Array, active: Array) -> Array:
    if np.any(stray := active & (pores > 0) & ~(unedited > 0)):
        raise InputError(
            f"{path}: PORV gives pores to {counted(stray.sum(), 'cell')} with no PORO or NTG. Give those, or no PORV."
        )
    return np.divide(pores, unedited, out=np.ones(pores.shape), where=unedited > 0)


def _with_factors(path: Path, cells: CornerPoints, factors: Array) -> CornerPoints:
    factors = np.where(cells.active, factors, 1)
    if not np.all(np.isfinite(factors) & (factors >= 0)):
        raise InputError(f"{path}: MULTPV or PORV is negative or undefined in an active cell. Correct it.")
    if not (changed := np.count_nonzero(np.abs(factors - 1) > 1e-9)):
        return replace(cells, pore_factors=None)
    note(f"{path.name} multiplies the pore volume of {counted(changed, 'cell')}, by MULTPV or PORV.")
    return replace(cells, pore_factors=factors)


def with_the_init_s_pores(path: Path, cells: CornerPoints, bulk: Callable[[], Array], system: str) -> CornerPoints:
    """An INIT file's PORV is the simulator's last word, on the cells and on their pores. `bulk` is in m³."""
    found = dict(read_unformatted(path, ("PORV", "PORO", "NTG", "INTEHEAD").__contains__))
    if "PORV" not in found:
        return cells
    if (pores := found["PORV"]).size != cells.active.size or pores.dtype.kind != "f":
        cause = "it is of dual porosity" if pores.size == 2 * cells.active.size else "it is of another grid"
        raise InputError(f"{path} has {pores.size:,} cells, and the grid {cells.active.size:,}: {cause}. Give another.")
    pores = pores.reshape(cells.active.shape).astype(float)
    cells = replace(cells, active=cells.active & (pores > 0), stored=pores > 0)
    if "PORO" not in found:
        return cells
    header = found.get("INTEHEAD", np.empty(0))
    unedited = in_unit_of_pores(bulk(), _SYSTEMS.get(header[2], system) if len(header) > 2 else system)
    for name in {"PORO", "NTG"} & set(found):
        unedited = unedited * in_cells(path, name, found[name], cells)
    factors = _factors(path, pores, unedited, cells.active)
    return _with_factors(path, cells, np.where(np.abs(factors - 1) > _SAME_VOLUME, factors, 1))


def in_cells(path: Path, name: str, values: Array, cells: CornerPoints) -> Array:
    """A simulator's files hold the values of its active cells alone."""
    shape, found = cells.active.shape, np.full(cells.active.shape, np.nan)
    if values.dtype.kind not in "biuf":
        raise InputError(f"{path}: {name} holds text. Choose a property.")
    if values.size == cells.active.size:
        return values.reshape(shape).astype(float)
    for flags in (cells.stored, cells.active):
        if flags is not None and values.size == flags.sum():
            found[flags] = values
            return found
    raise InputError(
        f"{path}: {name} has {values.size:,} values, and the grid {cells.active.size:,} cells, of which "
        f"{cells.active.sum():,} are active. Give a file of this grid; for a restart file, put its INIT file beside it."
    )
