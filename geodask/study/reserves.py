"""Preparing the terms of the volume, with their units checked."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from geodask.errors import InputError, concerning, suggest, warn
from geodask.model.grid import Grid
from geodask.model.units import FRACTIONS, METRES
from geodask.numerics.noise import stream_key
from geodask.reserves.terms import Constant, Drawn, Simulated, Term
from geodask.reserves.volumes import Volumes
from geodask.study.models import build_distribution
from geodask.study.schema import ReservesSection
from geodask.study.variables import Variable

_FRACTION, _LENGTH, _RATIO = (0.0, 1.0), (0.0, math.inf), (0.5, 10.0)
_LIMITS = {
    "thickness": _LENGTH,
    "porosity": _FRACTION,
    "water_saturation": _FRACTION,
    "net_to_gross": _FRACTION,
    "formation_volume_factor": _RATIO,
    "recovery_factor": _FRACTION,
}


def prepare_volumes(
    section: ReservesSection, variables: Mapping[str, Variable], grid: Grid, unit: str, seed: int
) -> Volumes:
    if grid.ndim == 2 and section.thickness is None:
        raise InputError("reserves.thickness: a 2-D grid needs it. Give a variable, a number or a distribution.")
    if grid.ndim == 3 and section.thickness is not None:
        raise InputError("reserves.thickness: the cells of a 3-D grid have their own height. Remove this key.")
    terms = {}
    for name, limits in _LIMITS.items():
        if (given := getattr(section, name)) is not None:
            with concerning(f"reserves.{name}"):
                terms[name] = _term(given, limits, variables, unit, stream_key(seed, "reserves", name))
    return Volumes(grid, METRES[unit], terms)


def _term(given: Any, limits: tuple[float, float], variables: Mapping[str, Variable], unit: str, stream: int) -> Term:
    if isinstance(given, str):
        if given not in variables:
            raise InputError(f"there is no variable {given!r}. {suggest(given, variables)}")
        return _simulated(variables[given], limits, unit)
    if isinstance(given, float):
        _check_numbers([given], limits)
        return Constant(given)
    _check_numbers([value for value in (given.min, given.mode, given.mean, given.max) if value is not None], limits)
    distribution = build_distribution(given, *limits)
    if distribution.share_cut_off() > 0.05 and given.min is None and given.max is None:
        warn(
            f"{distribution.share_cut_off():.0%} of the distribution lies outside {limits[0]:g} to "
            f"{limits[1]:g} and is cut off, which moves its mean."
        )
    return Drawn(distribution, stream)


def _check_numbers(values: list[float], limits: tuple[float, float]) -> None:
    for value in values:
        if limits is _FRACTION and 1 < value <= 100:
            raise InputError(
                f'{value:g} is not a fraction. Write {value / 100:g}; only a variable can have unit = "%".'
            )
        if not limits[0] <= value <= limits[1]:
            raise InputError(f"{value:g} is not possible here. Give a value from {limits[0]:g} to {limits[1]:g}.")


def _simulated(variable: Variable, limits: tuple[float, float], grid_unit: str) -> Simulated:
    unit, key = variable.section.unit.strip().lower(), f"variables.{variable.name}"
    scale = 1.0
    if unit and limits is not _RATIO:
        known = FRACTIONS if limits is _FRACTION else {name: m / METRES[grid_unit] for name, m in METRES.items()}
        if unit not in known:
            raise InputError(f"{key}.unit is {unit!r}, which does not fit this term. {suggest(unit, known)}")
        scale = known[unit]
    samples = variable.samples
    typical = samples.values if len(samples) else variable.transform.backward(np.zeros(1))
    if limits is _FRACTION and scale == 1 and typical.max() > 1.5:
        raise InputError(
            f'{variable.name} reaches {typical.max():g} where a fraction is meant. Set unit = "%" in [{key}].'
        )
    if scale == 0.01 and 0 < typical.max() <= 1:
        warn(f'{variable.name} never exceeds 1 %. If it holds fractions, remove unit = "%" from [{key}].')
    slack = 0.05 if limits is _FRACTION else 0.0  # logs overshoot 0 and 1 a little
    wrong = (typical * scale < limits[0] - slack) | (typical * scale > limits[1] + slack)
    span = f"{limits[0] / scale:g} to {limits[1] / scale:g}"
    if wrong.any():
        where = f"on {samples.name_rows(wrong)}" if len(samples) else "in the middle of its distribution"
        raise InputError(
            f"{variable.name} is {typical[wrong][0]:g} {where}, outside {span}. Mend the value, or list it in "
            "data.missing if it is a code."
        )
    tails = scale * variable.transform.backward(np.array([-3.0, 3.0]) * math.sqrt(variable.model.sill))
    if tails[0] < limits[0] or tails[1] > limits[1] * (1 + 1e-9):
        warn(f"{variable.name} can fall outside {span}; the volume takes such cells at the limit.")
    return Simulated(variable.name, scale, *limits)
