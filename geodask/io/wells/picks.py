"""A table of picks, such as Petrel's well tops."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError, warn
from geodask.geometry.picks import Kind, Pick
from geodask.geometry.trajectories import Trajectory
from geodask.io.names import words_of
from geodask.io.tables.table import label
from geodask.io.wells.columns import AMBIGUOUS_DEPTH, LEVELS, WellTable
from geodask.io.wells.steps import depths_of
from geodask.numerics.arrays import Array

_QUALIFIERS = {"": Kind.PLAIN, "er": Kind.ERODED, "eroded": Kind.ERODED}
_QUALIFIERS |= dict.fromkeys(("fp", "fo", "faulted", "faultedpick", "faultedout"), Kind.FAULTED)
_QUALIFIERS |= dict.fromkeys(("nr", "nl", "notreached", "notlogged"), Kind.UNREACHED)
_YES, _NO = ("true", "t", "yes", "y", "1", "x", ""), ("false", "f", "no", "n", "0")
_TRUE = re.compile(r"(ss ?)?tvd|sub ?sea|ss$", re.IGNORECASE)
_NO_SURFACES = ("fault", "contact", "other")  # types of Petrel's well tops, which end no zone
# A pick's own coordinates may be this far from its well's path, in plan and in depth, before that is told.
_ADRIFT = np.array([10.0, 10.0, 2.0])


class Tops(NamedTuple):
    """One well's picks of the horizons, and the measured depths and names of its other surfaces."""

    picks: list[Pick]
    other_depths: Array
    other_names: Array


def surface_names(rows: WellTable, renamed: Mapping[str, str] | None = None) -> Array:
    if (column := rows.needed("surface")) == rows.column("well"):
        raise InputError(
            f"{rows.table.path} needs a column of wells and one of surfaces. Call them 'well' and 'surface'."
        )
    others = {label(old): new for old, new in (renamed or {}).items()}
    return np.array([others.get(label(name), name) for name in rows.labels(column)])


def read_tops(
    well: str,
    rows: WellTable,
    horizons: Sequence[str],
    path: Trajectory | None,
    datum: float | None,
    *,
    is_measured: bool,
    renamed: Mapping[str, str] | None = None,
) -> Tops:
    """A pick lies where its measured depth is on the well's path; failing those, at its own coordinates."""
    names, numbers = surface_names(rows, renamed), {label(name): number for number, name in enumerate(horizons)}
    is_depth_true = not any(map(rows.column, LEVELS)) and rows.column("x") is not None
    if is_depth_true and datum and rows.column("depth") and not rows.column("md"):
        raise InputError(f"{rows.table.path}: {AMBIGUOUS_DEPTH}")
    measured = measured_depths_of(rows, datum)
    if measured is None and not any(map(rows.column, ("md", "depth", "from", *LEVELS))):
        rows.needed("md")  # raises
    # Where the path places every pick, levels of an unknown sign are not needed.
    is_idle = not rows.sign and path and is_measured and measured is not None and np.isfinite(measured).all()
    levels = rows.lengths("depth") if is_depth_true else None if is_idle else rows.true_depths(datum)
    blank = np.full(len(names), np.nan)
    given = np.column_stack([blank if v is None else v for v in (rows.lengths("x"), rows.lengths("y"), levels)])
    depths = _on_the_path(blank if measured is None else measured, given, path, is_measured)
    positions = np.where(np.isnan(depths)[:, None], given, path.at(np.nan_to_num(depths))) if path else given
    is_horizon, picks = np.array([label(name) in numbers for name in names]), []
    is_used = _is_used(rows)
    for row in np.flatnonzero(is_horizon):
        pick = Pick(well, numbers[label(names[row])], depths[row], positions[row], _kind(rows.take(np.array([row]))))
        kind = Kind.UNUSED if not is_used[row] else pick.kind if np.isfinite(pick.position).all() else Kind.UNPLACED
        picks.append(replace(pick, kind=kind))
    if np.any(adrift := is_horizon & is_used & np.any(np.abs(positions - given) > _ADRIFT, axis=1)):
        gap = np.nan_to_num(positions - given)[adrift][0]
        warn(
            f"{rows.take(adrift).place}: this pick's coordinates lie {np.hypot(*gap[:2]):.1f} aside from and "
            f"{gap[2]:.1f} above the path of {well}, which is used. Check the datum and the survey."
        )
    others = ~is_horizon & is_used & np.isfinite(depths) & ~np.isin(_words(rows, "type"), _NO_SURFACES)
    return Tops(picks, depths[others], names[others])


def measured_depths_of(rows: WellTable, datum: float | None) -> Array | None:
    """A table of formations has each one's top and base, and the top is its pick."""
    if (column := rows.column("depth")) and not rows.column("md"):
        for name in rows.table.text_rows:
            if re.search(r"type|ref|datum|domain|mode", words_of(name)) and any(map(_TRUE.match, rows.labels(name))):
                raise InputError(
                    f"{rows.place}: by {name!r}, {column!r} holds true depths. Name it as tvdss or tvd in "
                    f"{rows.stated.key}.columns."
                )
    depths = depths_of(rows)
    if depths is None and rows.column("from") not in (None, *rows.table.text_rows):
        depths = rows.lengths("from")
    return None if depths is None else depths + (datum or 0) * rows.is_from_the_sea


def path_through(rows: WellTable, upright: Trajectory, datum: float | None) -> Trajectory | None:
    """Give the path of a well that has no survey, if its picks show that it is not upright and could be drilled."""
    depths = measured_depths_of(rows, datum)
    if depths is None or not rows.sign or (levels := rows.true_depths(datum)) is None:
        return None
    given = np.column_stack(
        [levels * np.nan if v is None else v for v in (rows.lengths("x"), rows.lengths("y"), levels)]
    )
    known = np.flatnonzero((depths > 0) & np.isfinite(levels))
    depths, firsts = np.unique(depths[known], return_index=True)
    given, below = given[known[firsts]], upright.at(depths)
    if not np.any(np.abs(given - below) > _ADRIFT):
        return None
    path = Trajectory(np.r_[0, depths], np.vstack([upright.at(np.zeros(1)), np.where(np.isnan(given), below, given)]))
    if np.any(np.linalg.norm(np.diff(path.positions, axis=0), axis=1) > np.diff(path.depths) + _ADRIFT[2]):
        return None
    if np.isnan(given).any():
        warn(f"{rows.place}: its true depths show that it leans, and are used, but under its head. Give it a survey.")
    return path


def _on_the_path(measured: Array, given: Array, path: Trajectory | None, is_measured: bool) -> Array:
    """Give each pick's measured depth: its own, or else that of the nearest point of the well's path."""
    if path is None:
        return np.full(len(given), np.nan)
    depths = measured.copy() if is_measured else np.full(len(given), np.nan)
    for row in np.flatnonzero(np.isnan(depths) & np.isfinite(given[:, 2])):
        depths[row] = path.nearest(given[row])
    return depths


def _words(rows: WellTable, role: str) -> Array:
    column = rows.column(role)
    return np.array(list(map(label, rows.labels(column)))) if column else np.full(len(rows.lines), "")


def _is_used(rows: WellTable) -> Array:
    words = _words(rows, "used")
    if np.any(strange := ~np.isin(words, _YES + _NO)):
        raise InputError(
            f"{rows.take(strange).place}: {rows.column('used')} is {str(words[strange][0])!r}. Write TRUE or FALSE."
        )
    return np.isin(words, _YES)


def _kind(row: WellTable) -> Kind:
    word = row.labels(column)[0] if (column := row.column("qualifier")) else ""
    if label(word) not in _QUALIFIERS:
        raise InputError(f"{row.place}: {str(word)!r} is no known qualifier. Write ER, FP, FO, NR or NL, or nothing.")
    return _QUALIFIERS[label(word)]
