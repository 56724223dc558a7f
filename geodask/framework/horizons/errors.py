"""Each horizon's increment: on which other it hangs, and how uncertain it is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError, counted, note, warn
from geodask.framework.horizons.coverage import Gap
from geodask.framework.horizons.inferring import inferred, with_a_usual_error
from geodask.framework.horizons.misties import Level, common_level, earlier_tie, robust_spread
from geodask.framework.keys import HorizonSection
from geodask.geometry.along_pillars import AlongPillars
from geodask.geometry.maps import Surface, interpolate
from geodask.geometry.picks import Pick
from geodask.inference.probes import extent_and_probes
from geodask.inference.shapes import HORIZONS, Normal, ShapePrior
from geodask.kriging.dense import covariance_factor, solve_factored
from geodask.model.domain import Domain
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.model.structures import Matern
from geodask.model.variogram import Exponential, Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.simulation.increments import Increment

# In metres. A surface that is this near to a pick has been tied to it.
TIED = 0.75
_NEAR_ENOUGH = 2 * TIED  # a surface with std = 0 that misses no pick by more is left as it is
_LARGE_SHIFT = 10.0  # a mistie common to all the picks, beyond which the datum is in doubt
# The usual error of a seismic surface: shares of its depth and of its thickness, and the least of each in metres.
_OF_DEPTH, _LEAST_IN_DEPTH, _OF_THICKNESS, _LEAST_IN_THICKNESS = 0.005, 2.5, 0.15, 0.25
_CLOSE = 0.05  # of the field's width
_CELLS_AT_ONCE = 4096
# With no rough part at all, the cells around a pick would be too alike to solve for.
_ROUGH_SHARE = 0.01


class Link(NamedTuple):
    parent: int | None  # the horizon from which its thickness is measured; None if its depth is drawn
    sign: int = 1  # −1 if it lies above its parent
    floor: int | None = None  # for a horizon without a surface, the next below it that has one


def links(has_surface: Sequence[bool]) -> list[Link]:
    """A surface hangs on the nearest above it. A horizon with none hangs on its neighbour, and moves no surface."""
    mapped, found = np.flatnonzero(has_surface).tolist(), []
    for number, is_mapped in enumerate(has_surface):
        above, below = [n for n in mapped if n < number], [n for n in mapped if n > number]
        if is_mapped:
            found.append(Link(above[-1] if above else None))
        elif below and not above:
            found.append(Link(number + 1, -1))
        else:
            found.append(Link(number - 1 if number else None, 1, below[0] if below else None))
    return found


def smooth_model(length: float) -> Variogram:
    return Variogram(0, [Matern(1 - _ROUGH_SHARE, length, smoothness=1.5), Exponential(_ROUGH_SHARE, length)])


@dataclass(eq=False)
class Modeller:
    """Works out each horizon's increment. Picks are in the grid's frame, and maps are (y, x) on `grid`."""

    sections: Sequence[HorizonSection]
    surfaces: Mapping[int, Surface]
    gridded: Mapping[int, Array]  # continued over their gaps
    gaps: Mapping[int, Gap]
    stds: Sequence[Array | None]
    picks: Sequence[Pick]  # those that lie on their horizons
    domain: Domain
    frame: Frame
    grid: Grid  # of the structure's box
    metre: float  # in the grid's unit
    seed: int
    slack: Callable[[Array], Array] | None = None  # how much of a mistie at some places the faults could explain
    pillars: AlongPillars | None = None  # of the corner-point grid whose surfaces these are
    corrections: dict[int, Array] = field(default_factory=dict)  # that the picks make to the increments' means
    assumed: list[int] = field(default_factory=list)  # the horizons whose error no pick tells
    _observations: dict[int, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.links = links([number in self.surfaces for number in range(len(self.sections))])
        self.extent, self.probes = extent_and_probes(self.domain)
        self.shape, self.near = self.grid.shape[1::-1], TIED * self.metre

    def own_picks(self, number: int) -> list[Pick]:
        """A first surface with no picks borrows those of the next that has some: a mistie there is mostly its own."""
        own = [pick for pick in self.picks if pick.horizon == number]
        if own or number != min(self.surfaces, default=None) or self.sections[number].std == 0:
            return own
        donor = min((pick.horizon for pick in self.picks if pick.horizon in self.surfaces), default=None)
        for pick in [pick for pick in self.picks if pick.horizon == donor]:
            upper, lower = (self.expected(each, pick.position[None])[0] for each in (number, pick.horizon))
            own.append(replace(pick, position=pick.position + [0, 0, upper - lower]))
        return own

    def places(self, number: int) -> Array:
        return np.reshape([pick.position for pick in self.own_picks(number)], (-1, 3))

    def read(self, values: Array, places: Array) -> Array:
        return interpolate(values, (places[:, :2] - self.grid.origin) / self.grid.spacing)

    def on_its_map(self, number: int, places: Array) -> Array:
        return self.surfaces[number].at(self.frame.to_map(places[:, :2]))

    def expected(self, number: int, places: Array) -> Array:
        """Give a horizon's depth before it is tied: from its own surface, or else from its parent and its mean."""
        if number in self.surfaces:
            own = self.on_its_map(number, places)
            return np.where(np.isnan(own), self.read(self.gridded[number], places), own)
        parent, sign, _ = self.links[number]
        above = 0 if parent is None else self.expected(parent, places)
        return above + sign * np.full(len(places), self.observed(number).mean())

    def corrected(self, number: int | None, places: Array) -> Array | float:
        """Give what the corrections of a horizon, and of those that it hangs on, add to its depth."""
        if number is None:
            return 0.0
        own = self.read(self.corrections[number], places) if number in self.corrections else 0.0
        return own + self.corrected(self.links[number].parent, places)

    def _tied(self, number: int | None, places: Array) -> Array:
        """Give a horizon roughly tied, by inverse distances. It serves to infer the error of the next one."""
        if number is None:
            return np.zeros(len(places))
        own, expected = self.places(number), self.expected(number, places)
        if not len(own) or (self._is_left_as_it_is(number) and not self.slack):
            parent = self.links[number].parent
            return expected + (0 if parent is None else self._tied(parent, places) - self.expected(parent, places))
        weights = (np.linalg.norm(places[:, None, :2] - own[:, :2], axis=2) + 1e-3) ** -3
        return expected + weights @ (own[:, 2] - self.expected(number, own)) / weights.sum(axis=1)

    def observed(self, number: int) -> Array:
        """Give the increment at the horizon's picks, less any part that the surfaces tell."""
        if number not in self._observations:
            (parent, sign, _), own = self.links[number], self.places(number)
            if number in self.surfaces:
                shift = 0 if parent is None else self._tied(parent, own) - self.expected(parent, own)
                self._observations[number] = own[:, 2] - self.expected(number, own) - shift
            else:
                self._observations[number] = sign * (own[:, 2] - self._tied(parent, own))
        return self._observations[number]

    def _is_known_at(self, pick: Pick, number: int | None) -> bool:
        """A lateral's pick of the horizon above may lie too far back to tell that horizon's error here."""
        above = [other.position for other in self.picks if other.well == pick.well and other.horizon == number]
        if number is None or any(np.hypot(*(at - pick.position)[:2]) < _CLOSE * self.extent[:2].mean() for at in above):
            return True
        return self.is_exact(number) and self._is_known_at(pick, self.links[number].parent)

    def _anchored(self, number: int) -> Array:
        """Tell which picks measure their own increment. The others' misties hold the error of a horizon above too."""
        flags = np.array([self._is_known_at(pick, self.links[number].parent) for pick in self.own_picks(number)], bool)
        if self.slack and self.links[number].parent is None and number in self.surfaces:
            size = np.abs(self.observed(number)) if self.is_exact(number) else 3 * self.usual_error(number)
            flags &= self.slack(self.places(number)[:, :2]) <= size
        return flags

    def telling(self, number: int) -> Array:
        """Tell which picks show the error of a surface."""
        return self._anchored(number) & np.isfinite(self.on_its_map(number, self.places(number)))

    def check_picks(self, number: int) -> None:
        section, count = self.sections[number], len(self.places(number))
        if number not in self.surfaces and count < (2 if section.std is None else 1):
            raise InputError(
                f"it has no surface and {counted(count, 'usable pick')}. Give a path; or two picks; or one and std."
            )
        if number not in self.surfaces and section.std == 0:
            raise InputError("std = 0 takes a surface as it is, and there is none. Give a path, or another std.")

    def is_exact(self, number: int) -> bool:
        std = self.sections[number].std
        return bool(std == 0 or (std is None and number in self.surfaces and not self.own_picks(number)))

    def _is_left_as_it_is(self, number: int) -> bool:
        if self.pillars and not self.slack:  # a grid is not bent unasked
            return self.is_exact(number)
        misties = self.observed(number)[self._anchored(number)] if self.is_exact(number) else np.inf
        return bool(np.all(np.abs(misties) <= _NEAR_ENOUGH * self.metre))

    def untied(self, number: int) -> list[Pick]:
        """Give the picks that an exact surface nearly meets, and is not moved to."""
        if self.slack or not self._is_left_as_it_is(number):
            return []
        return [pick for pick, is_so in zip(self.own_picks(number), self._anchored(number), strict=True) if is_so]

    def _mean(self, number: int) -> Array:
        if number not in self.surfaces:
            return np.full(self.shape, self.observed(number).mean())
        above = [self.gridded[other] for other in self.surfaces if other < number]
        return self.gridded[number] - (np.max(above, axis=0) if above else 0)

    def _usual_error(self, number: int) -> float:
        in_depth = max(_OF_DEPTH * float(np.nanmean(np.abs(self.gridded[number]))), _LEAST_IN_DEPTH * self.metre)
        if self.links[number].parent is None:
            return in_depth
        present = (thickness := self._mean(number))[thickness > 0]
        return float(
            np.clip(_OF_THICKNESS * present.sum() / max(len(present), 1), _LEAST_IN_THICKNESS * self.metre, in_depth)
        )

    def usual_error(self, number: int) -> float:
        """Give a surface's stated error, or else that which is usual at its depth or thickness."""
        std = self.stds[number]
        return float(np.nanmax(std)) if std is not None and std.any() else self._usual_error(number)

    def _ceiling(self, number: int) -> Array | None:
        """Picks thicken a zone in proportion. So where it is mapped as absent it stays so, unless a well finds it."""
        parent, places = self.links[number].parent, self.places(number)
        if number not in self.surfaces or parent is None:
            return None
        mapped = self.expected(number, places) - self.expected(parent, places)
        picked = mapped + self.observed(number)
        if np.any((picked > self.near) & (mapped <= 0.01 * picked)):
            return None
        ratios = picked[picked > self.near] / mapped[picked > self.near]
        return 2 * ratios.max(initial=1) * np.maximum(self._mean(number), 0)

    def model(self, number: int) -> Variogram:
        return smooth_model(self.sections[number].range or self.extent[:2].mean() / 3)

    def increment(self, number: int) -> Increment | Callable[[], Increment]:
        """Give a horizon's increment or, where the study gives no `std`, the task that infers it from the picks."""
        (parent, sign, floor), std = self.links[number], self.stds[number]
        mean, model = self._mean(number), self.model(number)
        own = Increment(
            parent=parent, sign=sign, mean=mean, std=np.zeros(self.shape), floor=floor, ceiling=self._ceiling(number)
        )
        if number not in self.surfaces:
            if std is not None:
                return replace(own, std=std, models=[model], has_level=True)
            return self._inference(number, replace(own, std=np.ones(self.shape)), slice(None), None)
        self._warn_of_a_shift(number)
        if self.is_exact(number):
            return own if self._is_left_as_it_is(number) else self._moved(number, own, self._bend(number, model))
        if std is not None:
            return self._with_a_stated_error(number, replace(own, models=[model]), std)
        return self._with_an_inferred_error(number, own, model)

    def _moved(self, number: int, increment: Increment, correction: Array | float) -> Increment:
        self.corrections[number] = correction + np.zeros(self.shape)
        return replace(increment, mean=increment.mean + correction)

    def _bend(self, number: int, model: Variogram) -> Array:
        """Give the misties of a surface with no error, kriged over the grid."""
        chosen = self._anchored(number)
        points, misties = self.places(number)[chosen] * [1, 1, 0], self.observed(number)[chosen]
        note(f"it has std = 0 and misses a pick by {np.abs(misties).max():.1f}, so it is moved to its picks.")
        rough = Variogram(0.02, model.structures)  # what picks differ by over a short way is left to their own cells
        factor = covariance_factor(rough, points)
        mean = (weights := solve_factored(factor, np.ones(len(points)))) @ misties / weights.sum()
        weights, cells = solve_factored(factor, misties - mean), self.grid.box.cells() * self.grid.steps
        cells[:, :2] += self.grid.origin
        blocks = np.array_split(cells, len(cells) // _CELLS_AT_ONCE + 1)
        return mean + np.concatenate([model.covariance_matrix(each, points) @ weights for each in blocks]).reshape(
            self.shape
        )

    def _with_a_stated_error(self, number: int, own: Increment, std: Array) -> Increment:
        chosen, level = self.telling(number), Level()
        points, misties = self.places(number)[chosen] * [1, 1, 0], self.observed(number)[chosen]
        largest = float(np.nanmax(std))
        if len(misties) > 2 and (spread := robust_spread(misties)) > 2.5 * largest + self.near:
            warn(f"its picks scatter by {spread:.1f} about the surface, far beyond std, so that is used instead.")
            std, largest = std * spread / largest, spread
        if len(misties):
            correlations = own.models[0].covariance_matrix(points, points) + 0.003 * np.eye(len(points))
            level = common_level(misties, largest**2 * correlations, self.near)
            # A map that is near 0 at the wells would blow their small misties up between them.
            left = misties - (misties.mean() if level.is_free else level.shift)
            std = np.maximum(std, min(float(np.sqrt(np.mean(left**2))), largest))
        own = replace(own, std=np.hypot(std, self._error_in_the_gap(number)), has_level=level.is_free)
        return self._moved(number, own, level.shift)

    def _with_an_inferred_error(
        self, number: int, own: Increment, model: Variogram
    ) -> Increment | Callable[[], Increment]:
        chosen, usual = self.telling(number), self._usual_error(number)
        points, misties = self.places(number)[chosen] * [1, 1, 0], self.observed(number)[chosen]
        own = replace(own, std=np.hypot(np.ones(self.shape), self._error_in_the_gap(number) / usual))
        if (tie := earlier_tie(misties, self.near)) is None:
            return self._inference(number, own, chosen, usual)
        if tie.is_tied.all():
            self.assumed.append(number)
        own = replace(
            self._moved(number, own, tie.shift), models=[model], has_level=len(misties) == 1 and tie.shift != 0
        )
        news = np.where(tie.is_tied, 0, misties - tie.shift)
        return with_a_usual_error(own, usual, points, news, stream_key(self.seed, "horizon", number))

    def _inference(
        self, number: int, own: Increment, chosen: Array | slice, usual: float | None
    ) -> Callable[[], Increment]:
        given = self.sections[number].range
        across = Normal(np.log(given), 0.1) if given else None
        prior = ShapePrior.for_field(self.extent[:2].mean(), None, across, family=HORIZONS)
        points = (self.places(number)[chosen] - [*self.domain.grid.origin, 0]) * [1, 1, 0]
        observed, stream = self.observed(number)[chosen], stream_key(self.seed, "horizon", number)
        spread = usual or max(float(observed.std(ddof=1)), _LEAST_IN_THICKNESS * self.metre)
        return partial(inferred, own, prior, spread, points, observed, self.probes, number, stream)

    def _error_in_the_gap(self, number: int) -> Array | float:
        """A thickness that is continued may be off by as much as it varies where it is mapped, or as wells show."""
        if number not in self.gaps or self.gaps[number].is_absent or self.links[number].parent is None:
            return 0.0
        distances = self.gaps[number].distances
        misties = self.observed(number)[self._anchored(number) & ~self.telling(number)]
        error = max(
            np.nanstd(self._mean(number)[distances == 0]), np.linalg.norm(misties) / max(len(misties), 1) ** 0.5
        )
        return error * -np.expm1(-9 * distances * np.mean(self.grid.spacing) / self.extent[:2].mean())

    def _warn_of_a_shift(self, number: int) -> None:
        observed = self.observed(number)[self.telling(number)]
        if len(observed) and abs(shift := observed.mean()) > _LARGE_SHIFT * self.metre + 3 * observed.std():
            warn(
                f"all its picks lie about {abs(shift):.0f} {'below' if shift > 0 else 'above'} the surface, which is "
                "moved to them. Check the datum, and whether the wells' depths are measured or true."
            )
