"""The surfaces that are worked out: from a time and a velocity, or from a thickness."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from geodask.errors import InputError, collected_warnings, concerning
from geodask.framework.horizons.numbers import MakeNumber, given_the_wells, middles_of
from geodask.framework.keys import GradientSection, HorizonSection
from geodask.geometry.maps import Surface
from geodask.geometry.picks import Pick
from geodask.geometry.velocities import Cake, Layer, Mapped
from geodask.inputs.files import Inputs
from geodask.inputs.keys import GridFileSection, MapKeys, Scalar
from geodask.io.maps.measures import measure_of
from geodask.model.distributions import Distribution
from geodask.model.units import METRES
from geodask.numerics.arrays import Array
from geodask.reserves.terms import Constant, Drawn

# In m/s: what an interval's velocity can be, what that down to a reservoir can, and one that is left to the picks.
_VELOCITIES, _OF_THE_OVERBURDEN = (300.0, 9000.0), (1300.0, 6500.0)
_UNKNOWN = Distribution("lognormal", mean=3000.0, std=2000.0)
_GRADIENTS = (-2.0, 3.0)  # in 1/s
_SECONDS = 20.0  # no time in ms is so short
_MISTIE, _OF_A_THICKNESS, _FAR_OFF = 8.0, 3.0, 0.1  # the first two are usual, in metres; the last is a share
_OF_TIME = ("time_std", "velocity", "velocity_std", "datum")


@dataclass(frozen=True, eq=False)
class Conversion:
    cake: Cake
    times: Mapping[int, Surface]  # by the horizon's number
    velocities: Mapping[int, Surface]  # that are maps
    numbers: Sequence[Constant | Drawn]
    central: Array  # of the numbers: those with which the surfaces are made
    free: Sequence[int] = ()  # the horizons whose velocity is left to the picks
    parameters: Mapping[str, int] = field(default_factory=dict)  # the rows of those among the numbers

    def mapped(self, points: Array, down_to: float = np.inf) -> Mapped:
        both = self.times, self.velocities
        return Mapped(*({n: each.at(points) for n, each in maps.items() if n <= down_to} for maps in both))

    def is_drawn(self, layer: Layer) -> bool:
        return any(isinstance(self.numbers[row], Drawn) for row in layer[1:] if row is not None)

    def surfaces(self, names: Sequence[str], of_depths: Mapping[str, Surface]) -> dict[str, Surface]:
        """Give all the field's surfaces, from the top down."""
        found, layers = dict[str, Surface](), {layer.horizon: layer for layer in self.cake.layers}
        for number, name in enumerate(names):
            if number in self.times:
                found[name] = _Worked(self.times[number], _InDepth(self, number))
            elif number in layers:
                above = list(found.values())[-1]
                found[name] = _Worked(above, _Lowered(above, self.central[layers[number].first]))
            elif name in of_depths:
                found[name] = of_depths[name]
        return found


@dataclass(frozen=True, eq=False)
class _Worked:
    source: Surface  # whose outline it has
    values: Callable[[Array], Array]

    @property
    def rotation(self) -> float:
        return self.source.rotation

    def outermost(self) -> Array:
        return self.source.outermost()

    def at(self, points: Array) -> Array:
        return self.values(points)


@dataclass(frozen=True, eq=False)
class _InDepth:
    conversion: Conversion
    horizon: int

    def __call__(self, points: Array) -> Array:
        own = self.conversion
        cake = own.cake._replace(layers=[layer for layer in own.cake.layers if layer.horizon <= self.horizon])
        return cake.depths(own.mapped(points, self.horizon), own.central[:, None])[self.horizon][0]


@dataclass(frozen=True, eq=False)
class _Lowered:
    above: Surface
    thickness: float

    def __call__(self, points: Array) -> Array:
        return self.above.at(points) + self.thickness


def read_conversion(horizons: Mapping[str, HorizonSection], inputs: Inputs, make: MakeNumber) -> Conversion:
    """A velocity that is left out is yet to be fitted."""
    layers, times, velocities, free, parameters, datum = [], dict[int, Surface](), {}, [], {}, 0.0
    numbers: list[Constant | Drawn] = []

    def row_of(key: str, given: Scalar, limits: tuple[float, float]) -> int:
        if isinstance(given, str):
            parameters[given] = len(numbers)
        numbers.append(make(key, given, limits))
        return len(numbers) - 1

    for number, (name, section) in enumerate(horizons.items()):
        key = f"horizons.{name}"
        _check_keys(key, section, list(horizons.values())[:number])
        if section.thickness is not None:
            layers.append(Layer(number, row_of(f"{key}.thickness", section.thickness, (0.0, math.inf)), None))
        if not section.time:
            continue
        with concerning(f"{key}.time"):
            datum, times[number] = datum if times else section.datum, _read_times(section, name, inputs)
        given = section.velocity
        v0, k = (given.v0, given.k) if isinstance(given, GradientSection) else (given, 0.0)
        key += ".velocity"
        if isinstance(v0, GridFileSection):
            with concerning(key):
                velocities[number] = _read_velocities(v0, inputs)
            numbers.append(Constant(0.0))
        elif v0 is None:
            free.append(number)
            numbers.append(Drawn(_UNKNOWN, (number,)))
        else:
            row_of(key + ".v0" * (v0 is not given), v0, _VELOCITIES)
        layers.append(Layer(number, len(numbers) - 1, row_of(f"{key}.k", k, _GRADIENTS)))
    cake = Cake(layers, datum, 1 / METRES[inputs.unit])
    return Conversion(cake, times, velocities, numbers, middles_of(numbers), free, parameters)


def _check_keys(key: str, section: HorizonSection, above: Sequence[HorizonSection]) -> None:
    given = [name for name in ("path", "time", "thickness") if dict(section)[name] is not None]
    if len(given) > 1:
        raise InputError(f"{key}: {given[0]} and {given[1]} both give its surface. Remove one of them.")
    if not section.time and (idle := [name for name in _OF_TIME if dict(section)[name] not in (None, 0)]):
        raise InputError(f'{key}.{idle[0]}: this is for a surface in time. Give time = "FILE", or remove it.')
    if section.time and section.std is not None:
        raise InputError(f"{key}.std: a surface in time has time_std and velocity_std. Give those in its place.")
    if section.datum and any(each.time for each in above):
        raise InputError(f"{key}.datum: only the first surface in time has one. Move it there.")
    if section.thickness is not None and not any(each.has_surface for each in above):
        raise InputError(f"{key}.thickness: no horizon above it has a surface. Give one a path or a time.")


def _read_times(section: HorizonSection, name: str, inputs: Inputs) -> Surface:
    unit = (section.unit or "ms").strip().lower()
    if not (measure := measure_of(unit)) or measure.kind != "time":
        raise InputError(f'unit: {section.unit!r} is no time. Give "ms" or "s".')
    found = inputs.plain_map(section.time or "", section, name, section.pick)
    scale = (1000 if unit.startswith("s") else 1) * (2 if "owt" in unit else 1)
    values = found.values * scale * np.sign(np.nanmedian(found.values))  # some programs write them as elevations
    if not _SECONDS < np.nanmedian(values) < 1000 * _SECONDS:
        raise InputError(
            f'{section.time} lies at about {np.nanmedian(values):.3g} ms. Say if it has unit = "s" or "ms".'
        )
    return replace(found, values=values)


def _read_velocities(given: MapKeys, inputs: Inputs) -> Surface:
    found = inputs.plain_map(given.path or "", given)
    if not (measure := measure_of((given.unit or "m/s").removesuffix("/s"))) or measure.kind != "length":
        raise InputError(f'unit: {given.unit!r} is no velocity. Give "m/s", "ft/s" or "km/s".')
    values = found.values * measure.size
    if np.nanmin(values) < _VELOCITIES[0] or np.nanmax(values) > _VELOCITIES[1]:
        raise InputError(
            f"{given.path} runs from {np.nanmin(values):.4g} to {np.nanmax(values):.4g} m/s, as no rock does. Its "
            'unit may be "ft/s" or "km/s": give it, or list a code for blanks in missing.'
        )
    return replace(found, values=values)


def fitted(conversion: Conversion, names: Sequence[str], picks: Sequence[Pick]) -> Conversion:
    """Fit the numbers roughly to the picks. The structure's own model then moves them from there."""
    picks = [pick for pick in picks if pick.kind.lies_on_its_horizon and pick.horizon in conversion.times]
    places = np.reshape([pick.position for pick in picks], (-1, 3))
    cake, mapped = conversion.cake, conversion.mapped(places[:, :2])
    horizons = np.array([pick.horizon for pick in picks], dtype=int)

    def misties(numbers: Array) -> Array:
        found = np.zeros((numbers.shape[1], len(picks)))
        for horizon, depths in cake.depths(mapped, numbers).items():
            found[:, horizons == horizon] = (places[:, 2] - depths)[:, horizons == horizon]
        return found

    is_usable = np.isfinite(misties(conversion.central[:, None])[0])
    if lacking := [number for number in conversion.free if number not in horizons[is_usable]]:
        raise InputError(f"horizons.{names[lacking[0]]}.velocity: no pick on its surface tells it. Give it, in m/s.")
    # A well's pick of the horizon above takes the error of the overburden out of a thin interval.
    anchors = np.array([_anchor(row, picks, is_usable) for row in range(len(picks))], dtype=int)
    errors = np.where(anchors < 0, _MISTIE, _OF_A_THICKNESS) * cake.metre

    def log_likelihood(numbers: Array) -> Array:
        own = misties(numbers)
        return -2.5 * np.log1p(((own - np.where(anchors < 0, 0, own[:, anchors])) / errors)[:, is_usable] ** 2 / 4).sum(
            axis=1
        )

    with collected_warnings():
        central = middles_of(given_the_wells(conversion.numbers, log_likelihood, 0))
    rows = [layer.first for layer in cake.layers if layer.horizon in conversion.free]
    numbers = [Constant(central[row]) if row in rows else each for row, each in enumerate(conversion.numbers)]
    if conversion.times and np.any(own := is_usable & (horizons == min(conversion.times))):
        first = min(conversion.times)
        _check_overburden(
            names[first], places[own, 2] - cake.datum, misties(central[:, None])[0, own], mapped.times[first][own], cake
        )
    return replace(conversion, numbers=numbers, central=central)


def _anchor(row: int, picks: Sequence[Pick], is_usable: Array) -> int:
    own = picks[row]
    above = [n for n, pick in enumerate(picks) if is_usable[n] and pick.well == own.well and pick.horizon < own.horizon]
    return min(above, key=lambda n: np.linalg.norm(picks[n].position - own.position), default=-1)


def _check_overburden(name: str, depths: Array, misties: Array, times: Array, cake: Cake) -> None:
    implied = float(np.median(depths / times)) * 2000 / cake.metre
    if not _OF_THE_OVERBURDEN[0] < implied < _OF_THE_OVERBURDEN[1]:
        raise InputError(
            f"horizons.{name}.time: with its picks it means {implied:.0f} m/s from the datum. Check that it holds "
            "two-way times in ms, and give any datum."
        )
    if abs(np.median(misties / depths)) > _FAR_OFF:
        raise InputError(
            f"horizons.{name}.velocity: it puts the surface {abs(np.median(misties)):.0f} from its picks, which mean "
            f"{implied:.0f} m/s on average. Correct it, or leave it out to have it fitted."
        )
