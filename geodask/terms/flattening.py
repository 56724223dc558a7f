"""Stratigraphic coordinates: z runs from 0 at the base to 1 at the top, so that layers follow the surfaces."""

from dataclasses import dataclass, replace

import numpy as np

from geodask.engine.runner import Runner
from geodask.errors import InputError, counted, warn
from geodask.kriging.estimators import Targets
from geodask.kriging.fields import relative_to, values_at
from geodask.numerics.arrays import Array
from geodask.properties.blocking.blocking import block_table
from geodask.properties.estimates.builder import EstimatorBuilder, KrigingData
from geodask.properties.explaining.explaining import with_own_terms
from geodask.properties.inferring.posterior import infer
from geodask.properties.keys.variable import BY_HEIGHT
from geodask.properties.readings.of_tables import read_tables
from geodask.properties.readings.readings import Readings, Roles
from geodask.properties.steps import Explained
from geodask.reserves.terms import Given, Simulated, Term
from geodask.terms.keys import ReservesSection
from geodask.terms.making import TermMaker

# Logs run a little past the picks. Samples count up to this share of the thickness beyond the top and the base.
_OVERSHOOT = 0.05


def flatten_by(
    reserves: ReservesSection | None, unread: Readings, maker: TermMaker, runner: Runner
) -> "Flattening | None":
    """The surfaces are read and fitted here, ahead of the other variables, whose z is measured between them."""
    framework, sections = maker.framework, unread.sections
    if not framework.is_stratigraphic:
        return None
    names = [name for name, own in sections.items() if own.data and own.data.z is None and own.method != BY_HEIGHT]
    readings = read_tables(names, unread, reserves.roles if reserves else Roles(), framework.inputs, framework)
    surfaces = {
        name: with_own_terms(Explained.of(block_table(name, readings, framework.inputs, framework, maker.seed)))
        for name in names
    }
    inferred = infer(surfaces, runner, maker.seed)
    return Flattening(reserves, replace(maker, variables=inferred))


@dataclass(frozen=True)
class Flattening:
    section: ReservesSection | None
    maker: TermMaker

    def __call__(self, coords: Array) -> Array:
        """Give the samples' stratigraphic coordinates. Those outside the reservoir get a z of NaN."""
        placed = np.isfinite(coords).all(axis=1)
        share = self._share_of_the_way_up(coords[placed])
        is_beyond = ~(np.abs(share - 0.5) <= 0.5 + _OVERSHOOT)  # also for NaN, where the reservoir pinches out
        if is_beyond.any():
            self._tell_of_strays(is_beyond)
        flat = coords.copy()
        flat[placed, 2] = np.where(is_beyond, np.nan, share)
        return flat

    def _share_of_the_way_up(self, coords: Array) -> Array:
        terms = self.maker.surfaces(self.section) if self.section else {}
        lower, upper = self.maker.framework.grid.corners
        if self.section is None or len(terms) != 2 or lower[2] < -1e-6 or upper[2] > 1 + 1e-6:
            raise InputError(
                "grid.stratigraphic needs two of top, base and thickness in [reserves], and a grid whose z lies "
                "between 0 and 1, such as 40 layers of 0.025 from the origin 0.0125."
            )
        up = 1 if self.section.levels == "elevation" else -1
        wells, well_of = np.unique(coords[:, :2], axis=0, return_inverse=True)
        level = {name: self._at_wells(term, wells)[well_of] for name, term in terms.items()}
        thickness = level["thickness"] if "thickness" in level else up * (level["top"] - level["base"])
        base = up * level["base"] if "base" in level else up * level["top"] - thickness
        return (up * coords[:, 2] - base) / np.where(thickness > 0, thickness, np.nan)

    def _tell_of_strays(self, is_beyond: Array) -> None:
        if is_beyond.all() and self.section:
            raise InputError(
                "grid.stratigraphic: every sample lies above the top or below the base, taken as "
                f"{self.section.levels}s. Check reserves.levels, and that z and the surfaces share a datum."
            )
        warn(f"left out {counted(is_beyond.sum(), 'sample')} above the top or below the base.")

    def _at_wells(self, term: Term, wells: Array) -> Array:
        """A simulated surface is kriged, which gives its own pick at every well that has one."""
        grid = self.maker.framework.grid.areal()
        if isinstance(term, Given):
            return values_at(term.values, grid.locate(wells))
        if not isinstance(term, Simulated) or not len(self.maker.variables[term.variable].samples):
            return np.full(len(wells), self.maker.typical(term))
        surface, origin = self.maker.variables[term.variable], np.array(grid.origin)
        surface = replace(surface, samples=surface.readings)  # two wells in one cell keep their own picks
        picks = surface.samples.values
        builder = EstimatorBuilder(surface, KrigingData(np.empty((len(picks), 0))), origin)
        kriging = builder.plain(picks, surface.model.scaled(picks.var() or 1.0), "ordinary")
        targets = Targets(relative_to(origin, wells), wells[:, :0])
        return term.scale * replace(kriging, lognormal_mean=None).estimate(targets)["estimate"]
