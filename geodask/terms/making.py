"""Making the terms of the volume, with their units checked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, suggest, warn
from geodask.framework.framework import Framework
from geodask.inputs.keys import DistributionSection, GridFileSection, Scalar
from geodask.io.maps.measures import RATIO
from geodask.kriging.fields import values_at
from geodask.model.units import FRACTIONS, METRES
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.properties.keys.variable import VariableSection
from geodask.properties.steps import Inferred
from geodask.reserves.conditioning import following
from geodask.reserves.terms import Constant, Drawn, Given, Multiplied, NetFacies, Simulated, Term
from geodask.terms.distributions import distribution_of, stated_numbers
from geodask.terms.keys import (
    FillSection,
    NetFaciesSection,
    NetPropertySection,
    NetTerm,
    PropertySection,
    ReservesSection,
    TermKey,
)
from geodask.terms.parameters import Parameter

Limits = tuple[float, float]
FRACTION, _LENGTH, LEVEL = (0.0, 1.0), (0.0, math.inf), (-math.inf, math.inf)
_MULTIPLIER = (0.0, 10.0)  # more is likely to be a percentage
LIMITS = {
    "thickness": _LENGTH,
    "porosity": FRACTION,
    "water_saturation": FRACTION,
    "net_to_gross": FRACTION,
    "formation_volume_factor": (0.5, 10.0),
    "recovery_factor": FRACTION,
    "top": LEVEL,
    "base": LEVEL,
    "contact": LEVEL,
    "gas_oil_contact": LEVEL,
    "gas_formation_volume_factor": (1e-3, 1.5),
    "solution_gas_ratio": (0.0, 5000.0),
    "condensate_ratio": (0.0, 0.01),
    "gas_recovery_factor": FRACTION,
}


_OTHER_UNITS = {
    LIMITS[
        "gas_formation_volume_factor"
    ]: " Bg is in m³/m³: divide rb/Mscf by 178.1, multiply rb/scf by 5.615, and invert an expansion factor.",
    LIMITS["condensate_ratio"]: " Rv is in m³/m³: divide STB/MMscf by 178,108, and STB/Mscf by 178.1.",
    LIMITS["solution_gas_ratio"]: " Rs is in m³/m³: divide scf/STB by 5.615.",
}


@dataclass(frozen=True)
class TermMaker:
    framework: Framework
    parameters: Mapping[str, Parameter]
    seed: int
    names: Sequence[str]  # of all the study's variables
    variables: Mapping[str, Inferred] = field(default_factory=dict)  # that a term may name
    moved: Mapping[Drawn, Drawn] = field(default_factory=dict)  # what the wells have made of some draws
    prefix: str = "reserves."  # of the keys, in messages
    down: int = 0  # 1 once the levels are known to be depths, and −1 for elevations
    named: dict[str, Constant | Drawn] = field(default_factory=dict, init=False)  # the parameters that have been used

    def stated(self, given: TermKey | FillSection | None) -> TermKey | FillSection | None:
        """Give a term's keys, with a parameter's own in the place of its name."""
        return self.parameters[given].given if isinstance(given, str) and given in self.parameters else given

    def map_of(self, given: GridFileSection, limits: Limits = LEVEL) -> Array:
        """Give (z, y, x), with NaN where the file has no value."""
        return self.framework.inputs.cell_values(given, self.framework.grid, *self._wanted(limits))

    def _wanted(self, limits: Limits) -> tuple[str, int | None]:
        """Give the unit and the sign that a term's file is converted to."""
        unit = self.framework.unit if limits in (_LENGTH, LEVEL) else "fraction" if limits is FRACTION else RATIO
        return unit, self.down if limits == LEVEL else None

    def to_grid_unit(self, section: VariableSection) -> float:
        """Give the factor for a variable that is a length."""
        return METRES.get(section.unit.strip().lower(), self.framework.metres) / self.framework.metres

    def build(self, key: str, given: NetTerm | TermKey, limits: Limits) -> Term:
        if isinstance(given, float | DistributionSection) or (isinstance(given, str) and given not in self.variables):
            return self.number(key, given, limits)
        with concerning(self.prefix + key):
            if isinstance(given, str):
                return self._variable(self.variables[given], limits)
            if isinstance(given, NetFaciesSection):
                choices = [name for name, variable in self.variables.items() if variable.section.is_categorical]
                if given.facies not in choices:
                    raise InputError(f"{given.facies!r} is no variable of categories. {suggest(given.facies, choices)}")
                return NetFacies(given.facies, tuple(self.variables[given.facies].code_of(each) for each in given.net))
            own = Given(self._values_of(given, limits))
        if not isinstance(given, PropertySection) or given.multiplier is None:
            return own
        factor = self.number(f"{key}.multiplier", given.multiplier, _MULTIPLIER)
        term = Multiplied(own, factor, *limits, key.endswith("water_saturation"))
        return term if isinstance(factor, Drawn) else term.usual

    def _values_of(self, given: GridFileSection, limits: Limits) -> Array:
        inputs, domain = self.framework.inputs, self.framework.domain
        if isinstance(given, NetPropertySection) and given.net:
            codes, present = inputs.codes(given, domain)
            inputs.check_coverage(codes, given, domain)
            if absent := [code for code in given.net if code not in present]:
                warn(f"no active cell has the code {absent[0]}. {given.path} has {abbreviate(present)}.")
            return 1.0 * np.isin(codes, given.net)
        values = inputs.grid_values(given, domain, *self._wanted(limits))
        if limits in (_LENGTH, LEVEL) and len(values) > 1:
            raise InputError(f"{given.path} has {len(values)} layers, but this is a surface. Give one layer.")
        if isinstance(given, NetPropertySection) and values.max() > 1 and np.all(domain.active_values(values) % 1 == 0):
            raise InputError(
                f"{given.path} reaches {values.max():g}. If it holds facies, add their codes, such as net = [1, 2]; "
                'if percentages, unit = "%".'
            )
        check_numbers([values.max(), values.min()], limits)
        return values

    def number(self, key: str, given: Scalar, limits: Limits) -> Constant | Drawn:
        """Make a term that is one number in each realization."""
        with concerning(self.prefix + key):
            if not isinstance(given, str):
                stream = stream_key(self.seed, "reserves", _label(key, given))
                return self._given_the_wells(_number(Parameter(given, (stream,), (1.0,)), limits))
            if given not in self.parameters:
                kinds = "variable or parameter" if self.parameters else "variable"
                known = [*self.names, *self.parameters]
                raise InputError(
                    f"{given} cannot be used here."
                    if given in known
                    else f"there is no {kinds} {given!r}. {suggest(given, known)}"
                )
            with concerning(f"parameters.{given}"):
                term = self._given_the_wells(_number(self.parameters[given], limits))
            term = self.framework.parameters.get(given, term)
            self.named.setdefault(given, term)
            return term

    def _given_the_wells(self, term: Constant | Drawn) -> Constant | Drawn:
        if isinstance(term, Constant):
            return term
        return self.moved.get(term) or following(term, list(self.moved.values()))

    def _variable(self, variable: Inferred, limits: Limits) -> Simulated:
        if variable.section.method == "kriging":
            raise InputError(f"{variable.name} is kriged, and a smooth map gives no range. Simulate it.")
        if limits in (_LENGTH, LEVEL) and variable.ndim == 3:
            raise InputError(
                f"{variable.name} varies in 3-D, but this is a surface. Give it data of its own, without z."
            )
        return _simulated(variable, limits, self.framework.unit)

    def surfaces(self, section: ReservesSection) -> dict[str, Term]:
        given = {"top": section.top, "base": section.base, "thickness": section.thickness}
        return {name: self.build(name, value, LIMITS[name]) for name, value in given.items() if value is not None}

    def typical(self, term: Term) -> float:
        term = term.usual if isinstance(term, Multiplied) else term
        if isinstance(term, Simulated):
            return term.scale * float(self.variables[term.variable].transform.backward(np.zeros(1))[0])
        if isinstance(term, Drawn):
            return float(term.distribution.quantile(np.array(0.5)))
        if isinstance(term, Given):
            return float(np.median(term.values))
        return term.value if isinstance(term, Constant) else 1.0

    def usual_at(self, term: Term, cells: Array) -> Array:
        term = term.usual if isinstance(term, Multiplied) else term
        return values_at(term.values, cells) if isinstance(term, Given) else np.full(len(cells), self.typical(term))


def make_number(
    parameters: Mapping[str, Parameter], seed: int, key: str, given: Scalar, limits: Limits
) -> Constant | Drawn:
    """Make a number of the framework, which comes before any variable."""
    with concerning(key):
        if isinstance(given, str) and given not in parameters:
            raise InputError(f"there is no parameter {given!r}. {suggest(given, parameters)}")
        return _number(
            parameters[given] if isinstance(given, str) else Parameter(given, (stream_key(seed, key),), (1.0,)), limits
        )


def _label(key: str, given: Scalar) -> str:
    """Name a distribution's random numbers. A level that two zones give alike is drawn once for both."""
    if not (key.startswith("zones.") and isinstance(given, DistributionSection)):
        return key
    return given.model_dump_json(
        exclude={name for name in ("p90", "p10", "values", "weights") if getattr(given, name) is None}
    )


def _number(parameter: Parameter, limits: Limits) -> Constant | Drawn:
    given = parameter.given
    check_numbers([given] if isinstance(given, float) else stated_numbers(given), limits)
    if isinstance(given, float):
        return Constant(given)
    distribution = distribution_of(given, *limits)
    if distribution.share_cut_off() > 0.05 and given.min is None and given.max is None:
        warn(
            f"{distribution.share_cut_off():.0%} of the distribution lies outside {limits[0]:g} to "
            f"{limits[1]:g} and is cut off, which moves its mean."
        )
    return Drawn(distribution, parameter.streams, parameter.loadings)


def check_numbers(values: list[float], limits: tuple[float, float]) -> None:
    for value in values:
        if limits is FRACTION and 1 < value <= 100:
            raise InputError(
                f'{value:g} is not a fraction. Write {value / 100:g}; only a variable or a file can have unit = "%".'
            )
        if not limits[0] <= value <= limits[1]:
            raise InputError(
                f"{value:g} is not possible here. Give a value from {limits[0]:g} to {limits[1]:g}."
                + _OTHER_UNITS.get(limits, "")
            )


def _simulated(variable: Inferred, limits: tuple[float, float], grid_unit: str) -> Simulated:
    unit, key = variable.section.unit.strip().lower(), f"variables.{variable.name}"
    scale = 1.0
    if unit and limits in (FRACTION, _LENGTH, LEVEL):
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
        raise InputError(f'{variable.name} never exceeds 1 %. If it holds fractions, remove unit = "%" from [{key}].')
    slack = 0.05 if limits is FRACTION else 0.0  # logs overshoot 0 and 1 a little
    wrong = (typical * scale < limits[0] - slack) | (typical * scale > limits[1] + slack)
    span = f"{limits[0] / scale:g} to {limits[1] / scale:g}"
    if wrong.any():
        where = f"on {samples.name_rows(wrong)}" if len(samples) else "in the middle of its distribution"
        raise InputError(
            f"{variable.name} is {typical[wrong][0]:g} {where}, outside {span}. Correct the value, or list it in "
            "data.missing if it is a code."
        )
    tails = scale * variable.transform.backward(np.array([-3.0, 3.0]) * math.sqrt(variable.model.sill))
    if tails[0] < limits[0] or tails[1] > limits[1] * (1 + 1e-9):
        warn(f"{variable.name} can fall outside {span}; the volume takes such cells at the limit.")
    return Simulated(variable.name, scale, *limits)
