"""From a variable's kriging keys to an estimator."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from geodask.errors import InputError, concerning
from geodask.kriging.cokriging import BlockConstrained, Cokriging, Collocated, PrincipalComponents
from geodask.kriging.estimators import Drift, Estimator, IndicatorKriging, Kriging
from geodask.kriging.fields import relative_to
from geodask.kriging.search import Search, fault_walls
from geodask.kriging.stability import stabilize
from geodask.kriging.support import block_covariance, block_nodes
from geodask.kriging.systems import MOST_NEIGHBOURS
from geodask.kriging.weights import KrigingSystem
from geodask.model.coregionalization import Coregionalization
from geodask.model.distributions import weighted_moments
from geodask.model.grid import Grid, triple
from geodask.model.samples import Samples, group_means, rows_in
from geodask.model.transforms import Logarithm
from geodask.model.variogram import Spherical, Variogram
from geodask.numerics.arrays import Array
from geodask.properties.estimates.coregionalization import build_coregionalization
from geodask.properties.estimates.wells import wells_by_position
from geodask.properties.keys.kriging import KrigingSection
from geodask.properties.models import build_variogram
from geodask.properties.steps import Inferred
from geodask.simulation.multigrid import search_metric
from geodask.uncertainty.correlation import weighted_correlation
from geodask.variography.automatic import fit_samples
from geodask.variography.coregionalization import fit_sills

_MOST_FOR_ALL, _DEFAULT_NEIGHBOURS, _MOST_IN_ONE_SYSTEM = 500, 32, 12_000
_NEEDS_SECONDARY = ("external_drift", "varying_mean", "collocated")


@dataclass(frozen=True, eq=False)
class KrigingData:
    """What the keys name, from files or arrays. A column has a row for each of the variable's samples."""

    secondary: Array
    wells: Array | None = None
    error_variances: Array | float = 0.0
    others: list[Samples] = field(default_factory=list)
    secondary_moments: tuple[float, float] = (0.0, 1.0)
    block_averages: Array | None = None
    coregionalization: Coregionalization | None = None
    # For those of `others` whose tables name their wells: each sample's well among `wells`, or −1.
    named_wells: dict[int, Array] = field(default_factory=dict)


def secondary_moments(values: Array) -> tuple[float, float]:
    """Give the mean and the standard deviation by which a secondary variable is standardized."""
    return (float(np.nanmean(values)), float(np.nanstd(values)) or 1.0) if values.size else (0.0, 1.0)


def build_search(
    keys: KrigingSection, points: Array, model: Variogram, neighbours: int, origin: Array, wells: Array | None = None
) -> Search:
    """Without an ellipsoid of its own, the search has the model's shape; with one radius, it is a sphere."""
    ndim = len(origin)
    metric = search_metric(Grid([1] * ndim, [0] * ndim, [1] * ndim), model)
    if keys.radius:
        with concerning("kriging.radius"):
            (ellipsoid := Spherical(1, keys.radius, keys.angles)).check_dimensions(ndim)
        metric = ellipsoid.reduction
    if wells is None:
        wells = np.unique(points[:, :2], axis=0, return_inverse=True)[1] if keys.per_well else None
    walls = fault_walls([np.array(line) - origin[:2] for line in keys.faults])
    return Search(
        points,
        metric,
        neighbours,
        1.0 if keys.radius else np.inf,
        keys.min_samples,
        keys.per_octant,
        keys.per_well,
        wells,
        walls,
    )


@dataclass(eq=False)
class EstimatorBuilder:
    variable: Inferred
    data: KrigingData
    origin: Array
    grid: Grid | None = None  # None for points, which have no blocks

    def __post_init__(self) -> None:
        self.keys, samples = self.variable.section.kriging or KrigingSection(), self.variable.samples
        self.points = relative_to(self.origin, samples.coords)
        self.is_log = isinstance(self.variable.transform, Logarithm)
        self.values = np.log(samples.values) if self.is_log else samples.values
        given = next((mean for mean in (self.keys.mean, self.variable.section.mean) if isinstance(mean, float)), None)
        self.mean = weighted_moments(self.values, samples.weights)[0] if given is None else given

    def build(self) -> Estimator:
        kind, keys = self.keys.type, self.keys
        if np.min(self.data.error_variances) < 0:
            raise InputError(f"error_variance is {np.min(self.data.error_variances):g}. A variance is 0 or more.")
        if (kind in _NEEDS_SECONDARY) != bool(self.data.secondary.shape[1]):
            raise InputError(f"kriging.secondary goes with the types {', '.join(_NEEDS_SECONDARY)}, and they need it.")
        if (kind in ("cokriging", "principal_components")) != bool(self.data.others):
            raise InputError("kriging.others goes with the types cokriging and principal_components, and they need it.")
        is_plain = kind in ("simple", "ordinary", "trend", "external_drift", "varying_mean")
        if not is_plain and (self.is_log or keys.block or keys.proportional_effect):
            raise InputError(f'{kind} kriging takes no transform = "log", block or proportional_effect. Remove it.')
        if self.is_log and (keys.block or keys.proportional_effect or not self.variable.model.is_bounded):
            raise InputError(
                "lognormal kriging is of points, by a model with a sill. For blocks, simulate and average."
            )
        if self.data.block_averages is not None:
            return self._constrained()
        if is_plain:
            return self.plain(self.values, self.variable.model)
        builders: dict[str, Callable[[], Estimator]] = {
            "indicator": self._indicator,
            "cokriging": self._cokriging,
            "collocated": self._collocated,
            "principal_components": self._principal_components,
            "random": self._random,
        }
        return builders[kind]()

    def _search(self, points: Array, model: Variogram, wells: Array | None = None) -> Search:
        given, count = self.variable.section.neighbours, len(points)
        takes_all = count <= _MOST_FOR_ALL and self.keys.type != "cokriging"
        by_default = count if takes_all else min(count, _DEFAULT_NEIGHBOURS)
        neighbours = count if given == "all" else given or by_default
        search = build_search(self.keys, points, model, neighbours, self.origin, wells)
        most = _MOST_IN_ONE_SYSTEM if search.takes_all else MOST_NEIGHBOURS
        if min(search.neighbours, count) > most:
            raise InputError(f"neighbours: this search takes at most {most:,} of the {count:,} samples. Give a number.")
        return search

    def plain(self, values: Array, model: Variogram, kind: str | None = None, mean: float | None = None) -> Kriging:
        """Give the kriging of these values at the variable's samples. `kind` and `mean` replace the study's."""
        kind, secondary = kind or self.keys.type, self.data.secondary
        mean = self.mean if mean is None else mean
        degree = {"simple": None, "varying_mean": None, "trend": self.keys.degree}.get(kind, 0)
        if not model.is_bounded and degree is None:
            raise InputError('a power model has no mean or sill. Set kriging type = "ordinary".')
        residuals = values - (secondary[:, 0] if kind == "varying_mean" else mean)
        if model.is_bounded:
            model = stabilize(model, self.variable.samples.coords, residuals - residuals.mean())
        drift = Drift.around(self.points, secondary, degree, kind == "external_drift")
        functions = drift.at(self.points, secondary)
        if functions.size and np.linalg.matrix_rank(functions) < functions.shape[1]:
            raise InputError(
                f"the {len(values)} samples cannot fix {functions.shape[1]} terms of drift. Use a simpler type."
            )
        errors = np.broadcast_to(self.data.error_variances, len(values)).astype(float)
        system = KrigingSystem(model, self._search(self.points, model, self.data.wells), functions, errors)
        exponent = self.keys.proportional_effect
        if exponent and mean <= 0:
            raise InputError("kriging.proportional_effect needs a mean above 0. Remove it.")
        known = None if kind == "varying_mean" else mean
        return Kriging(
            system,
            drift,
            residuals,
            known,
            self._block(self.keys.block),
            mean if self.is_log else None,
            (mean, exponent) if exponent else None,
        )

    def _block(self, nodes: bool | list[int]) -> tuple[Array, Array] | None:
        if not nodes:
            return None
        if self.grid is None or (isinstance(nodes, list) and len(nodes) != self.grid.ndim):
            raise InputError("kriging.block needs a grid, and is true or gives the nodes along each of its axes.")
        return self.grid.steps, np.array(triple([4] * self.grid.ndim if nodes is True else nodes))

    def _kind_for_parts(self) -> str:
        return "ordinary" if self.keys.mean is None else "simple"

    def _indicator(self) -> IndicatorKriging:
        return self.indicators(self._kind_for_parts())

    def indicators(self, kind: str) -> IndicatorKriging:
        thresholds, weights = sorted(set(self.variable.section.thresholds)), self.variable.samples.weights
        classes, models = np.searchsorted(thresholds, self.values), self.variable.class_models
        shares = np.bincount(classes, weights, len(thresholds) + 1)
        priors = np.cumsum(shares) / shares.sum()
        krigings = [
            self.plain(1.0 * (classes <= k), models[k % len(models)], kind, priors[k]) for k in range(len(thresholds))
        ]
        # A class without samples stands at its threshold.
        edges = np.r_[thresholds, thresholds[-1]]
        moments = [
            (np.bincount(classes, weights * self.values**p, len(edges)) + 1e-12 * edges**p) / (shares + 1e-12)
            for p in (1, 2)
        ]
        return IndicatorKriging(krigings, np.array(moments))

    def wells_of_others(self, wells: Array) -> list[Array]:
        """Give each other sample's well among this variable's `wells`, by name or else by position; or −1."""
        found = [wells_by_position(self.variable.samples.coords, wells, other.coords) for other in self.data.others]
        for number, named in self.data.named_wells.items():
            found[number] = np.where(named >= 0, named, found[number])
        return found

    def _all_variables(self, coords: Array) -> Array:
        """Give a column for each variable, with NaN where it has no sample at these places."""
        everyone = [self.variable.samples, *self.data.others]
        return np.column_stack([np.r_[samples.values, np.nan][rows_in(samples.coords, coords)] for samples in everyone])

    def _given_coregionalization(self) -> Coregionalization | None:
        if self.keys.coregionalization is None:
            return self.data.coregionalization
        with concerning("kriging.coregionalization"):
            if self.data.coregionalization:
                raise InputError("the model is already a Coregionalization. Give only one of them.")
            return build_coregionalization(self.keys.coregionalization, 1 + len(self.data.others), self.variable.ndim)

    def _fitted_coregionalization(self) -> Coregionalization:
        own = self.variable.samples.coords
        others = np.unique(np.vstack([other.coords for other in self.data.others]), axis=0)
        places = np.vstack([own, others[rows_in(own, others) < 0]])
        return fit_sills(relative_to(self.origin, places), self._all_variables(places), self.variable.model.structures)

    def _cokriging(self) -> Cokriging:
        everyone = [self.variable.samples, *self.data.others]
        if joint := self._given_coregionalization():
            model = Variogram(1.0, [structure for shape in joint.shapes for structure in shape.structures])
        else:
            joint, model = self._fitted_coregionalization(), self.variable.model
        if self.keys.mean is not None and not model.is_bounded:
            raise InputError("a power model has no mean or sill. Remove kriging.mean.")
        if joint.sills.shape[1] != len(everyone):
            raise InputError(
                f"the coregionalization has {joint.sills.shape[1]} variables, and there are {len(everyone)}."
            )
        searches = [self._search(relative_to(self.origin, samples.coords), model) for samples in everyone]
        means = np.array([self.mean, *(weighted_moments(o.values, o.weights)[0] for o in self.data.others)])
        return Cokriging(
            joint, searches, [samples.values for samples in everyone], None if self.keys.mean is None else means
        )

    def _principal_components(self) -> PrincipalComponents:
        table = self._all_variables(self.variable.samples.coords)
        if np.isnan(table).any() or not table.std(axis=0).all():
            raise InputError(
                'principal components need every variable at every sample, and varied. Use type = "cokriging".'
            )
        standard = (table - table.mean(axis=0)) / table.std(axis=0)
        variances, vectors = np.linalg.eigh(np.cov(standard.T))
        vectors = vectors[:, variances > 1e-9]
        coords, components = self.variable.samples.coords, (standard @ vectors).T
        krigings = [
            self.plain(part, fit_samples(coords, part, sill=None), self._kind_for_parts(), 0.0) for part in components
        ]
        return PrincipalComponents(krigings, vectors[0] * table[:, 0].std(), float(table[:, 0].mean()))

    def _collocated(self) -> Collocated:
        correlation, shape = self.variable.section.correlation, self.variable.model
        if not isinstance(correlation, float):
            correlation = weighted_correlation(self.values, self.data.secondary[:, 0], self.variable.samples.weights)
        if self.keys.secondary_variogram:
            shape = build_variogram(self.keys.secondary_variogram, self.variable.ndim)
        if not abs(correlation) < 1:
            raise InputError(f"the correlation with the secondary is {correlation:g}. Give one between −1 and 1.")
        return Collocated(
            self.plain(self.values, self.variable.model, "simple"), correlation, shape, self.data.secondary_moments
        )

    def _random(self) -> Kriging:
        """Samples are pooled by cell, and taken to lie anywhere in it (Honore, 1998, section 20)."""
        block, model = self._block(True), self.variable.model
        assert block is not None and self.grid is not None
        cells, groups = np.unique(self.grid.locate(self.variable.samples.coords), axis=0, return_inverse=True)
        nodes, centres = block_nodes(*block), np.round(cells * self.grid.steps, 7)
        offsets = np.round(nodes[:, None] - nodes, 9).reshape(-1, 3)
        between = _BetweenBlocks(model, *np.unique(offsets, axis=0, return_counts=True))
        errors = (model.sill - block_covariance(model, nodes, nodes).mean()) / np.bincount(groups)
        drift = Drift.around(centres, np.empty((len(cells), 0)), 0 if self.keys.mean is None else None)
        system = KrigingSystem(model, self._search(centres, model), drift.at(centres, centres[:, :0]), errors, between)
        return Kriging(system, drift, group_means(groups, self.values) - self.mean, self.mean, block)

    def _constrained(self) -> BlockConstrained:
        averages, grid = self.data.block_averages, self.grid
        assert averages is not None
        if grid is None or self.keys.type not in ("simple", "ordinary") or self.keys.block or self.is_log:
            raise InputError(
                "block averages constrain simple or ordinary kriging of the points of a grid, and no other."
            )
        cells, left_over = np.divmod(grid.box.counts, averages.shape[::-1])
        if left_over.any() or cells.prod() > 4096:
            raise InputError(
                f"{list(averages.shape[::-1])} blocks must divide {list(grid.shape)} cells, into at most 4,096 each."
            )
        first_centre, size = (cells - 1) / 2 * grid.steps, cells * grid.steps
        blocks = Grid(averages.shape[::-1][: grid.ndim], first_centre[: grid.ndim], size[: grid.ndim])
        return BlockConstrained(self.plain(self.values, self.variable.model), blocks, cells, averages)


@dataclass(frozen=True, eq=False)
class _BetweenBlocks:
    """The covariance of two cells' means."""

    model: Variogram
    offsets: Array
    counts: Array

    def __call__(self, lags: Array) -> Array:
        distinct, place_of = np.unique(lags.reshape(-1, 3), axis=0, return_inverse=True)
        shifted = (block_covariance(self.model, offset[None], distinct) for offset in self.offsets)
        total = sum(count * covariance for count, covariance in zip(self.counts, shifted, strict=True))
        return np.asarray(total / self.counts.sum())[place_of].reshape(lags.shape[:-1])
