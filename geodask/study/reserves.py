"""Preparing the terms of the volume, with their units checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodask.errors import InputError, concerning, suggest, warn
from geodask.model.domain import Domain, cells_inside
from geodask.model.grid import Grid
from geodask.model.units import FRACTIONS, METRES
from geodask.numerics.noise import stream_key
from geodask.reserves.terms import Constant, Drawn, Given, NetFacies, Simulated, Term
from geodask.reserves.volumes import Volumes, Zone
from geodask.study.inputs import Inputs
from geodask.study.keys import GridFileSection
from geodask.study.models import build_distribution
from geodask.study.schema import DistributionSection, NetFaciesSection, ReservesSection
from geodask.study.variables import Variable

_FRACTION, _LENGTH, _RATIO, _LEVEL = (0.0, 1.0), (0.0, math.inf), (0.5, 10.0), (-math.inf, math.inf)
_LIMITS = {
    "thickness": _LENGTH,
    "porosity": _FRACTION,
    "water_saturation": _FRACTION,
    "net_to_gross": _FRACTION,
    "formation_volume_factor": _RATIO,
    "recovery_factor": _FRACTION,
    "top": _LEVEL,
    "base": _LEVEL,
    "contact": _LEVEL,
}


@dataclass(frozen=True)
class TermMaker:
    variables: Mapping[str, Variable]
    inputs: Inputs
    domain: Domain
    unit: str
    seed: int

    def build(self, key: str, given: Any, limits: tuple[float, float]) -> Term:
        with concerning(f"reserves.{key}"):
            if isinstance(given, str):
                if given not in self.variables:
                    raise InputError(f"there is no variable {given!r}. {suggest(given, self.variables)}")
                if self.variables[given].section.method == "kriging":
                    raise InputError(f"{given} is kriged, and a smooth map gives no range. Simulate it.")
                if limits in (_LENGTH, _LEVEL) and self.variables[given].ndim == 3:
                    raise InputError(
                        f"{given} varies in 3-D, but this is a surface. Give it data of its own, without z."
                    )
                return _simulated(self.variables[given], limits, self.unit)
            if isinstance(given, NetFaciesSection):
                choices = [name for name, variable in self.variables.items() if variable.section.is_categorical]
                if given.facies not in choices:
                    raise InputError(f"{given.facies!r} is no variable of categories. {suggest(given.facies, choices)}")
                return NetFacies(given.facies, tuple(given.net))
            if isinstance(given, float):
                _check_numbers([given], limits)
                return Constant(given)
            if isinstance(given, GridFileSection):
                values = self.inputs.grid_values(given, self.domain)
                if limits in (_LENGTH, _LEVEL) and len(values) > 1:
                    raise InputError(f"{given.path} has {len(values)} layers, but this is a surface. Give one layer.")
                _check_numbers([values.max(), values.min()], limits)
                return Given(values)
            # A level that two zones share is drawn once for both.
            label = given.model_dump_json() if key.startswith("zones.") else key
            return _drawn(given, limits, stream_key(self.seed, "reserves", label))

    def surfaces(self, section: ReservesSection) -> dict[str, Term]:
        given = {name: getattr(section, name) for name in ("top", "base", "thickness")}
        return {name: self.build(name, value, _LIMITS[name]) for name, value in given.items() if value is not None}

    def typical(self, term: Term) -> float:
        if isinstance(term, Simulated):
            return term.scale * float(self.variables[term.variable].transform.backward(np.zeros(1))[0])
        if isinstance(term, Drawn):
            return float(term.distribution.quantile(np.array(0.5)))
        return float(np.median(term.values)) if isinstance(term, Given) else getattr(term, "value", 1.0)


def prepare_volumes(section: ReservesSection, maker: TermMaker, *, is_stratigraphic: bool) -> Volumes:
    variables, inputs, domain, unit = maker.variables, maker.inputs, maker.domain, maker.unit
    _check_geometry(section, domain.grid)
    up = 1 if section.levels == "elevation" else -1
    given = {name: getattr(section, name) for name in _LIMITS}
    terms = {name: maker.build(name, value, _LIMITS[name]) for name, value in given.items() if value is not None}
    zones, regions = {}, {}
    for name, zone in section.zones.items():
        top, base = (
            None if level is None else maker.build(f"zones.{name}.{key}", level, _LEVEL) for key, level in zone
        )
        zones[name] = Zone(top, base)
    for key, top, base in [("", terms.get("top"), terms.get("base")), *((f".zones.{n}", *z) for n, z in zones.items())]:
        if top and base and up * (maker.typical(top) - maker.typical(base)) < 0:
            raise InputError(
                f"reserves{key}: as {section.levels}s, the top ({maker.typical(top):g}) lies below the base "
                f'({maker.typical(base):g}). Swap them, or set levels = "{"depth" if up > 0 else "elevation"}".'
            )
    for name, outline in section.regions.items():
        with concerning(f"reserves.regions.{name}"):
            regions[name] = inputs.polygon(outline)
            if not cells_inside(regions[name], domain.grid, domain.grid.box).any():
                warn("no cell centre lies inside it, so its totals are 0.")
    cutoffs = {key: getattr(section, key) for key in ("porosity_cutoff", "water_saturation_cutoff")}
    for key, cutoff in cutoffs.items():
        with concerning(f"reserves.{key}"):
            _check_numbers([cutoff or 0], _FRACTION)
    volumes = Volumes(
        domain.grid, METRES[unit], terms, up, **cutoffs, regions=regions, zones=zones, is_stratigraphic=is_stratigraphic
    )
    sampled = [
        variables[name]
        for name in volumes.variables
        if len(variables[name].samples) and variables[name].section.is_gaussian
    ]
    if fixed := [variable.name for variable in sampled if variable.section.histogram_uncertainty == "none"]:
        warn(
            f"the volume's range is too narrow: it takes the histogram of {', '.join(fixed)} as known. "
            'Set histogram_uncertainty = "spatial_bootstrap".'
        )
    return volumes


def _check_geometry(section: ReservesSection, grid: Grid) -> None:
    surfaces = (section.top is not None) + (section.base is not None)
    if section.thickness is not None and surfaces == 2:
        raise InputError("reserves: top, base and thickness are one too many. Remove one of them.")
    if grid.ndim == 3 and section.thickness is not None and not surfaces:
        raise InputError("reserves.thickness: the cells of a 3-D grid have their own height. Remove it, or add top.")
    if grid.ndim == 2 and section.thickness is None and surfaces < 2:
        raise InputError("reserves.thickness: a 2-D grid needs it, or top and base. Give a variable or a number.")
    if grid.ndim == 2 and not surfaces and (section.contact is not None or section.zones):
        raise InputError("reserves: on a 2-D grid, a contact or zones need to know where the rock is. Add top or base.")


def _drawn(given: DistributionSection, limits: tuple[float, float], stream: int) -> Drawn:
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
