"""Each horizon's increment: on which other it hangs, and how uncertain it is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geodask.errors import InputError, counted, warn
from geodask.geometry.maps import Map
from geodask.geometry.picks import Pick
from geodask.inference.likelihood import evidence_under
from geodask.inference.posterior import SHAPES, Posterior, draw_shapes
from geodask.inference.regression import RegressionPrior
from geodask.inference.shapes import HORIZONS, Normal, ShapePrior
from geodask.model.domain import Domain
from geodask.model.frame import Frame
from geodask.model.structures import Matern
from geodask.model.variogram import Exponential, Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator, stream_key
from geodask.simulation.horizons import Increment
from geodask.stages.posterior.priors import extent_and_probes

# A surface that is this near to half of its picks, in the grid's unit, has been tied to them.
TIED = 0.75
_LARGE_SHIFT = 10.0  # a mistie common to all the picks, beyond which the datum is in doubt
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
    """Works out each horizon's increment. Picks are in the grid's frame, and maps are (y, x) on the structure's box."""

    sections: Sequence[Any]
    surfaces: Mapping[int, Map]
    gridded: Mapping[int, Array]
    picks: Sequence[Pick]  # those that lie on their horizons
    domain: Domain
    frame: Frame
    shape: tuple[int, ...]
    seed: int

    def __post_init__(self) -> None:
        self.links = links([number in self.surfaces for number in range(len(self.sections))])
        self.extent, self.probes = extent_and_probes(self.domain)

    def places(self, number: int) -> Array:
        return np.reshape([pick.position for pick in self.picks if pick.horizon == number], (-1, 3))

    def expected(self, number: int, places: Array) -> Array:
        """Give a horizon's depth before it is tied: from its own surface, or else from its parent and its mean."""
        if number in self.surfaces:
            return self.surfaces[number].at(self.frame.to_map(places[:, :2]))
        parent, sign, _ = self.links[number]
        above = 0 if parent is None else self.expected(parent, places)
        return above + sign * np.full(len(places), self._observed(number).mean())

    def _tied(self, number: int | None, places: Array) -> Array:
        """Give a horizon roughly tied, by inverse distances. It serves to infer the error of the next one."""
        if number is None:
            return np.zeros(len(places))
        own, expected = self.places(number), self.expected(number, places)
        if not len(own) or self.is_exact(number):
            parent = self.links[number].parent
            return expected + (0 if parent is None else self._tied(parent, places) - self.expected(parent, places))
        weights = (np.linalg.norm(places[:, None, :2] - own[:, :2], axis=2) + 1e-3) ** -3
        return expected + weights @ (own[:, 2] - self.expected(number, own)) / weights.sum(axis=1)

    def _observed(self, number: int) -> Array:
        """Give the increment at the horizon's picks, less any part that the surfaces tell."""
        (parent, sign, _), own = self.links[number], self.places(number)
        if number not in self.surfaces:
            return sign * (own[:, 2] - self._tied(parent, own))
        shift = 0 if parent is None else self._tied(parent, own) - self.expected(parent, own)
        return own[:, 2] - self.expected(number, own) - shift

    def check_picks(self, number: int) -> None:
        section, count = self.sections[number], len(self.places(number))
        if number not in self.surfaces and count < (2 if section.std is None else 1):
            raise InputError(
                f"it has no surface and {counted(count, 'usable pick')}. Give a path; or two picks; or one and std."
            )
        if number not in self.surfaces and section.std == 0:
            raise InputError("std = 0 takes a surface as it is, and there is none. Give a path, or another std.")

    def is_exact(self, number: int) -> bool:
        """Misfits near 0 say nothing of the error between the wells, so no std is inferred from them.

        They are those of the thickness, since a surface moves with the one above when that is tied.
        """
        std = self.sections[number].std
        if std is None and number in self.surfaces:
            misfits = self._observed(number)
            return len(misfits) < 2 or bool(np.median(np.abs(misfits)) <= TIED)
        return bool(std == 0)

    def _mean(self, number: int) -> Array:
        if number not in self.surfaces:
            return np.full(self.shape, self._observed(number).mean())
        above = [self.gridded[other] for other in self.surfaces if other < number]
        return self.gridded[number] - (np.max(above, axis=0) if above else 0)

    def increment(self, number: int, std: Array | None) -> Increment | Callable[[], Increment]:
        """Give a horizon's increment or, where the study gives no `std`, the task that infers it from the picks."""
        parent, sign, floor = self.links[number]
        section, width = self.sections[number], self.extent[:2].mean()
        exact = Increment(parent, sign, self._mean(number), np.zeros(self.shape), floor=floor)
        if self.is_exact(number):
            return exact
        if std is not None:
            std = self._with_room_for_the_misfits(number, std)
            return replace(
                exact, std=std, models=[smooth_model(section.range or width / 3)], has_level=number not in self.surfaces
            )
        self._warn_of_a_shift(number)
        across = Normal(np.log(section.range), 0.1) if section.range else None
        prior = ShapePrior.for_field(width, None, across, family=HORIZONS)
        points = (self.places(number) - [*self.domain.grid.origin, 0]) * [1, 1, 0]
        unknown = replace(exact, std=np.ones(self.shape), has_level=True)
        return partial(
            _inferred,
            unknown,
            prior,
            points,
            self._observed(number),
            self.probes,
            stream_key(self.seed, "horizon", number),
        )

    def _with_room_for_the_misfits(self, number: int, std: Array) -> Array:
        """A map that is near 0 at the wells would blow their small misfits up between them."""
        if number not in self.surfaces or not len(observed := self._observed(number)):
            return std
        if (typical := float(np.median(np.abs(observed)))) > 3 * np.nanmax(std) + TIED:
            warn(
                f"half of its picks miss the surface by {typical:.1f} or more, far beyond std. Check the datum and "
                "the units; or raise std, or leave it out."
            )
        usual_mistie = float(np.sqrt(np.mean(observed**2)))
        return np.maximum(std, min(usual_mistie, np.nanmax(std)))

    def _warn_of_a_shift(self, number: int) -> None:
        observed = self._observed(number)
        if number in self.surfaces and abs(shift := observed.mean()) > _LARGE_SHIFT + 3 * observed.std():
            warn(
                f"all its picks lie about {abs(shift):.0f} {'below' if shift > 0 else 'above'} the surface, which is "
                "moved to them. Check the datum, and whether the wells' depths are measured or true."
            )


def _inferred(
    unknown: Increment, shapes: ShapePrior, points: Array, observed: Array, probes: Array, stream: int
) -> Increment:
    spread = max(float(observed.std(ddof=1)), 0.25)
    prior = RegressionPrior(np.zeros(1), np.array([100 * spread]), Normal(np.log(spread), 1.0))
    jitter = 1e-3 * np.cos(np.arange(len(points)))  # picks that all agree would leave no variance at all
    columns = np.column_stack([np.ones(len(points)), observed - observed.mean() + jitter])
    models = draw_shapes(shapes, prior, points, columns, probes, SHAPES, generator(stream, "shapes")).models
    evidence = [evidence_under(model, points, columns) for model in models]
    posterior = Posterior.of(models, evidence, prior, np.zeros(1), stream)
    return replace(unknown, models=[_without_nugget(model) for model in models], posterior=posterior)


def _without_nugget(model: Variogram) -> Variogram:
    """A horizon is continuous, so the nugget becomes a rough part with a short range."""
    length = float(min(structure.ranges[:2].mean() for structure in model.structures)) / 4
    return Variogram(0, [*model.structures, Exponential(model.nugget, length)])
