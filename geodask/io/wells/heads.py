"""A well's head, and its datum: the elevation of zero measured depth."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError
from geodask.io.wells.columns import WellTable
from geodask.model.units import METRES

# In metres. The kelly bushing and the drill floor lie so near each other, and no land rig has them higher.
_SAME_DATUM, _HIGHEST_FLOOR = 1.0, 15.0
_FOOT = METRES["ft"]


class Head(NamedTuple):
    place: tuple[float, float] | None = None
    datum: float | None = None
    ground: float | None = None


class Claim(NamedTuple):
    """What one file says of a well's datum."""

    source: str  # the key of [wells]
    where: str
    datum: float
    ground: float | None = None


def first_of(rows: WellTable, role: str) -> float | None:
    return None if (values := rows.lengths(role)) is None else float(values[np.isfinite(values)][0])


def read_head(row: WellTable) -> Head:
    if any(np.nanmax(along) > np.nanmin(along) for along in map(row.lengths, "xy") if along is not None):
        raise InputError(f"{row.place}: this well has several heads. Keep one; a path belongs in wells.surveys.")
    x, y = first_of(row, "x"), first_of(row, "y")
    return Head(None if x is None or y is None else (x, y), *_datum_and_ground(row))


def _datum_and_ground(row: WellTable) -> tuple[float | None, float | None]:
    """A plain elevation is the datum if it is alone, and the ground's beside the rig's."""
    datum, floor, ground, height, plain = (first_of(row, role) for role in ("kb", "floor", "ground", "height", "z"))
    # Some programs write 0 for a blank.
    datum = (datum or floor) if floor is not None and "kb" not in row.stated.columns else datum
    if not any(map(row.column, ("kb", "floor", "height"))):
        return None if plain == ground else plain, ground
    ground = plain if ground is None and str(row.column("z")).lower() != "z" else ground
    if datum is not None or height is None or ground is None:
        return datum, ground
    column, highest = row.needed("height"), _HIGHEST_FLOOR / METRES[row.unit]
    if height <= highest or "height" in row.stated.columns or re.search(r"ground|gl", column, re.IGNORECASE):
        return ground + height, ground
    if 0 <= height - ground <= highest:
        return height, ground
    raise InputError(
        f"{row.place}: {column!r} may be measured from the ground or from the sea. Name it as height or as kb in "
        f"{row.stated.key}.columns."
    )


def datum_shown_by(rows: WellTable) -> float | None:
    """Give the datum by a table's own column of it, or as its TVD less its depth below the maps' datum."""
    if (stated := rows.lengths("kb")) is not None and np.nanmax(np.abs(stated)):
        return float(np.nanmedian(stated))
    below, levels = rows.lengths("tvd"), rows.true_depths(None) if rows.sign else None
    if below is None or levels is None or not len(gaps := (below - levels)[np.isfinite(below - levels)]):
        return None
    return float(np.median(gaps)) if np.ptp(gaps) * METRES[rows.unit] < _SAME_DATUM else None


def agreed_datum(claims: Sequence[Claim], unit: str, otherwise: str = "") -> float | None:
    """Give the first claim's datum, with which the others must agree. `otherwise` is a further remedy."""
    if not claims:
        return None
    first, metre = claims[0], 1 / METRES[unit]
    grounds = [claim.ground for claim in claims if claim.ground]
    for other in claims[1:]:
        if abs(other.datum - first.datum) > _SAME_DATUM * metre:
            raise InputError(
                f"its datum is {first.datum:g} by {first.where}, and {other.datum:g} by {other.where}. "
                f"{_likely_cause(first.datum, other.datum, grounds, metre)} Correct one.{otherwise}"
            )
    if grounds and 0 < first.datum < min(_HIGHEST_FLOOR * metre, grounds[0] - _SAME_DATUM * metre):
        raise InputError(
            f"its datum, {first.datum:g} by {first.where}, lies below the ground at {grounds[0]:g}. If it is a height "
            f"above the ground, give {grounds[0] + first.datum:g}, or call its column 'KB height'." + otherwise
        )
    return first.datum


def _likely_cause(one: float, other: float, grounds: Sequence[float], metre: float) -> str:
    low, high = sorted((one, other), key=abs)
    if any(abs(low - ground) < 0.1 for ground in grounds):
        return f"{low:g} is the ground, and depths are measured from the rig."
    if any(abs(low + ground - high) < _SAME_DATUM * metre for ground in grounds):
        return f"{low:g} seems to be a height above the ground."
    if abs(low - high * _FOOT) < 0.01 * abs(low):
        return "One seems to be in feet."
    if not low:
        return "0 may be a blank, or mean that depths are measured from sea level."
    if abs(high - low) < _HIGHEST_FLOOR * metre:
        return "One may be the ground's, or another rig's."
    return "They may be of different wells."
