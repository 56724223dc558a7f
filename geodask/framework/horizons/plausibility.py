"""Surfaces and picks that cannot be meant: times given as depths, and a pick far from all the others."""

import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath

import numpy as np
from scipy.special import stdtr

from geodask.errors import InputError
from geodask.framework.horizons.errors import Modeller
from geodask.framework.horizons.misties import robust_spread, stretch
from geodask.numerics.arrays import Array
from geodask.simulation.tying import Tying

_FAR_OFF, _LEAST_SLIP = 8.0, 20.0  # in standard deviations, and in metres
_BY_CHANCE, _LEAST_LONE = 0.02, 3.0  # the share of sound horizons that have a pick flagged, and metres
_LARGE_SHARE, _LARGE_SHIFT = 0.05, 50.0  # of the depth, and in metres
_LEAST_STRETCH, _LEAST_EFFECT = 0.08, 4.0  # as a share, and in metres
_OF_TIME, _OF_DEPTH = {"twt", "owt", "time", "ms"}, {"depth", "tvd", "tvdss"}
_REMEDY = 'Give times as time = "FILE", and depths in grid.unit; or, if these are such, add holds = "depth".'


def check_depths(names: Sequence[str], modeller: Modeller) -> None:
    """A shift keeps a surface's relief, and the thicknesses between surfaces. Time and a wrong unit stretch both."""
    wells = {number: _by_well(number, modeller) for number in modeller.surfaces}
    pooled = np.reshape([pair for own in wells.values() for pair in own.values()], (-1, 2))
    for number, own in wells.items():
        section, (mapped, picked) = modeller.sections[number], np.reshape(list(own.values()), (-1, 2)).T
        if section.holds:
            continue
        if len(own) < 3 and is_named_a_time(section.path, section.column):
            raise InputError(f"horizons.{names[number]}: by its name, {section.path} holds seismic times. {_REMEDY}")
        if not own:
            continue
        slope, chance = stretch(mapped, picked)
        is_stretched = abs(slope) > _LEAST_STRETCH and abs(slope) * np.ptp(mapped) > _LEAST_EFFECT * modeller.metre
        if is_stretched and chance < (0.01 if _is_thickness_stretched(wells, slope) else 1e-4):
            raise InputError(
                f"horizons.{names[number]}: the picks have {1 + slope:.2f} times the relief of {section.path}, so it "
                f"seems to hold seismic times, or another unit. {_REMEDY}"
            )
        shift, depth = float(np.median(picked - mapped)), float(np.median(np.abs(picked)))
        is_large = abs(shift) > max(
            _LARGE_SHARE * depth, _LARGE_SHIFT * modeller.metre, 4 * modeller.usual_error(number)
        )
        if is_large and not np.std(np.diff(pooled)) < 0.3 * min(abs(shift) / max(depth, 1), 1) * np.std(pooled[:, 0]):
            raise InputError(
                f"horizons.{names[number]}: {section.path} is about {np.median(mapped):.0f} where the picks are about "
                f"{np.median(picked):.0f}, and they do not agree on a shift. So it seems to hold seismic times, or "
                f"another unit or datum. {_REMEDY}"
            )


def _by_well(number: int, modeller: Modeller) -> dict[str, Array]:
    """Give the surface's value and the pick's depth in each well. Its further picks are hardly further evidence."""
    picks = [pick for pick in modeller.picks if pick.horizon == number]
    places = np.reshape([pick.position for pick in picks], (-1, 3))
    pairs = np.column_stack([modeller.on_its_map(number, places), places[:, 2]])
    return {pick.well: pair for pick, pair in zip(picks, pairs, strict=True) if np.isfinite(pair[0])}


def _is_thickness_stretched(wells: dict[int, dict[str, Array]], slope: float) -> bool:
    first, last = wells[min(wells)], wells[max(wells)]
    mapped, picked = np.reshape([last[well] - first[well] for well in first if well in last], (-1, 2)).T
    return len(mapped) > 2 and bool(np.all(np.sign(slope) * (picked - mapped) > _LEAST_STRETCH * np.abs(mapped)))


def is_named_a_time(path: str | None, column: str | None) -> bool:
    given = PurePath(path or "")
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column or given.stem)
    words = {*re.findall(r"[a-z]+", parted.lower()), given.parent.name.lower()}
    return bool(words & _OF_TIME) and not words & _OF_DEPTH


def check_slips(names: Sequence[str], modeller: Modeller) -> None:
    """Hold each pick against its horizon's others, so that a shift of them all is no slip."""
    for number in modeller.surfaces:
        wells = np.array([pick.well for pick in modeller.own_picks(number)])[modeller.telling(number)]
        if not len(misties := modeller.observed(number)[modeller.telling(number)]):
            continue
        by_size = misties[np.argsort(np.abs(misties))]
        usual = np.median(misties) if len(misties) > 2 else by_size[0] * (len(misties) - 1)
        error = max(modeller.usual_error(number), robust_spread(misties) if len(misties) > 2 else 0)
        worst = np.abs(misties - usual).argmax()
        if abs(off := misties[worst] - usual) > max(_FAR_OFF * error, _LEAST_SLIP * modeller.metre):
            raise InputError(
                f"horizons.{names[number]}: the pick of {wells[worst]} lies {abs(off):.0f} "
                f"{'deeper' if off > 0 else 'shallower'} than the surface and the other picks put it, which is "
                f"{abs(off) / error:.0f} times the surface's error. Correct the pick or the well's datum, mark it as "
                "faulted (FP), or give a larger std."
            )


def lone_picks(tying: Tying, wells: Array, mapped: Iterable[int], metre: float) -> dict[int, float]:
    """Find the picks that no other well agrees with, by their rows among the ties, and give how far off each is.

    Each well is predicted from the others and from the horizons above, with the error that those others show.
    """
    horizons, found = tying.ties.horizons[: len(wells)], {}
    covariance, misfits = tying.smooth_covariance(), tying.central_misfits[: len(wells)]

    def surprise(flags: Array) -> tuple[Array, float]:
        precision = np.linalg.inv(covariance[np.ix_(flags, flags)])
        return precision, float(misfits[flags] @ precision @ misfits[flags])

    for number in [number for number in mapped if len(set(wells[horizons == number])) > 3]:
        rows, own = np.flatnonzero(horizons <= number), tying.increments[number]
        precision, whole = surprise(horizons <= number)
        whole, pulls, chances = whole - surprise(horizons < number)[1], precision @ misfits[rows], []
        for well in dict.fromkeys(wells[horizons == number]):
            left_out = np.flatnonzero((wells[rows] == well) & (horizons[rows] == number))
            variances = np.linalg.inv(precision[np.ix_(left_out, left_out)])
            misses, weight = variances @ pulls[left_out], 0.5 if own.posterior else 30
            freedom = np.count_nonzero(horizons == number) - len(left_out) - own.has_level + weight
            scale = np.sqrt(
                (max(whole - misses @ pulls[left_out], 0) + weight * (0.1 if own.posterior else 1)) / freedom
            )
            worst = (scores := np.abs(misses) / np.sqrt(np.diag(variances)) / scale).argmax()
            chances.append((2 * stdtr(freedom, -scores[worst]), rows[left_out[worst]], misses[worst]))
        chance, row, miss = min(chances)
        if chance * len(chances) < _BY_CHANCE and abs(miss) > _LEAST_LONE * metre:
            found[int(row)] = float(miss)
    return found
