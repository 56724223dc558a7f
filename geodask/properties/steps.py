"""A property at each step from its readings to a drawn field. Each has all that the one before it has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from geodask.engine.tiles.job import Output
from geodask.errors import InputError, abbreviate, suggest
from geodask.geometry.blocking import BlockedLog
from geodask.inference.posterior import Posterior
from geodask.io.tables.table import label
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.model.samples import Samples
from geodask.model.transforms import Transform
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection
from geodask.simulation.gaussian_field import ByFacies
from geodask.simulation.terms import OnGrid, Term

_PURE_NUGGET = Variogram(1.0)


class InZone(NamedTuple):
    """The place of a variable that is one zone's part of a field's."""

    variable: str
    zone: str
    log: BlockedLog | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Property:
    """A variable of the study, or one zone's part of it."""

    name: str
    section: VariableSection
    key: str | None  # that leads a user to it in the study; None where it comes from arrays
    domain: Domain | None  # the grid on which it is simulated
    codes: Array | None = None  # of its categories
    in_zone: InZone | None = None
    zone_parts: tuple[str, ...] = ()  # of a field's variable as a whole

    @classmethod
    def of(cls, earlier: "Property") -> Self:
        """Begin this step from the one before it."""
        return cls(**vars(earlier))

    @property
    def is_one_category(self) -> bool:
        return self.codes is not None and len(self.codes) == 1

    def name_of(self, code: float) -> str:
        return self.section.names.get(f"{code:.0f}", f"{code:.0f}")

    def code_of(self, category: int | str) -> int:
        """Give the code that a key means by a code or a name."""
        codes = [] if self.codes is None else self.codes.astype(int).tolist()
        known = {label(code): code for code in codes} | {label(self.name_of(code)): code for code in codes}
        if isinstance(category, int) and category in codes:
            return category
        if isinstance(category, str) and label(category) in known:
            return known[label(category)]
        if isinstance(category, str) and self.section.names:
            raise InputError(f"{self.name} has no {category!r}. {suggest(category, map(self.name_of, codes))}")
        raise InputError(
            f"{self.name} has no {category!r}, only {abbreviate(codes)}. If the wells missed it, list it in categories."
        )

    def output(self, grid: Grid) -> Output:
        """Tell how it is stored and mapped."""
        section, codes = self.section, self.codes
        if codes is None:
            return Output(self.name, "realizations", grid, section.unit, tuple(sorted(set(section.thresholds))))
        between, maps = tuple((codes[:-1] + 0.5).tolist()), ("probability", "most_likely")
        names = tuple(map(self.name_of, codes)) if section.names else ()
        return Output(self.name, "realizations", grid, section.unit, between, maps, tuple(codes.tolist()), names)


@dataclass(frozen=True, eq=False, kw_only=True)
class Blocked(Property):
    """With a sample in each cell that has readings, and the scores of those."""

    readings: Samples  # as they were read; none if the simulation is unconditional
    samples: Samples  # on a grid, one for each cell; the weights average 1
    transform: Transform
    scores: Array  # less the known trend, if there is one
    residuals: Array  # what the variogram describes
    trend: OnGrid | None = None  # from a `mean` file, about its own average
    is_level_known: bool = False  # `mean` is a number, or a file of one value
    secondaries: Sequence[Array] = ()  # the files of `correlate_with`
    ranked_trend: Array | None = None  # a `mean` file under normal scores, which is then one more secondary
    image: Array | None = None  # its training image
    probability_maps: Mapping[str, Array] = field(default_factory=dict)

    @property
    def ndim(self) -> int:
        return int(self.samples.coords.shape[1])

    @property
    def places(self) -> Array:
        """Samples of two variables are at one place if these rows are equal: their cells, or else their positions."""
        return self.domain.grid.locate(self.samples.coords) if self.domain else self.samples.coords


@dataclass(frozen=True, eq=False, kw_only=True)
class Explained(Blocked):
    """With the terms of its mean: facies, a trend, secondary grids and other properties."""

    terms: tuple[Term, ...] = ()
    coefficients: tuple[float, ...] = ()  # NaN where the posterior is to draw one
    explained: float = 0.0  # the share of the scores' variance that known coefficients account for
    correlations: dict[str, float] = field(default_factory=dict)  # that its values should have with its parents'
    by_facies: ByFacies | None = None  # in place of `transform`


@dataclass(frozen=True, eq=False, kw_only=True)
class Inferred(Explained):
    """With its variograms and, by default, the posterior from which each realization draws its model."""

    model: Variogram = _PURE_NUGGET
    other_models: list[Variogram] = field(default_factory=list)
    class_models: list[Variogram] = field(default_factory=list)  # of the indicators: one for all, or one each
    posterior: Posterior | None = None
