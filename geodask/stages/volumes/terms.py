"""Making the terms of the volume, with their units checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, suggest, warn
from geodask.model.distributions import Distribution
from geodask.model.domain import Domain
from geodask.model.units import FRACTIONS, METRES
from geodask.numerics.noise import stream_key
from geodask.reserves.terms import Constant, Drawn, Given, NetFacies, Simulated, Term
from geodask.stages.samples.variable import Variable
from geodask.stages.volumes.keys import DistributionSection, NetFaciesSection, ReservesSection
from geodask.study.inputs import Inputs
from geodask.study.keys import GridFileSection

FRACTION, _LENGTH, _RATIO, LEVEL = (0.0, 1.0), (0.0, math.inf), (0.5, 10.0), (-math.inf, math.inf)
LIMITS = {
    "thickness": _LENGTH,
    "porosity": FRACTION,
    "water_saturation": FRACTION,
    "net_to_gross": FRACTION,
    "formation_volume_factor": _RATIO,
    "recovery_factor": FRACTION,
    "top": LEVEL,
    "base": LEVEL,
    "contact": LEVEL,
}
_PARAMETERS = {
    "uniform": ("min", "max"),
    "triangular": ("min", "mode", "max"),
    "normal": ("mean", "std"),
    "lognormal": ("mean", "std"),
}


@dataclass(frozen=True)
class TermMaker:
    variables: Mapping[str, Variable]
    inputs: Inputs
    domain: Domain
    unit: str
    seed: int

    @classmethod
    def of(cls, context: Context, variables: Mapping[str, Variable]) -> "TermMaker":
        return cls(variables, context.inputs, context["grid"].domain, context.study.grid.unit, context.study.seed)

    def build(self, key: str, given: Any, limits: tuple[float, float]) -> Term:
        with concerning(f"reserves.{key}"):
            if isinstance(given, str):
                if given not in self.variables:
                    raise InputError(f"there is no variable {given!r}. {suggest(given, self.variables)}")
                if self.variables[given].section.method == "kriging":
                    raise InputError(f"{given} is kriged, and a smooth map gives no range. Simulate it.")
                if limits in (_LENGTH, LEVEL) and self.variables[given].ndim == 3:
                    raise InputError(
                        f"{given} varies in 3-D, but this is a surface. Give it data of its own, without z."
                    )
                return _simulated(self.variables[given], limits, self.unit)
            if isinstance(given, NetFaciesSection):
                choices = [name for name, variable in self.variables.items() if variable.section.is_categorical]
                if given.facies not in choices:
                    raise InputError(f"{given.facies!r} is no variable of categories. {suggest(given.facies, choices)}")
                return NetFacies(given.facies, tuple(self.variables[given.facies].code_of(each) for each in given.net))
            if isinstance(given, float):
                check_numbers([given], limits)
                return Constant(given)
            if isinstance(given, GridFileSection):
                values = self.inputs.grid_values(given, self.domain)
                if limits in (_LENGTH, LEVEL) and len(values) > 1:
                    raise InputError(f"{given.path} has {len(values)} layers, but this is a surface. Give one layer.")
                check_numbers([values.max(), values.min()], limits)
                return Given(values)
            # A level that two zones share is drawn once for both.
            label = given.model_dump_json() if key.startswith("zones.") else key
            return _drawn(given, limits, stream_key(self.seed, "reserves", label))

    def surfaces(self, section: ReservesSection) -> dict[str, Term]:
        given = {name: getattr(section, name) for name in ("top", "base", "thickness")}
        return {name: self.build(name, value, LIMITS[name]) for name, value in given.items() if value is not None}

    def typical(self, term: Term) -> float:
        if isinstance(term, Simulated):
            return term.scale * float(self.variables[term.variable].transform.backward(np.zeros(1))[0])
        if isinstance(term, Drawn):
            return float(term.distribution.quantile(np.array(0.5)))
        return float(np.median(term.values)) if isinstance(term, Given) else getattr(term, "value", 1.0)


def _drawn(given: DistributionSection, limits: tuple[float, float], stream: int) -> Drawn:
    check_numbers([value for value in (given.min, given.mode, given.mean, given.max) if value is not None], limits)
    distribution = _distribution(given, *limits)
    if distribution.share_cut_off() > 0.05 and given.min is None and given.max is None:
        warn(
            f"{distribution.share_cut_off():.0%} of the distribution lies outside {limits[0]:g} to "
            f"{limits[1]:g} and is cut off, which moves its mean."
        )
    return Drawn(distribution, stream)


def check_numbers(values: list[float], limits: tuple[float, float]) -> None:
    for value in values:
        if limits is FRACTION and 1 < value <= 100:
            raise InputError(
                f'{value:g} is not a fraction. Write {value / 100:g}; only a variable can have unit = "%".'
            )
        if not limits[0] <= value <= limits[1]:
            raise InputError(f"{value:g} is not possible here. Give a value from {limits[0]:g} to {limits[1]:g}.")


def _simulated(variable: Variable, limits: tuple[float, float], grid_unit: str) -> Simulated:
    unit, key = variable.section.unit.strip().lower(), f"variables.{variable.name}"
    scale = 1.0
    if unit and limits is not _RATIO:
        known = FRACTIONS if limits is FRACTION else {name: m / METRES[grid_unit] for name, m in METRES.items()}
        if unit not in known:
            raise InputError(f"{key}.unit is {unit!r}, which does not fit this term. {suggest(unit, known)}")
        scale = known[unit]
    samples = variable.readings
    typical = samples.values if len(samples) else variable.transform.backward(np.zeros(1))
    if limits is FRACTION and scale == 1 and typical.max() > 1.5:
        raise InputError(
            f'{variable.name} reaches {typical.max():g} where a fraction is meant. Set unit = "%" in [{key}].'
        )
    if scale == 0.01 and 0 < typical.max() <= 1:
        warn(f'{variable.name} never exceeds 1 %. If it holds fractions, remove unit = "%" from [{key}].')
    slack = 0.05 if limits is FRACTION else 0.0  # logs overshoot 0 and 1 a little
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


def _distribution(section: DistributionSection, low: float, high: float) -> Distribution:
    """`low` and `high` are the physical limits, at which a normal or lognormal is cut."""
    kind, given = section.distribution, section.model_dump(exclude_none=True, exclude={"distribution"})
    needed = _PARAMETERS[kind]
    if not set(needed) <= set(given) <= {*needed, "min", "max"}:
        raise InputError(f"a {kind} distribution takes {', '.join(needed)}; found {', '.join(given) or 'none'}.")
    ordered = [given[name] for name in ("min", "mode", "mean", "max") if name in given]
    if ordered != sorted(ordered):
        raise InputError(f"the {kind} distribution's values must rise from min to max; found {given}.")
    if kind == "lognormal" and given["mean"] <= 0:
        raise InputError("a lognormal's mean is that of the quantity, not of its logarithm, so it must be above 0.")
    return Distribution(
        kind,
        given.get("min", low),
        given.get("max", high),
        *(given.get(name, math.nan) for name in ("mode", "mean", "std")),
    )
